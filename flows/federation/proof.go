package federation

import (
	"context"
	"errors"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
)

// maxOnPhones bounds the sign-ins on phones that an identity remembers one by one.
const maxOnPhones = 16

// ErrStale means that the upstream's session is too old for this, and the user must authenticate there anew.
var ErrStale = ErrTicket.Saying("federation.stale",
	"That service did not ask you to sign in again just now. Sign out there, and then try again.")

// errUndated is ErrStale for a sign-in that came with no time.
var errUndated = ErrStale.Saying("federation.undated",
	"This account was locked down, and that service does not say how old its sign-in is. "+
		"End your other sessions there, set up your new phone, and join it again in the app, under Joined accounts.")

// SignedIn is a sign-in at an upstream, as it came back to Sidekey.
type SignedIn struct {
	UpstreamID string
	Identity   Identity
	// At is when it came back.
	At store.Millis
	// Asked means that the upstream was asked to authenticate the user anew.
	Asked bool
	// Password means that Sidekey took the password itself, so the upstream keeps no session.
	Password bool
	// OnPhone means that it was made from the phone app, or in the app's browser.
	OnPhone bool
}

// Arrived returns in with At set to now.
func (s *Service) Arrived(in SignedIn) SignedIn {
	in.At = store.At(s.Now())
	return in
}

// authTime is zero if the upstream did not tell.
func (in SignedIn) authTime() store.Millis {
	if in.Identity.AuthTime.IsZero() {
		return 0
	}
	return store.At(in.Identity.AuthTime)
}

// Stale reports whether the upstream says that it authenticated the user before this visit.
func (in SignedIn) Stale() bool { return in.authTime() != 0 && !in.Identity.JustNow }

// CheckFresh fails with ErrStale unless the upstream authenticated the user during this visit, or
// has never said when it did. Whoever has the browser can edit out the request for that time.
func (s *Service) CheckFresh(ctx context.Context, in SignedIn) error {
	was, err := s.Store.Identity(ctx, in.UpstreamID, in.Identity.Subject)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return in.checkFresh(was)
}

func (in SignedIn) checkFresh(was store.Identity) error {
	if in.Stale() || was.Dated && in.authTime() == 0 {
		return ErrStale
	}
	return nil
}

// evidence returns what a sign-in proves, given its identity as it was before.
//
// Every sign-in from one session at the upstream has the same auth_time. So a session that was
// seen on a phone is recognised again, even if a thief takes its cookie to another browser. One
// with no time may be any of them.
func (in SignedIn) evidence(was store.Identity) trust.Evidence {
	at := in.authTime()
	seen := slices.Contains(was.OnPhones, at) || at == 0 && len(was.OnPhones) > 0 || was.UntrackedUntil != 0 && at <= was.UntrackedUntil
	return trust.Evidence{
		Upstream: in.UpstreamID, Password: in.Password, UpstreamTwo: in.Identity.Level2, UpstreamAt: at, CameAt: in.At, At: in.At,
		// Times come in whole seconds, so two sessions can share one. A new session is then told by the visit.
		OnPhone: in.OnPhone || seen && !in.Identity.JustNow,
		JustNow: in.Identity.JustNow && (in.Asked || in.Password || !seen || !in.OnPhone),
	}
}

// remember notes that a sign-in was dated, and that it leaves a session in a phone's browser.
func (in SignedIn) remember(row *store.Identity) {
	at := in.authTime()
	if at != 0 {
		row.Dated, row.Paused = true, false
	}
	if !in.OnPhone || in.Password || slices.Contains(row.OnPhones, at) {
		return
	}
	if row.OnPhones = append(row.OnPhones, at); len(row.OnPhones) > maxOnPhones {
		row.UntrackedUntil, row.OnPhones = max(row.UntrackedUntil, row.OnPhones[0], 1), row.OnPhones[1:]
	}
}

// checkOutlives fails with ErrStale unless a sign-in still counts after the latest lockdown of the user
// who has its identity, or who had it then. The stolen phone may hold a session from before. An upstream
// that gives no time cannot show otherwise, so it counts again once that user has joined it on a later phone.
// joiner is the user whose phone presents the sign-in, or empty.
func (s *Service) checkOutlives(ctx context.Context, in SignedIn, was store.Identity, holder store.User, joiner string) error {
	untied, err := s.Store.UntiedIdentity(ctx, in.UpstreamID, in.Identity.Subject)
	if err != nil {
		return err
	}
	if untied.UserID == joiner {
		untied = store.UntiedIdentity{}
	}
	switch e, cutoff := in.evidence(was), max(holder.LockedDownAt, untied.UntiedAt); {
	case cutoff == 0:
	case e.At < cutoff, e.UpstreamAt != 0 && e.UpstreamAt < cutoff && !e.JustNow:
		return ErrStale
	case e.UpstreamAt == 0 && (was.UserID == "" || was.Dated || was.Paused || untied.UserID != ""):
		return errUndated
	}
	return nil
}
