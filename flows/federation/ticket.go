package federation

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// TicketLife is how long the phone app has to use an upstream sign-in.
const TicketLife = 10 * time.Minute

// ErrTicket means that an upstream sign-in cannot be used.
var ErrTicket = refusal.New("challenge_gone", "federation.ticket",
	"That sign-in has been used, took too long, or was begun elsewhere. Sign in again.")

// Ticket seals a sign-in for the app that began it with challenge, the hash of its
// verifier. As with PKCE, nobody can slip the app their own sign-in, or use the app's.
func (s *Service) Ticket(in SignedIn, challenge string) (string, error) {
	return s.box.Ticket(in, "app "+challenge, s.Now().Add(TicketLife))
}

// Claim is how the app presents a ticket.
type Claim struct {
	Ticket   string `json:"ticket"`
	Verifier string `json:"verifier"`
}

// Redeem returns a ticket's sign-in, once.
func (s *Service) Redeem(ctx context.Context, c Claim) (in SignedIn, err error) {
	if !s.box.OpenTicket(c.Ticket, "app "+seal.Hash(c.Verifier), s.Now(), &in) || s.Sources[in.UpstreamID].ID == "" {
		return in, ErrTicket
	}
	err = s.Store.Spend(ctx, "upstream "+seal.Hash(in.UpstreamID+" "+c.Verifier), store.At(s.Now().Add(TicketLife)))
	if errors.Is(err, store.ErrConflict) {
		err = ErrTicket
	}
	return in, err
}

// Vouch returns a proof, for a recovery, that an upstream authenticated a user at that time.
func (s *Service) Vouch(userID string, at store.Millis) (string, error) {
	return s.box.Ticket(userID, "vouch", at.Time().Add(TicketLife))
}

// Vouched returns the user of a proof from Vouch.
func (s *Service) Vouched(ctx context.Context, proof string) (store.User, error) {
	var userID string
	if !s.box.OpenTicket(proof, "vouch", s.Now(), &userID) {
		return store.User{}, ErrTicket
	}
	return s.Store.User(ctx, userID)
}
