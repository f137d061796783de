// Package grants keeps what clients are given for a sign-in: a code, and then a family of tokens or
// the gate's cookie. It decides whether each is still good, and signs nothing. It is not an API.
package grants

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// ErrGrant means that a code or token gives nothing.
var ErrGrant = refusal.New("invalid_grant", "grants.grant", "the grant is unknown, revoked, or from a sign-in that has ended")

// Lifetimes says how long the grants of every client last. Those of its tokens are each client's own.
type Lifetimes struct {
	// Session is how long after a sign-in's proof the gate admits the user's own computer.
	Session time.Duration
	// SignIn ends all the tokens of a sign-in, however much they are used. Zero means never.
	SignIn time.Duration
	Decay  trust.Decay
}

// Service manages grants.
type Service struct {
	store                 *store.Store
	now                   func() time.Time
	lifetimes             Lifetimes
	trail                 audit.Trail
	refreshTokens, pushed seal.Box
}

// New returns a Service.
func New(st *store.Store, now func() time.Time, lifetimes Lifetimes, trail audit.Trail) *Service {
	return &Service{st, now, lifetimes, trail, st.Key().Box("refresh token"), st.Key().Box("pushed request")}
}

// Scope is what a client asked to be given. It is stored as JSON.
type Scope struct {
	// Scopes holds the standard ones and the client's own. Those of an API are in APIs.
	Scopes []string         `json:"scopes"`
	APIs   []clients.Access `json:"apis,omitempty"`
	// Form means that the client asked for information on the phone. The code's exchange sets it.
	Form bool `json:"form,omitempty"`
	// IDClaims and UserinfoClaims were named in the claims parameter.
	IDClaims       []string `json:"id_claims,omitempty"`
	UserinfoClaims []string `json:"userinfo_claims,omitempty"`
	Nonce          string   `json:"nonce,omitempty"`
	RedirectURI    string   `json:"redirect_uri,omitempty"`
	// ImpliedRedirect means that the client left out RedirectURI, and so need not repeat it.
	ImpliedRedirect bool `json:"implied_redirect,omitempty"`
	// Key is the thumbprint of the DPoP key that the code, and later a public client's refresh token, is bound to. Empty means none.
	Key string `json:"dpop_jkt,omitempty"`
	// Pushed is the id of the pushed request that the code spends. Empty means none.
	Pushed string `json:"-"`
	// Challenge is the S256 PKCE challenge. Empty means none.
	Challenge string `json:"challenge,omitempty"`
	// Gate is the origin at which the code is exchanged for a cookie. Empty means that it is exchanged for tokens.
	Gate string `json:"gate,omitempty"`
}

// Terms is what a grant's tokens say. It is set at sign-in, can only shrink, and is stored as JSON.
type Terms struct {
	Scope
	trust.Result
	// Demand is what the client asked for. It is nil, and StartedAt is zero, in an earlier release's grants.
	Demand *trust.Demand `json:"demand,omitempty"`
	UserID string        `json:"user_id"`
	// StartedAt is the session's.
	StartedAt   store.Millis `json:"started_at,omitempty"`
	OwnComputer bool         `json:"own_computer,omitempty"`
	// Upstream is the one whose sign-in counted. Empty means none.
	Upstream string `json:"upstream,omitempty"`
	// Address and Purpose are those of the signin.Proof and its session.
	Address string `json:"address,omitempty"`
	Purpose string `json:"purpose,omitempty"`
	// GateUntil is when the gate's cookie expires. It is zero in a grant of tokens.
	GateUntil store.Millis `json:"gate_until,omitempty"`
	// Moves is the client's at sign-in.
	Moves int `json:"moves,omitempty"`
	// KeyFrom is the first generation of refresh token that is bound to Key.
	KeyFrom int64 `json:"dpop_from,omitempty"`
}

