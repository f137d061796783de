package signin

import (
	"cmp"
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
)

// This file carries a sign-in on in a second request, once its page has proved who the user is but not enough.

// replace ends r as Replaced by a push that asks r's user for what it needs beyond e. It fails with
// approval.ErrUnreachable, and leaves r as it is, if the user has no phone that could give that.
func (s *Service) replace(ctx context.Context, r Request, e trust.Evidence) error {
	if err := s.beginSuccessor(ctx, r, e); errors.Is(err, store.ErrConflict) { // Another tab was faster.
		return approval.ErrGone
	} else if err != nil {
		return err
	}
	return s.parts.Approvals.Reject(ctx, &r.Request, Replaced)
}

func (s *Service) beginSuccessor(ctx context.Context, r Request, e trust.Evidence) error {
	phones, err := s.store.Phones(ctx, r.UserID)
	if err != nil || len(phones) == 0 {
		return cmp.Or[error](err, approval.ErrUnreachable)
	}
	ask, d := r.Ask, *r.Details
	d.Known, d.Has, d.Follows, ask.Number = r.UserID, e, r.ID, ""
	if e.Upstream != "" && s.WhyNotOwn(r) == "" {
		d.SessionUser = r.UserID
	}
	if !e.Passkey {
		d.Session = ""
	}
	d.Typing = d.typingIsEnough(ask, e.At)
	secret, earlier := s.successorSecrets(r)
	if mixed, err := s.store.EarlierReleaseRuns(ctx); err != nil {
		return err
	} else if mixed {
		secret = earlier
	}
	_, err = s.beginPage(ctx, secret, approval.Draft{
		Way: r.Way, ClientID: r.ClientID, UserID: r.UserID, PushTo: r.UserID, Life: r.ExpiresAt.Sub(r.CreatedAt), Ask: ask, Details: &d,
	})
	return err
}

// successor returns the request that replaced r, and its secret. That secret is derived from
// r's, so the browser that began r can get it again after a lost reply.
func (s *Service) successor(ctx context.Context, r Request) (next Request, secret string, err error) {
	secret, earlier := s.successorSecrets(r)
	if next, err = s.Collect(ctx, r.Way, secret); errors.Is(err, approval.ErrGone) {
		next, err = s.Collect(ctx, r.Way, earlier)
		return next, earlier, err
	}
	return next, secret, err
}

// successorSecrets returns the secret of r's successor, and the one that an earlier release gives it and looks
// for. A copy of the database and its key give that one away, so it is used only during an upgrade.
func (s *Service) successorSecrets(r Request) (secret, earlier string) {
	return r.Derive(s.successors, "secret"), s.successors.Text(r.CollectorHash)
}
