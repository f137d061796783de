package signin

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
)

// This file holds the passkey that is used on the sign-in page. The browser binds it to Sidekey's origin,
// so it is the one answer that a look-alike page cannot relay.

var passkey = trust.Evidence{Passkey: true}

// NeedsPasskey reports whether no other answer would count yet, so that the page must show no code.
func (r Request) NeedsPasskey() bool { return r.Ask.Trust.Passkey && !r.Has.Passkey }

// isByPasskey reports whether the request needs a passkey, or has had one.
func (r Request) isByPasskey() bool { return r.Ask.Trust.Passkey || r.Has.Passkey }

// OffersPasskey reports whether a passkey on the computer could meet the request, or lead to a push that can.
func (s *Service) OffersPasskey(r Request) bool {
	return s.parts.Biometrics.PasskeysOn() && (r.metBy(r.Ask, passkey) || r.NeedsPasskey() || s.WhyNotOwn(r) == NoPasskey)
}

// AsksOwn reports whether the page lets its user ask, along with a passkey, to stay signed in. It does where
// a scan cannot lead to that. Their phone must then confirm it.
func (s *Service) AsksOwn(r Request) bool {
	return !r.SharedPlace && r.SessionUser == "" && (r.NeedsPasskey() || s.WhyNotOwn(r) == NoPasskey)
}

// PasskeyChallenge returns what a passkey on the request's page must answer.
func (s *Service) PasskeyChallenge(ctx context.Context, r Request) (biometric.Challenge, error) {
	c, err := s.parts.Biometrics.NewChallenge(ctx, r.ID, "")
	return biometric.Challenge{Ticket: c.Ticket, Passkey: c.Passkey}, err
}

// UsePasskey answers a pending request with a passkey that was used on its page, and reports whether that has
// approved it. If more is needed, or if the user wants to stay signed in, r is Replaced by a push to their phone.
func (s *Service) UsePasskey(ctx context.Context, r Request, b Browser, response biometric.Response, stay bool) (approved bool, err error) {
	switch {
	case r.State != approval.Pending:
		return false, approval.ErrGone
	case !s.OffersPasskey(r):
		return false, refusal.Invalid("signin.passkey_not_enough", "A passkey is not enough for this sign-in. Answer on your phone.")
	}
	user, passkeyID, err := s.parts.Biometrics.Identify(ctx, r.ID, response)
	if errors.Is(err, biometric.ErrNoMatch) && !r.NeedsPasskey() {
		err = biometric.ErrNoMatch.Saying("signin.passkey_unknown", "Sidekey does not know that passkey. Scan the code with your phone instead.")
	}
	if err == nil {
		err = s.admits(ctx, r, user)
	}
	if err != nil {
		return false, err
	}
	r.UserID = user.ID
	e := trust.Evidence{Passkey: true, PasskeyID: passkeyID, PasskeyNow: true, At: store.At(s.now())}
	enough := r.metBy(r.Ask, e)
	needsPhone := !enough
	if enough && stay && s.AsksOwn(r) {
		confirmed, err := s.ownBrowser(ctx, b.OwnCookie)
		if err != nil {
			return false, err
		}
		needsPhone = confirmed.UserID != user.ID
	}
	if needsPhone {
		if err := s.replace(ctx, r, e); !errors.Is(err, approval.ErrUnreachable) {
			return false, err
		} else if !enough {
			s.parts.Trail.Refused(ctx, user, r.ClientID, r.Ask.Address, audit.LevelUnmet)
			return false, s.parts.Approvals.Reject(ctx, &r.Request, approval.Unmet)
		}
		// A user who has no phone signs in as on a shared computer.
	}
	r.Outcome.Evidence, r.Outcome.Credentials = e, []store.Credential{{Kind: store.ByPasskey, ID: passkeyID}}
	return true, s.parts.Approvals.Accept(ctx, &r.Request)
}
