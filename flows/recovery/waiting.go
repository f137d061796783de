package recovery

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
)

// ErrUnknown means that no recovery with that id waits.
var ErrUnknown = refusal.New("not_found", "recovery.unknown", "No recovery with that id is waiting.")

// Pending is a recovery that waits, and its user.
type Pending struct {
	approval.Request
	User     store.User
	NewPhone NewPhone
}

// List returns the recoveries that wait for their hold or for an admin.
func (s Service) List(ctx context.Context) ([]Pending, error) {
	rows, err := s.Store.WaitingRecoveries(ctx, store.At(s.Now()))
	if err != nil {
		return nil, err
	}
	var list []Pending
	for _, row := range rows {
		if p, err := s.Find(ctx, row.ID); err == nil {
			list = append(list, p)
		} else if !errors.Is(err, ErrUnknown) {
			return nil, err
		}
	}
	return list, nil
}

// Find returns the recovery with that id, or ErrUnknown unless it waits.
func (s Service) Find(ctx context.Context, id string) (p Pending, err error) {
	if p.Request, err = s.Approvals.Load(ctx, id); err == nil {
		p.User, err = s.Store.User(ctx, p.UserID)
	}
	if errors.Is(err, approval.ErrGone) || errors.Is(err, store.ErrNotFound) || err == nil && (p.Way != byProof || !p.Waiting()) {
		return p, ErrUnknown
	} else if err != nil {
		return p, err
	}
	p.NewPhone = detailsOf(p.Request).NewPhone
	return p, nil
}