// Grant is a live grant, decoded, with its user as they are now.
type Grant struct {
	store.Grant
	Terms Terms
	User  store.User
	// EndsAt is the end of the sign-in's lifetime, however much it is used. Zero means never.
	EndsAt store.Millis
	// TokensEnd is set by Exchange and Refresh. No access or ID token may outlast it. Zero means no limit.
	TokensEnd store.Millis
	// Access is set by Exchange and Refresh.
	Access Access
	// RefreshToken is set by Exchange and Refresh if the grant comes with one.
	RefreshToken string
	// GateCookie is set by EnterGate.
	GateCookie string
}

// Grant returns a grant that is still good under its client's settings, or ErrGrant.
// One that they refuse is revoked, so that it does not come back if they are relaxed again.
func (s *Service) Grant(ctx context.Context, id string, client *clients.Client) (Grant, error) {
	row, user, err := s.store.Grant(ctx, id)
	if err != nil {
		return Grant{}, orErrGrant(err)
	}
	return s.admit(ctx, row, user, client)
}

// GrantOfToken is Grant for the access token with that jti. It also fails with ErrGrant if that token is revoked.
func (s *Service) GrantOfToken(ctx context.Context, id, jti string, client *clients.Client) (Grant, error) {
	row, user, err := s.store.GrantUnlessSpent(ctx, id, spentToken(jti))
	if err != nil {
		return Grant{}, orErrGrant(err)
	}
	g, err := s.admit(ctx, row, user, client)
	if err == nil {
		err = s.use(ctx, &g, client)
	}
	return g, err
}

func (s *Service) admit(ctx context.Context, row store.Grant, user store.User, client *clients.Client) (g Grant, err error) {
	if row.ClientID != client.ID {
		return Grant{}, ErrGrant.Saying("grants.other_client", "the grant was issued to another client")
	}
	g.Grant, g.User = row, user
	if err := json.Unmarshal([]byte(row.Terms), &g.Terms); err != nil {
		return Grant{}, err
	}
	if s.lifetimes.SignIn > 0 {
		g.EndsAt = g.startedAt().Add(s.lifetimes.SignIn)
	}
	if err := s.checkLimits(ctx, &g, client); err != nil {
		return Grant{}, err
	}
	// An admin's change can end a grant long after its sign-in, and the user will then ask why.
	shutOut := func(why string, refused *refusal.Error) (Grant, error) {
		s.trail.Refused(ctx, user, client.ID, g.Terms.Address, why)
		return Grant{}, s.refuse(ctx, g, refused)
	}
	switch {
	case g.User.Barred():
		return Grant{}, ErrGrant.Saying("grants.user_barred", "the user is disabled, or has left their upstream")
	case g.EndsAt != 0 && store.At(s.now()) >= g.EndsAt:
		return Grant{}, s.refuse(ctx, g, ErrGrant.Saying("grants.sign_in_over", "the sign-in has reached the end of its lifetime"))
	case g.Terms.Moves != client.Moves():
		return Grant{}, s.refuse(ctx, g, ErrGrant.Saying("grants.client_moved", "the client has changed its address since the sign-in"))
	case !users.InGroups(g.User, client.AllowedGroups):
		return shutOut(audit.NotInGroups, ErrGrant.Saying("grants.not_in_groups", "the user is in none of the client's allowed_groups"))
	case g.Terms.Level < client.MinTrust:
		return shutOut(audit.LevelUnmet, ErrGrant.Saying("grants.below_min_trust", "the sign-in is below the client's min_trust"))
	case client.PhishingResistant && !g.Terms.Passkey:
		return shutOut(audit.LevelUnmet, ErrGrant.Saying("grants.no_passkey", "the client is phishing_resistant, and the sign-in was not by passkey"))
	case !client.Admits(g.Terms.Address):
		return shutOut(audit.OutsidePlaces, ErrGrant.Saying("grants.outside_places", "the sign-in began in none of the client's places"))
	case g.Terms.Upstream != "" && !slices.Contains(client.Upstreams, g.Terms.Upstream):
		return Grant{}, s.refuse(ctx, g, ErrGrant.Saying("grants.upstream_hidden",
			"the sign-in was at an upstream that is now hidden from the client"))
	}
	g.Terms.Scopes = client.Allowed(g.Terms.Scopes)
	return g, nil
}

