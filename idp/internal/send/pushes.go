package send

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/idp/internal/send/push"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// Pushes keeps phones' subscriptions, and wakes them.
type Pushes struct {
	*push.Service
	subscriptions deliver.Subscriptions
	approvals     *approval.Service
	now           func() time.Time
}

// NewPushes takes a resolved config. It does not use the network.
func NewPushes(ctx context.Context, c config.Config, subscriptions deliver.Subscriptions, approvals *approval.Service) (*Pushes, error) {
	key, err := subscriptions.VAPIDKey(ctx, push.NewVAPIDKey)
	if err != nil {
		return nil, err
	}
	service, err := push.New(c, key)
	return &Pushes{service, subscriptions, approvals, c.Now}, err
}

// Subscribe replaces a phone's subscription.
func (p *Pushes) Subscribe(ctx context.Context, phoneID string, target push.Target) error {
	if err := p.Check(target); err != nil {
		return err
	}
	return p.subscriptions.Set(ctx, phoneID, target)
}

// KindOf returns the kind of a phone's subscription, or "" if it has none.
func (p *Pushes) KindOf(ctx context.Context, phoneID string) (string, error) {
	var target push.Target
	_, err := p.subscriptions.Get(ctx, phoneID, &target)
	return target.Kind, err
}

// Unsubscribe deletes a phone's subscription.
func (p *Pushes) Unsubscribe(ctx context.Context, phoneID string) error {
	end, err := p.subscriptions.Get(ctx, phoneID, new(push.Target))
	if err != nil {
		return err
	}
	return end()
}

// Wake pushes to one phone, if its request still waits. It is a deliver.Sender.
func (p *Pushes) Wake(ctx context.Context, m deliver.Message) error {
	r, err := p.approvals.Load(ctx, m.About)
	if err != nil && !errors.Is(err, approval.ErrGone) {
		return err
	}
	if r.State != approval.Pending || p.subscriptions.Revoked(ctx, m.Recipient) {
		return nil
	}
	return p.Notify(ctx, m)
}

// Notify pushes to one phone, even one that has just been replaced. It is a deliver.Sender.
func (p *Pushes) Notify(ctx context.Context, m deliver.Message) error {
	var target push.Target
	end, err := p.subscriptions.Get(ctx, m.Recipient, &target)
	if err != nil || target.Kind == "" {
		return err
	}
	if err = p.Send(ctx, target, m.ExpiresAt.Time().Sub(p.now().Truncate(time.Millisecond))); errors.Is(err, push.ErrGone) {
		return end()
	}
	return err
}
