package recovery

import (
	"context"

	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/store"
)

// Offer is what a phone that is not enrolled gets for a sign-in at an upstream.
type Offer struct {
	User store.User
	// Token enrols the user's first phone. It is empty if they have had one.
	Token string
	// Proof is for Attempt.Upstream. It is empty unless the sign-in may stand in for the PIN.
	Proof string
}

// SelfEnroll gives a link to a user who has never had a phone. Any other gets only a
// proof for a recovery, so that a stolen password adds no phone. That proof stands in for the
// PIN, so it needs an upstream that authenticated the user just now, and said so.
func (s Service) SelfEnroll(ctx context.Context, claim federation.Claim) (offer Offer, err error) {
	in, err := s.Federation.Redeem(ctx, claim)
	if err != nil {
		return offer, err
	}
	user, proved, err := s.Federation.SignIn(ctx, in)
	if err != nil {
		return offer, err
	}
	offer.User = user
	had, err := s.Enrolments.HadPhone(ctx, user)
	switch {
	case err != nil:
	case !had:
		if err = s.Federation.CheckFresh(ctx, in); err == nil {
			offer.Token, err = s.Enrolments.FirstToken(ctx, user.ID, federation.TicketLife)
		}
	case s.Policies.For(user).UpstreamForPIN && proved.JustNow:
		offer.Proof, err = s.Federation.Vouch(user.ID, proved.At)
	}
	return offer, err
}
