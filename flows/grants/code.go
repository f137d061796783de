package grants

import (
	"context"
	"encoding/json"
	"errors"
	"regexp"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

var errCodeUnknown = ErrGrant.Saying("grants.code_unknown", "the code is unknown, used, or from a sign-in that has ended")

var errCodeReused = ErrGrant.Saying("grants.code_reused", "the code was used before, so the tokens that it issued are now revoked")

// Code is an authorization code. It is a signin.Issuer, and is worth nothing until a sign-in has issued it.
type Code struct {
	// Text is what the client gets.
	Text string

	service *Service
	client  *clients.Client
	scope   Scope
}

// NewCode returns a code for what a client asked.
func (s *Service) NewCode(client *clients.Client, scope Scope) Code {
	return Code{seal.NewToken(), s, client, scope}
}

// Issue returns the grant that the code will be exchanged for.
func (c Code) Issue(p signin.Proof) (store.Grant, error) {
	now, life := c.service.now(), c.service.lifetimes
	t := Terms{
		Scope: c.scope, Result: p.Result, Demand: &p.Demand, Upstream: p.Upstream, Address: p.Address, Moves: c.client.Moves(),
		UserID: p.Session.UserID, StartedAt: p.Session.StartedAt, OwnComputer: p.Session.OwnComputer, Purpose: p.Session.Purpose,
	}
	switch {
	case t.Gate == "":
	case t.OwnComputer:
		// A proof that is old already still gives as much time as a token would.
		t.GateUntil = max(p.Session.AuthTime.Add(life.Session), store.At(now.Add(c.client.Life.AccessToken)))
	default:
		t.GateUntil = t.StartedAt.Add(c.client.Shared.SignIn)
	}
	terms, err := json.Marshal(t)
	g := store.Grant{
		ID: seal.NewIDAt(now), SessionID: p.Session.ID, ClientID: c.client.ID, CodeHash: seal.Hash(c.Text),
		Terms: string(terms), ExpiresAt: store.At(now.Add(signin.HandOverWithin)),
	}
	if t.Pushed != "" {
		g.Spends = store.Once{ID: spentPushed(t.Pushed), Until: store.At(now.Add(pushedSpentFor))}
	}
	return g, err
}

// Reissue puts the code in place of the grant's earlier one.
func (c Code) Reissue(ctx context.Context, grantID string) error {
	return c.service.store.ReplaceCode(ctx, grantID, seal.Hash(c.Text), store.At(c.service.now().Add(signin.HandOverWithin)))
}

// Exchange spends an authorization code, once. A code that comes a second time has
// leaked, so that revokes what it issued (RFC 6749, section 4.1.2).
func (s *Service) Exchange(ctx context.Context, client *clients.Client, code, redirectURI, verifier string, ask Ask) (Grant, error) {
	return s.exchange(ctx, client, "", code, redirectURI, verifier, ask)
}

// exchange takes only a code whose Scope.Gate is gate. The gate's own has no use for redirectURI.
func (s *Service) exchange(ctx context.Context, client *clients.Client, gate, code, redirectURI, verifier string, ask Ask) (Grant, error) {
	row, user, err := s.store.GrantByCode(ctx, seal.Hash(code))
	if errors.Is(err, store.ErrNotFound) {
		return Grant{}, errCodeUnknown
	} else if err != nil {
		return Grant{}, err
	}
	// Only whoever could have used the code may revoke by it, as spent codes lie about in logs.
	g, err := s.admit(ctx, row, user, client)
	if err == nil {
		err = checkVerifier(g.Terms.Challenge, verifier)
	}
	switch {
	case err != nil:
		return Grant{}, err
	// The gate's verifier is in a browser, so a code that comes back with it is a reload, and no leak.
	case g.Terms.Gate != gate, gate != "" && row.Generation > 0:
		return Grant{}, errCodeUnknown
	case g.Terms.Key != "" && ask.Key != g.Terms.Key:
		return Grant{}, errOtherKey
	case row.Generation > 0:
		return Grant{}, s.refuseReuse(ctx, g, audit.CodeReused, errCodeReused)
	case store.At(s.now()) >= g.ExpiresAt:
		return Grant{}, ErrGrant.Saying("grants.code_expired", "the code has expired; exchange it within a minute")
	case gate == "":
		err = g.Terms.checkRedirect(redirectURI)
	}
	if err == nil {
		g.Terms.Form = g.Enclosed != ""
		g.Access, err = g.Terms.Access(client, ask)
	}
	if err != nil {
		return Grant{}, err
	}
	g.Terms.Key = ""
	g.bind(client, ask.Key)
	if err = s.advance(ctx, &g, client, nil); !errors.Is(err, store.ErrConflict) {
		return g, err
	}
	if gate != "" {
		return Grant{}, errCodeUnknown
	}
	// A code that Reissue has just replaced was not used twice.
	if _, _, err := s.store.GrantByCode(ctx, row.CodeHash); err != nil {
		return Grant{}, orErrGrant(err)
	}
	return Grant{}, s.refuseReuse(ctx, g, audit.CodeReused, errCodeReused)
}

func (s Scope) checkRedirect(uri string) error {
	switch {
	case uri == s.RedirectURI, uri == "" && s.ImpliedRedirect:
		return nil
	case uri == "":
		return refusal.Invalid("grants.no_redirect_uri", "redirect_uri is missing; repeat the one in the authorization request")
	}
	return ErrGrant.Saying("grants.other_redirect_uri", "redirect_uri is not the one in the authorization request")
}

var verifierForm = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}$`)

// checkVerifier also refuses a verifier with no challenge, which would let an
// attacker strip PKCE from a request unnoticed (RFC 9700, section 4.8).
func checkVerifier(challenge, verifier string) error {
	switch {
	case challenge == "" && verifier == "":
		return nil
	case challenge == "":
		return ErrGrant.Saying("grants.no_challenge", "code_verifier was sent, but the authorization request had no code_challenge")
	case verifier == "":
		return ErrGrant.Saying("grants.no_verifier", "code_verifier is missing, but the authorization request had a code_challenge")
	case !verifierForm.MatchString(verifier):
		return ErrGrant.Saying("grants.verifier_form", "code_verifier must be 43 to 128 letters, digits and -._~")
	case seal.Hash(verifier) != challenge:
		return ErrGrant.Saying("grants.wrong_verifier", "code_verifier does not match the code_challenge")
	}
	return nil
}
