package enroll

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// A Letter is a link that is ready to be mailed.
type Letter struct {
	User store.User
	// To is the address that the user had when the link was made.
	To, Token string
	Expires   time.Time
	// Reminder means that an earlier mail's link has expired unused.
	Reminder bool
	// Replaces means that the link revokes the user's phones.
	Replaces bool
}

// MailLink gives the link of a delivery a new token, which lasts for life, and has send mail it. Only the
// token's hash is stored, so each try has its own. A link that is no longer wanted is not sent.
func (s *Service) MailLink(ctx context.Context, d deliver.Message, life time.Duration, send func(Letter) error) error {
	token, expires := seal.NewToken(), s.now().Add(life)
	link, err := s.store.RenewMailedLink(ctx, d, seal.Hash(token), store.At(expires))
	if err != nil {
		return orMovedOn(err)
	}
	user, err := s.store.User(ctx, link.UserID)
	if err != nil {
		return err
	}
	had, err := s.HadPhone(ctx, user)
	if err != nil {
		return err
	}
	reminder := link.MailedAt != 0
	if user.Barred() || user.Email != link.MailTo || reminder && had {
		dropped := store.Event{Kind: audit.LinkWithdrawn, UserID: user.ID, UserName: user.Name, Actor: "sidekey",
			Detail: "not mailed: the user is shut out, has another address, or has enrolled"}
		return orMovedOn(s.trail.Along(ctx, dropped, func(e store.Event) error { return s.store.DropMailedLink(ctx, d, e) }))
	}
	failed := send(Letter{user, link.MailTo, token, expires, reminder, link.Replaces})
	ctx = context.WithoutCancel(ctx)
	if failed == nil {
		return s.settle(ctx, d, link, user, nil)
	}
	// A content filter may quote the link in its refusal, which the log and the help desk then show. So the
	// token is taken out of the message, and replaced by one that nobody has.
	refused := errors.Is(failed, deliver.ErrRefused)
	failed = errors.New(strings.ReplaceAll(failed.Error(), token, "TOKEN"))
	if !refused {
		expires = s.now()
	}
	if _, err := s.store.RenewMailedLink(ctx, d, seal.Hash(seal.NewToken()), store.At(expires)); err != nil || !refused {
		return errors.Join(failed, orMovedOn(err))
	}
	return cmp.Or(s.settle(ctx, d, link, user, failed), error(deliver.Refusal{Cause: failed}))
}

// orMovedOn returns nil for a link that has been used or replaced meanwhile.
func orMovedOn(err error) error {
	if errors.Is(err, store.ErrConflict) {
		return nil
	}
	return err
}

// settle records that a mail server has taken a link, or has refused it for good.
func (s *Service) settle(ctx context.Context, d deliver.Message, link store.Link, user store.User, refused error) error {
	e := store.Event{Kind: audit.LinkMailed, UserID: user.ID, UserName: user.Name}
	if link.MailedAt != 0 {
		e.Detail = "reminder"
	}
	if link.MailID = ""; refused != nil {
		e.Kind, e.Detail = audit.MailRefused, deliver.Cause(refused)
		link.MailRefusal = e.Detail
	} else if link.MailedAt = store.At(s.now()); link.Reminders > 0 {
		link.MailID, link.Reminders = seal.NewID(), link.Reminders-1
	}
	return orMovedOn(s.trail.Along(ctx, e, func(e store.Event) error { return s.store.SettleMailedLink(ctx, d, link, e) }))
}
