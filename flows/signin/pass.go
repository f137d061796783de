package signin

import (
	"cmp"
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file holds the pass that the help desk gives to someone who has left their phone at home.

var byPass = trust.Evidence{Pass: true}

// Why a pass does not sign its user in.
var (
	ErrNoSuchPass = refusal.New("pass_unknown", "signin.pass_unknown",
		"That pass is wrong, has been used, or has expired. Check the letters, or ask for a new one.")
	ErrPassNotEnough = refusal.Invalid("signin.pass_not_enough", "A pass is not enough for this sign-in. It needs your phone.")
)

// OffersPass reports whether a pass could meet the request.
func (s *Service) OffersPass(r Request) bool {
	return s.parts.Roles.On() && r.metBy(r.Ask, byPass) && !r.Ask.SameNetwork
}

// UsePass spends a pass to approve a pending request. A pass that would not let its user in is not spent.
func (s *Service) UsePass(ctx context.Context, r Request, typed string) error {
	switch {
	case r.State != approval.Pending:
		return approval.ErrGone
	case !s.OffersPass(r):
		return ErrPassNotEnough
	}
	now := store.At(s.now())
	pass, err := s.store.Pass(ctx, seal.HashTyped(typed), now)
	if errors.Is(err, store.ErrNotFound) {
		return ErrNoSuchPass
	} else if err != nil {
		return err
	}
	user, err := s.store.User(ctx, pass.UserID)
	if err != nil {
		return err
	}
	if stands, err := s.parts.Roles.StandsBy(ctx, s.store, pass.Maker, user); !stands {
		return cmp.Or[error](err, ErrNoSuchPass)
	}
	if err := s.admits(ctx, r, user); err != nil {
		return err
	}
	r.UserID, r.Outcome.UserName, r.Outcome.Evidence = user.ID, user.Name, trust.Evidence{Pass: true, At: now}
	used := r.Event(audit.PassUsed)
	used.UserID, used.UserName = user.ID, user.Name
	return s.parts.Trail.Along(ctx, used, func(e store.Event) error {
		return s.parts.Approvals.AcceptBy(&r.Request, func(row store.Request) error { return s.store.SpendPass(ctx, pass, row, e) })
	})
}
