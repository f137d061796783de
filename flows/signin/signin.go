// Package signin turns approvals into sessions and grants, and decides when a
// session is enough. It is not an API.
package signin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	codeLife = time.Minute
	// kioskKnownFor is how long an ID token that a kiosk has seen can cause a push.
	kioskKnownFor = 24 * time.Hour
	// listFor is how long a sign-in stays on the phone's list, where it can be ended.
	listFor = 30 * 24 * time.Hour
)

// ErrNeedsPhone means that the browser's session is not enough.
var ErrNeedsPhone = errors.New("the phone must answer")

// Lifetimes says how long things last.
type Lifetimes struct{ Session, AccessToken, RefreshToken time.Duration }

// Service manages sessions and grants.
type Service struct {
	store         *store.Store
	now           func() time.Time
	lifetimes     Lifetimes
	refreshTokens seal.Box
	witness       Witness
}

// New returns a Service.
func New(st *store.Store, now func() time.Time, lifetimes Lifetimes, witness Witness) *Service {
	return &Service{st, now, lifetimes, st.Key().Box("refresh token"), witness}
}

// Policy is what the config says of a client today. It is applied at every use
// of a grant, so tightening it takes effect at once.
type Policy struct {
	ClientID string
	MinTrust trust.Level
	// Groups admits only their members. Empty admits every user.
	Groups []string
	// Upstreams holds the ids of those whose sign-ins count.
	Upstreams []string
	// Refresh allows refresh tokens, on a user's own computer.
	Refresh bool
}

// Counts returns e without a sign-in at an upstream that is hidden from the client.
func (p Policy) Counts(e trust.Evidence) trust.Evidence {
	if !slices.Contains(p.Upstreams, e.Upstream) {
		e.Upstream = ""
	}
	return e
}

// Scope is what a client asked to be given. It is stored as JSON.
type Scope struct {
	Scopes []string `json:"scopes"`
	// IDClaims and UserinfoClaims were named in the claims parameter.
	IDClaims       []string `json:"id_claims,omitempty"`
	UserinfoClaims []string `json:"userinfo_claims,omitempty"`
	Nonce          string   `json:"nonce,omitempty"`
	RedirectURI    string   `json:"redirect_uri,omitempty"`
	// Challenge is the S256 PKCE challenge. Empty means none.
	Challenge string `json:"challenge,omitempty"`
}

// Want is an authorization request, as far as it bears on a session.
type Want struct {
	Scope Scope
	Trust trust.Demand
	// UserID is the only user who will do. Empty means anyone.
	UserID string
	// MaxAge is how old the proof may be. Nil means any age, and zero a fresh proof.
	MaxAge *time.Duration
}

// Fresh reports whether a live session was proved within maxAge, as in Want.
func (s *Service) Fresh(session *Session, maxAge *time.Duration) bool {
	return session.Live() && (maxAge == nil || *maxAge != 0 && !session.Proof.Undated && store.At(s.now()).Sub(session.AuthTime) <= *maxAge)
}

// Resume returns an authorization code on the strength of a session alone. It fails
// with ErrNeedsPhone, or with approval.ErrNotAllowed for a user outside the client's groups.
func (s *Service) Resume(ctx context.Context, session *Session, policy Policy, want Want) (string, error) {
	if !session.Live() || want.UserID != "" && want.UserID != session.UserID {
		return "", ErrNeedsPhone
	}
	now := store.At(s.now())
	if !s.Fresh(session, want.MaxAge) {
		return "", ErrNeedsPhone
	}
	if !users.InGroups(session.User, policy.Groups) {
		return "", approval.ErrNotAllowed
	}
	proof := policy.Counts(session.Proof)
	result, enough := want.Trust.Judge(proof)
	if !enough {
		return "", ErrNeedsPhone
	}
	grant, code, err := newGrant(session.Session, policy, want.Scope, result, proof.Upstream, now)
	if err != nil {
		return "", err
	}
	if err := s.store.AddGrant(ctx, grant); errors.Is(err, store.ErrConflict) {
		return "", ErrNeedsPhone
	} else if err != nil {
		return "", err
	}
	return code, nil
}

// Known returns the sign-in by which a request knows its user: the browser's own, or
// the one whose ID token the client sent. It returns an empty Session if neither is
// open and of a user whom want and the policy admit.
func (s *Service) Known(ctx context.Context, session *Session, hintedID string, policy Policy, want Want) (store.Session, error) {
	if !session.Live() || want.UserID != "" && want.UserID != session.UserID {
		if hintedID == "" {
			return store.Session{}, nil
		}
		var err error
		if session, err = s.sessionBy(ctx, s.store.Session, hintedID); !session.Live() {
			return store.Session{}, err
		}
		if !session.OwnComputer && store.At(s.now()).Sub(session.AuthTime) >= kioskKnownFor {
			return store.Session{}, nil
		}
	}
	if !users.InGroups(session.User, policy.Groups) {
		return store.Session{}, nil
	}
	return session.Session, nil
}

// Finished is what an approved request yields.
type Finished struct {
	Code string
	// Cookie keeps the browser signed in. Empty means that nothing may stay there.
	Cookie string
}

// Finish consumes an approved request, once, or fails with approval.ErrGone.
// current is the session of the browser that collects it, and may be nil.
func (s *Service) Finish(ctx context.Context, r approval.Request, current *Session, policy Policy, scope Scope) (Finished, error) {
	proof := policy.Counts(r.Outcome.Evidence)
	result, enough := r.Ask.Trust.Judge(proof)
	if r.State != store.Approved || !enough {
		return Finished{}, approval.ErrGone
	}
	evidence, err := json.Marshal(r.Outcome.Evidence)
	if err != nil {
		return Finished{}, err
	}
	in := store.SignIn{Request: r.Request, Session: store.Session{
		ID: seal.NewIDAt(s.now()), UserID: r.UserID, OwnComputer: r.Outcome.OwnComputer,
		Evidence: string(evidence), Browser: r.Ask.Browser, Address: r.Ask.Address,
		AuthTime: cmp.Or(r.Outcome.AuthTime, r.Outcome.At), ExpiresAt: r.Outcome.At.Add(max(listFor, s.lifetimes.Session)),
	}}
	if current != nil {
		// The user has called this computer their own before.
		in.Session.OwnComputer = in.Session.OwnComputer || current.Live() && current.UserID == r.UserID
		// A browser has one session, or a logout there would miss the earlier one.
		if in.Renews = current.UserID == r.UserID && in.Session.OwnComputer; in.Renews {
			in.Session.ID = current.ID
		} else {
			in.Displaces = current.ID
		}
	} else if r.Ask.Session != "" {
		// A kiosk has no cookie, but its step-up continues the sign-in that the hint names.
		hinted, err := s.store.Session(ctx, r.Ask.Session)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return Finished{}, err
		}
		if in.Renews = hinted.UserID == r.UserID && !hinted.OwnComputer; in.Renews {
			in.Session.ID = hinted.ID
		}
	}
	var done Finished
	if in.Session.OwnComputer && r.Way == approval.ByPage {
		done.Cookie = seal.NewToken()
		in.Session.CookieHash = seal.Hash(done.Cookie)
	}
	now := store.At(s.now())
	if in.Grant, done.Code, err = newGrant(in.Session, policy, scope, result, proof.Upstream, now); err != nil {
		return Finished{}, err
	}
	if err := s.consume(ctx, in, result.Level, now); errors.Is(err, store.ErrConflict) {
		return Finished{}, approval.ErrGone
	} else if err != nil {
		return Finished{}, err
	}
	return done, nil
}
