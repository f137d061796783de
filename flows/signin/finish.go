package signin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	// listFor is how long a sign-in stays on the phone's list, where it can be ended.
	listFor = 30 * 24 * time.Hour
	// repeatAfter is how long a reply gets to reach its client before a repeated Finish replaces it.
	// That reply may not be lost at all, but on its way to another tab.
	repeatAfter = time.Second
)

// ErrFinished means that a page's sign-in was finished before, and cannot be repeated.
var ErrFinished = refusal.New("finished", "signin.finished",
	"There is nothing more to do here. If the website has not signed you in, start again from there.")

// Cookies is what a finished sign-in leaves in the browser.
type Cookies struct {
	// Session keeps the browser signed in. Empty means that nothing may stay there.
	Session string
	// Own shows that a phone has called the browser its user's own. Empty means that none has.
	Own string
}

// Finish consumes an approved request, once, and saves its session along with what issuer issues. A page
// that missed the reply may call it again, and issuer then replaces what it had issued. It fails with
// approval.ErrGone or ErrFinished if there is nothing to collect.
func (s *Service) Finish(ctx context.Context, n Next, b Browser, issuer Issuer) (Cookies, error) {
	cookies, err := s.consume(ctx, n.Request, n.Client, b, issuer)
	if errors.Is(err, approval.ErrGone) && n.Request.Way == ByPage {
		return s.repeat(ctx, n.Request, b, issuer)
	}
	return cookies, err
}

func (s *Service) consume(ctx context.Context, r Request, client *clients.Client, b Browser, issuer Issuer) (cookies Cookies, err error) {
	shown := r.Outcome.Evidence
	shown.At = cmp.Or(shown.At, r.Outcome.At) // An earlier release may have approved it.
	proof := client.Counts(shown.AsOf(shown.At, r.Ages))
	result, enough := r.Ask.Trust.Judge(proof)
	if r.State != approval.Approved || !enough {
		return Cookies{}, approval.ErrGone
	}
	credentials := r.Outcome.Credentials
	if shown.PasskeyAt != 0 {
		// A session's passkey counts only while that session lasts.
		if !shown.PasskeyNow && (!b.Session.Live() || b.Session.ID != r.Session) {
			return Cookies{}, approval.ErrGone
		}
		credentials = append(slices.Clone(credentials), store.Credential{Kind: store.ByPasskey, ID: shown.PasskeyID})
	}
	evidence, err := json.Marshal(shown.Kept())
	if err != nil {
		return Cookies{}, err
	}
	now := store.At(s.now())
	in := store.SignIn{Credentials: credentials, Session: store.Session{
		ID: seal.NewIDAt(s.now()), UserID: r.UserID, Evidence: string(evidence), Browser: r.Ask.Browser, Address: r.Ask.Address,
		Place: r.Ask.Place, StartedAt: now, AuthTime: shown.At, ExpiresAt: shown.At.Add(max(listFor, s.parts.Lifetimes.Session)),
	}}
	if shown.WithoutUpstream().Level() == 0 {
		in.Session.AuthTime = cmp.Or(shown.AuthTime(), shown.At)
	}
	if cookies.Own, err = s.settle(ctx, &in, r, client, b); err != nil {
		return Cookies{}, err
	}
	if in.Session.OwnComputer && r.Way == ByPage {
		cookies.Session = s.sessionCookie(r)
		in.Session.CookieHash = seal.Hash(cookies.Session)
	}
	in.Grant, err = issuer.Issue(Proof{
		Session: in.Session, Demand: r.Ask.Trust, Result: result, Upstream: proof.Upstream, Address: cmp.Or(r.Caller, r.Ask.Address),
	})
	if err != nil {
		return Cookies{}, err
	}
	if in.Request, err = r.Yielding(in.Grant.ID); err != nil {
		return Cookies{}, err
	}
	if err := s.save(ctx, in, r.Outcome.UserName, result.Level, now); err != nil {
		return Cookies{}, err
	}
	return cookies, nil
}

// save stores a sign-in and its event in one transaction.
func (s *Service) save(ctx context.Context, in store.SignIn, userName string, level trust.Level, now store.Millis) error {
	err := s.parts.Trail.Along(ctx, store.Event{
		Kind: audit.SignedIn, UserID: in.Session.UserID, UserName: userName, ClientID: in.Request.ClientID, Address: in.Session.Address,
		Detail: fmt.Sprintf("trust level %d, %s", level, describe(in.Session)),
	}, func(e store.Event) error {
		in.Event = e
		return s.store.ConsumeRequest(ctx, in, now)
	})
	if errors.Is(err, store.ErrConflict) {
		return approval.ErrGone
	}
	if err == nil && s.parts.Count != nil {
		s.parts.Count(level)
	}
	return err
}

// The cookies of a sign-in are derived from its request's secret, so that repeat can give the same ones.
func (s *Service) sessionCookie(r Request) string { return r.Derive(s.cookies, "session") }

func (s *Service) ownCookie(r Request) string { return r.Derive(s.cookies, "own") }

// repeat finishes a consumed request again. It fails with ErrFinished if the client has used the earlier
// reply, if the sign-in has ended, if the browser has signed in anew, or if the approval is too old to collect.
func (s *Service) repeat(ctx context.Context, r Request, b Browser, issuer Issuer) (Cookies, error) {
	r, err := s.reload(ctx, r)
	if err != nil || r.State != approval.Consumed {
		return Cookies{}, cmp.Or[error](err, approval.ErrGone)
	}
	select {
	case <-ctx.Done(): // The browser has gone elsewhere, perhaps with the earlier reply.
		return Cookies{}, ErrFinished
	case <-time.After(repeatAfter):
	}
	now := store.At(s.now())
	if now >= r.ExpiresAt || b.Session != nil && b.Session.CookieHash != seal.Hash(s.sessionCookie(r)) {
		return Cookies{}, ErrFinished
	}
	cookies := Cookies{Own: b.OwnCookie}
	if _, _, err := s.store.SessionByCookie(ctx, seal.Hash(s.sessionCookie(r))); err == nil {
		cookies.Session = s.sessionCookie(r)
	} else if !errors.Is(err, store.ErrNotFound) {
		return Cookies{}, err
	}
	if confirmed, err := s.ownBrowser(ctx, s.ownCookie(r)); err != nil {
		return Cookies{}, err
	} else if confirmed.Hash != "" {
		cookies.Own = s.ownCookie(r)
	}
	if err := issuer.Reissue(ctx, r.Outcome.Yield); errors.Is(err, store.ErrConflict) {
		return Cookies{}, ErrFinished
	} else if err != nil {
		return Cookies{}, err
	}
	return cookies, nil
}
