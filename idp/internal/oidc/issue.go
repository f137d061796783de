package oidc

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file writes and signs the tokens.

// These typ headers, and clients.TypeAccess, keep one kind of token from passing as another. An API can ask for access
// tokens with the typ of ID tokens. Those differ by client_id, which no ID token has, and by aud, which is no client's id.
const (
	typeID     = clients.TypeJWT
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
	// Bound is empty in a bearer token.
	Bound struct {
		Key string `json:"jkt"`
	} `json:"cnf,omitzero"`

	// The rest is empty in a client's own token, and AuthTime also if it is not known.
	GrantID     string      `json:"grant_id,omitempty"`
	SessionID   string      `json:"sid,omitempty"`
	AuthTime    int64       `json:"auth_time,omitempty"`
	ACR         string      `json:"acr,omitempty"`
	AMR         []string    `json:"amr,omitempty"`
	TrustLevel  trust.Level `json:"trust_level,omitempty"`
	OwnComputer *bool       `json:"own_computer,omitempty"`
}

// scheme returns the token's type, which is also its scheme in an Authorization header.
func (claims accessClaims) scheme() string {
	if claims.Bound.Key != "" {
		return schemeDPoP
	}
	return schemeBearer
}

// with returns the claims along with more, none of which can replace one of them.
func (claims accessClaims) with(more map[string]any) (any, error) {
	if len(more) == 0 {
		return claims, nil
	}
	var own map[string]json.RawMessage
	text, err := json.Marshal(claims)
	if err == nil {
		err = json.Unmarshal(text, &own)
	}
	for name, value := range own {
		more[name] = value
	}
	return more, err
}

type tokenResponse struct {
	AccessToken string `json:"access_token"`
	TokenType   string `json:"token_type"`
	ExpiresIn   int64  `json:"expires_in"`
	// Scope is sent even if it is empty, or the client would take it that it has what it asked for (RFC 6749, section 5.1).
	Scope        *string `json:"scope,omitempty"`
	IDToken      string  `json:"id_token,omitempty"`
	RefreshToken string  `json:"refresh_token,omitempty"`
	// Details is the client's form with its values, in the first response alone.
	Details json.RawMessage `json:"authorization_details,omitempty"`
}

func (s *Server) claimsOf(g grants.Grant) accessClaims {
	return accessClaims{
		Issuer: s.Site.Issuer, Subject: g.User.ID, ClientID: g.ClientID,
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

// issueAccess signs an access token, bound to key unless that is empty. It can only bring claims.Expires forward.
// A token for no API has ES256, which costs a twentieth of RS256.
func (s *Server) issueAccess(ctx context.Context, client *clients.Client, claims accessClaims, a grants.Access, user users.User, key string) (tokenResponse, error) {
	now, life := s.Site.Now().Truncate(time.Second), client.Life.AccessToken
	claims.Audience, claims.Scope, claims.Bound.Key = s.audience(client, a.API), strings.Join(a.Scopes, " "), key
	claims.ID, claims.IssuedAt, claims.Expires = seal.NewID(), now.Unix(), expiry(now, life, claims.Expires)
	all, err := claims.with(client.OwnClaims(user, clients.InAccessToken))
	if err != nil {
		return tokenResponse{}, err
	}
	alg := cmp.Or(jose.SignatureAlgorithm(a.API.TokenAlg), jose.ES256)
	token, err := s.Keys.Sign(ctx, alg, cmp.Or(a.API.TokenType, clients.TypeAccess), life, all)
	return tokenResponse{AccessToken: token, TokenType: claims.scheme(), ExpiresIn: claims.Expires - claims.IssuedAt, Scope: &claims.Scope}, err
}

// issue returns the tokens of a grant.
func (s *Server) issue(ctx context.Context, client *clients.Client, g grants.Grant, key string) (tokenResponse, error) {
	if err := s.Clients.NoteUse(ctx, client, g.User); err != nil {
		return tokenResponse{}, err
	}
	response, err := s.issueAccess(ctx, client, s.claimsOf(g), g.Access, g.User, key)
	response.RefreshToken = g.RefreshToken
	if err == nil && g.Enclosed != "" {
		response.Details, err = s.Approvals.Unseal(g.Enclosed, client.ID)
	}
	if err == nil && slices.Contains(g.Access.Scopes, scopeOpenID) {
		response.IDToken, err = s.idToken(ctx, client, g, response.AccessToken)
	}
	return response, err
}

// trustClaims returns Sidekey's own claims about a sign-in. They go in the ID token, or in userinfo if that is minimal.
func trustClaims(level trust.Level, ownComputer bool) map[string]any {
	return map[string]any{"trust_level": level, "own_computer": ownComputer}
}

func (s *Server) idToken(ctx context.Context, client *clients.Client, g grants.Grant, accessToken string) (string, error) {
	now, hash, scopes := s.Site.Now(), sha256.Sum256([]byte(accessToken)), g.Access.Scopes
	if client.MinimalIDToken {
		scopes = nil
	}
	claims := claimsAbout(client, g.User, scopes, g.Terms.IDClaims, clients.InIDToken)
	if !client.MinimalIDToken {
		maps.Copy(claims, trustClaims(g.Terms.Level, g.Terms.OwnComputer))
	}
	claims["iss"], claims["aud"], claims["sid"] = s.Site.Issuer, client.ID, g.SessionID
	claims["iat"], claims["exp"] = now.Unix(), expiry(now, client.Life.IDToken, unix(g.TokensEnd))
	claims["acr"], claims["amr"] = g.Terms.ACR, g.Terms.AMR
	if at := unix(g.Terms.AuthTime); at != 0 {
		claims["auth_time"] = at
	}
	claims["at_hash"] = base64.RawURLEncoding.EncodeToString(hash[:sha256.Size/2])
	if g.Terms.Nonce != "" {
		claims["nonce"] = g.Terms.Nonce
	}
	return s.Keys.Sign(ctx, jose.SignatureAlgorithm(client.IDTokenAlg), typeID, client.Life.IDToken, claims)
}
