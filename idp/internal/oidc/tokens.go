package oidc

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// The typ headers, which keep one kind of token from passing as another.
const (
	typeID     = "JWT"
	typeAccess = "at+jwt"
	typeLogout = "logout+jwt"
)

// accessClaims is an access token (RFC 9068). It is also the reply of introspection.
type accessClaims struct {
	Issuer   string `json:"iss"`
	Subject  string `json:"sub"`
	Audience string `json:"aud,omitempty"`
	ClientID string `json:"client_id"`
	Scope    string `json:"scope,omitempty"`
	IssuedAt int64  `json:"iat"`
	Expires  int64  `json:"exp"`
	ID       string `json:"jti,omitempty"`

	// The rest is empty in a client's own token, and AuthTime also if it is not known.
	GrantID     string      `json:"grant_id,omitempty"`
	SessionID   string      `json:"sid,omitempty"`
	AuthTime    int64       `json:"auth_time,omitempty"`
	ACR         string      `json:"acr,omitempty"`
	AMR         []string    `json:"amr,omitempty"`
	TrustLevel  trust.Level `json:"trust_level,omitempty"`
	OwnComputer *bool       `json:"own_computer,omitempty"`
}

type tokenResponse struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	Scope        string `json:"scope,omitempty"`
	IDToken      string `json:"id_token,omitempty"`
	RefreshToken string `json:"refresh_token,omitempty"`
	// Details is the client's form with its values, in the first response alone.
	Details json.RawMessage `json:"authorization_details,omitempty"`
}

func checkTokenRequest(r *http.Request) error {
	switch grant := oidc.GrantType(r.Form.Get("grant_type")); {
	case grant == "":
		return errRequest.Saying("oidc.no_grant_type", "grant_type is missing from the form")
	case grantNames[grant] == "":
		return refusal.New("unsupported_grant_type", "oidc.grant_type",
			"that grant_type is not supported; the discovery document lists those that are")
	}
	return checkCredentials(r)
}

// tokenEndpoint adds the CIBA grant to those that the library routes, and counts the successes.
func (s *Server) tokenEndpoint(library echo.HandlerFunc) echo.HandlerFunc {
	ciba := s.serveCIBA(s.cibaToken)
	return func(c echo.Context) error {
		serve, grant := library, oidc.GrantType(c.Request().Form.Get("grant_type"))
		if grant == grantCIBA {
			serve = ciba
		}
		err := serve(c)
		if err == nil && c.Response().Status == http.StatusOK {
			s.Metrics.Tokens(grantNames[grant])
		}
		return err
	}
}

// exchangeCode is the authorization code grant.
func (s *Server) exchangeCode(ctx context.Context, client *clients.Client, code, redirectURI, verifier string) (tokenResponse, error) {
	g, err := s.Grants.Exchange(ctx, client, code, redirectURI, verifier)
	if err != nil {
		return tokenResponse{}, err
	}
	return s.issue(ctx, client, g)
}

// refresh is the refresh token grant.
func (s *Server) refresh(ctx context.Context, client *clients.Client, token, scope string) (tokenResponse, error) {
	var scopes []string
	if strings.TrimSpace(scope) != "" {
		// Clients repeat the scopes that they first asked for, with those that were passed over.
		if scopes = grantable(client, scope); len(scopes) == 0 {
			scopes = strings.Fields(scope)
		}
	}
	g, err := s.Grants.Refresh(ctx, client, token, scopes)
	if err != nil {
		return tokenResponse{}, err
	}
	g.Terms.Nonce = "" // OpenID Connect Core, section 12.2.
	return s.issue(ctx, client, g)
}

