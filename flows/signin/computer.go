package signin

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file decides whether a computer is its user's own, and what a sign-in there becomes. Nothing that
// the computer says of itself counts.

// ownFor is how long a browser that goes unused stays its user's own.
const ownFor = 365 * 24 * time.Hour

// What a user may have done on a shared computer in place of signing in. Each is a session's Purpose.
const (
	Confirmation = "confirmation"
	Form         = "form"
)

// NotOwn says why a computer cannot become its user's own. Empty means that it can.
type NotOwn string

// The values of NotOwn. The phone API sends them as they are.
const (
	SharedPlace NotOwn = "shared_place"
	NoPasskey   NotOwn = "needs_passkey"
)

// WhyNotOwn returns why no answer from a phone or an upstream can make r's computer the user's own.
func (s *Service) WhyNotOwn(r Request) NotOwn {
	switch {
	case r.SharedPlace:
		return SharedPlace
	case s.parts.OwnNeedsPasskey && !r.Has.Passkey:
		return NoPasskey
	}
	return ""
}

// ownBrowser returns what a phone last said of the browser with that cookie, which is empty if
// none has called it its user's own.
func (s *Service) ownBrowser(ctx context.Context, cookie string) (store.OwnBrowser, error) {
	if cookie == "" {
		return store.OwnBrowser{}, nil
	}
	confirmed, err := s.store.OwnBrowser(ctx, seal.Hash(cookie), store.At(s.now()))
	if errors.Is(err, store.ErrNotFound) {
		return store.OwnBrowser{}, nil
	}
	return confirmed, err
}

// settle completes the session of a sign-in: whose computer it is on, which session it continues or ends,
// and its limits. It returns the browser's next Cookies.Own.
func (s *Service) settle(ctx context.Context, in *store.SignIn, r Request, client *clients.Client, b Browser) (ownCookie string, err error) {
	now, proof := store.At(s.now()), r.Outcome.Evidence
	confirmed, err := s.ownBrowser(ctx, b.OwnCookie)
	if err != nil {
		return "", err
	}
	shared := r.SharedPlace || client.PlaceOf(r.Ask.Address).Shared || client.PlaceOf(b.Address).Shared
	mayBecome, theirs := !shared && !proof.Pass && (proof.Passkey || !s.parts.OwnNeedsPasskey), confirmed.UserID == r.UserID
	// A passkey alone has no way to ask, so it goes by what a phone last said of this browser.
	becomes := mayBecome && (r.Outcome.OwnComputer || proof.Upstream != "" || theirs && proof.Passkey && !proof.Phone)
	own := becomes || b.Session.isOf(r.UserID) && !proof.Pass
	in.Session.OwnComputer = own

	if err := s.succeed(ctx, in, r, b.Session); err != nil {
		return "", err
	}
	if !own && in.Session.Purpose != Confirmation {
		in.Session.DueAt = client.Shared.Due(in.Session.StartedAt, now)
	}

	switch ticked := mayBecome && r.Outcome.OwnComputer && proof.Phone && r.Way == ByPage; {
	case ticked:
		confirmed.PhoneID = r.PhoneID
	case !theirs, !own && !mayBecome: // The user could not have said that it is still theirs.
		return b.OwnCookie, nil
	}
	if in.Disowns = confirmed.Hash; !own {
		return "", nil
	}
	ownCookie = s.ownCookie(r)
	in.OwnBrowser = store.OwnBrowser{
		Hash: seal.Hash(ownCookie), UserID: r.UserID, PhoneID: confirmed.PhoneID, SessionID: in.Session.ID, ExpiresAt: now.Add(ownFor),
	}
	return ownCookie, nil
}

// succeed makes a sign-in continue or displace an earlier one, and gives it its Purpose. current may be nil.
func (s *Service) succeed(ctx context.Context, in *store.SignIn, r Request, current *Session) error {
	var continued store.Session
	if current != nil {
		// A browser has one session, or a logout there would miss the earlier one.
		if in.Displaces = current.Session; current.UserID == r.UserID && in.Session.OwnComputer {
			continued = current.Session
		}
	} else if r.Session != "" {
		// A kiosk has no cookie, but its step-up continues the sign-in that the hint names.
		hinted, _, err := s.store.Session(ctx, r.Session)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
		if hinted.UserID == r.UserID && !hinted.OwnComputer {
			continued = hinted
		}
	}
	if continued.ID != "" && !s.isOver(continued, store.At(s.now()).Add(HandOverWithin)) {
		in.Renews, in.Displaces, in.Session.ID, in.Session.StartedAt = true, store.Session{}, continued.ID, continued.StartedAt
	}
	switch {
	case in.Session.OwnComputer, in.Renews && continued.Purpose == "":
	case r.Way == ByBackchannel:
		in.Session.Purpose = Confirmation
	case r.Form != nil:
		in.Session.Purpose = Form
	}
	return nil
}