// advance moves g to its next generation, with its terms as they are now, and gives it that generation's refresh
// token, whose secret follows from that of the previous one. Nil means that there is none. A client whose
// tokens do not rotate keeps its generation and its token.
func (s *Service) advance(ctx context.Context, g *Grant, client *clients.Client, previous *token) error {
	now, life := store.At(s.now()), client.Life.AccessToken
	refreshable := g.Terms.refreshable(client)
	if refreshable {
		life = max(life, client.Life.RefreshToken)
	} else {
		offline := func(scope string) bool { return scope == "offline_access" }
		g.Terms.Scopes, g.Access.Scopes = slices.DeleteFunc(g.Terms.Scopes, offline), slices.DeleteFunc(g.Access.Scopes, offline)
	}
	if err := s.use(ctx, g, client); err != nil {
		return err
	}
	terms, err := json.Marshal(g.Terms)
	if err != nil {
		return err
	}
	g.Grant.Terms = string(terms)
	// A token from an earlier release has no secret, and is replaced once by one that has.
	if previous != nil && previous.secret != "" && !client.Rotates() {
		g.RefreshToken, g.RotatedAt = previous.text, now
		g.TokensEnd = s.tokensEnd(*g, client)
		return s.store.RenewGrant(ctx, g.Grant, now, now.Add(life))
	}
	secret := seal.NewToken()
	if previous != nil {
		g.TokenSalt = seal.NewID()
		secret = seal.Follow(previous.seed(), g.TokenSalt)
	}
	g.TokenHash = seal.Hash(secret)
	if err := s.store.AdvanceGrant(ctx, g.Grant, now, cmp.Or(g.Terms.GateUntil, now.Add(life))); err != nil {
		return err
	}
	g.Generation++
	g.TokenGeneration, g.RotatedAt = g.Generation, now
	if refreshable {
		g.RefreshToken = s.refreshToken(*g, secret)
	} else if g.Terms.Gate != "" {
		g.GateCookie = g.ID + "." + secret
	}
	g.TokensEnd = s.tokensEnd(*g, client)
	return nil
}

// Revoke ends every token of a grant.
func (s *Service) Revoke(ctx context.Context, id string) error {
	return s.store.RevokeGrant(context.WithoutCancel(ctx), id, store.At(s.now()))
}

// refuse revokes a grant, and returns the refusal that says why.
func (s *Service) refuse(ctx context.Context, g Grant, why *refusal.Error) error {
	return cmp.Or[error](s.Revoke(ctx, g.ID), why)
}

// refuseReuse is refuse for a code or token that has leaked, which the audit trail records.
func (s *Service) refuseReuse(ctx context.Context, g Grant, kind string, why *refusal.Error) error {
	if err := s.Revoke(ctx, g.ID); err != nil {
		return err
	}
	s.trail.Note(ctx, store.Event{Kind: kind, UserID: g.User.ID, UserName: g.User.Name, ClientID: g.ClientID, Detail: "sign-in " + g.SessionID})
	return why
}

func spentToken(jti string) string { return "token " + jti }

// RevokeAccessToken ends the one access token with that jti.
func (s *Service) RevokeAccessToken(ctx context.Context, jti string, expires time.Time) error {
	if err := s.store.Spend(ctx, spentToken(jti), store.At(expires)); !errors.Is(err, store.ErrConflict) {
		return err
	}
	return nil
}

// AccessTokenRevoked reports whether RevokeAccessToken has ended a token.
func (s *Service) AccessTokenRevoked(ctx context.Context, jti string) (bool, error) {
	return s.store.Spent(ctx, spentToken(jti))
}

func orErrGrant(err error) error {
	if errors.Is(err, store.ErrNotFound) {
		return ErrGrant
	}
	return err
}