// clientToken is the client credentials grant, which gives a client a token of its own for the scopes
// in its settings. Scopes about a user are passed over, as there is none.
func (s *Server) clientToken(ctx context.Context, client *clients.Client, scope string) (tokenResponse, error) {
	asked := strings.Fields(scope)
	for _, name := range asked {
		if !slices.Contains(client.Scopes, name) && !isStandard(name) {
			return tokenResponse{}, grants.ErrScope.Saying("oidc.scope_not_configured",
				"the scope '%.80s' is not among the client's scopes in the config", name)
		}
	}
	granted := slices.DeleteFunc(slices.Clone(client.Scopes), func(name string) bool { return len(asked) > 0 && !slices.Contains(asked, name) })
	return s.issueAccess(ctx, accessClaims{Issuer: s.Site.Issuer, Subject: client.ID, ClientID: client.ID, Scope: strings.Join(granted, " ")})
}

func (s *Server) claimsOf(g grants.Grant) accessClaims {
	return accessClaims{
		Issuer: s.Site.Issuer, Subject: g.User.ID, ClientID: g.ClientID, Scope: strings.Join(g.Terms.Scopes, " "),
		GrantID: g.ID, SessionID: g.SessionID, AuthTime: unix(g.Terms.AuthTime), Expires: unix(g.TokensEnd),
		ACR: g.Terms.ACR, AMR: g.Terms.AMR, TrustLevel: g.Terms.Level, OwnComputer: &g.Terms.OwnComputer,
	}
}

// unix returns in seconds a time that is in milliseconds. Zero, for none, stays zero.
func unix[Millis ~int64](t Millis) int64 { return int64(t) / 1000 }

// expiry returns the end of a token's life, or its sign-in's end if it has one that is sooner.
func expiry(now time.Time, life time.Duration, end int64) int64 {
	if natural := now.Add(life).Unix(); end == 0 || natural < end {
		return natural
	}
	return end
}

// issueAccess signs with ES256, which costs a twentieth of RS256. It can only bring claims.Expires forward.
func (s *Server) issueAccess(ctx context.Context, claims accessClaims) (tokenResponse, error) {
	now := s.Site.Now().Truncate(time.Second)
	claims.Audience, claims.ID, claims.IssuedAt = claims.Issuer, seal.NewID(), now.Unix()
	claims.Expires = expiry(now, s.AccessTokenLife, claims.Expires)
	token, err := s.Keys.Sign(ctx, jose.ES256, typeAccess, claims)
	return tokenResponse{AccessToken: token, TokenType: "Bearer", ExpiresIn: claims.Expires - claims.IssuedAt, Scope: claims.Scope}, err
}

// issue returns the tokens of a grant.
func (s *Server) issue(ctx context.Context, client *clients.Client, g grants.Grant) (tokenResponse, error) {
	access := s.claimsOf(g)
	response, err := s.issueAccess(ctx, access)
	response.RefreshToken = g.RefreshToken
	if err == nil && g.Enclosed != "" {
		response.Details, err = s.Approvals.Unseal(g.Enclosed, client.ID)
	}
	if err != nil || !slices.Contains(g.Terms.Scopes, scopeOpenID) {
		return response, err
	}
	now, hash := s.Site.Now(), sha256.Sum256([]byte(response.AccessToken))
	claims := claimsAbout(g.User, g.Terms.Scopes, g.Terms.IDClaims)
	claims["iss"], claims["aud"], claims["sid"] = access.Issuer, client.ID, access.SessionID
	claims["iat"], claims["exp"] = now.Unix(), expiry(now, s.IDTokenLife, access.Expires)
	claims["acr"], claims["amr"], claims["trust_level"] = access.ACR, access.AMR, access.TrustLevel
	claims["own_computer"] = g.Terms.OwnComputer
	if access.AuthTime != 0 {
		claims["auth_time"] = access.AuthTime
	}
	claims["at_hash"] = base64.RawURLEncoding.EncodeToString(hash[:sha256.Size/2])
	if g.Terms.Nonce != "" {
		claims["nonce"] = g.Terms.Nonce
	}
	response.IDToken, err = s.Keys.Sign(ctx, jose.SignatureAlgorithm(client.IDTokenAlg), typeID, claims)
	return response, err
}
