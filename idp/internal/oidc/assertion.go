package oidc

import (
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
)

const (
	// maxAssertionLife bounds how long a jti has to be remembered.
	maxAssertionLife = time.Hour
	clockSkew        = time.Minute
)

var assertionAlgorithms = []jose.SignatureAlgorithm{
	jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
}

// byAssertion is private_key_jwt (RFC 7523, and OpenID Connect Core, section 9).
func (s *Server) byAssertion(c echo.Context, assertion string) (*clients.Client, error) {
	token, err := jwt.ParseSigned(assertion, assertionAlgorithms)
	var claims jwt.Claims
	if err != nil || token.UnsafeClaimsWithoutVerification(&claims) != nil {
		return nil, errClient.Saying("oidc.assertion_form", "client_assertion is not a JWT signed with a supported algorithm")
	}
	ctx, header := c.Request().Context(), token.Headers[0]
	client, err := s.Clients.Find(ctx, claims.Subject)
	if err != nil {
		return nil, err
	} else if client == nil {
		return nil, errClient.Saying("oidc.assertion_client",
			"no client has the id '%.80s', which is the assertion's sub", claims.Subject)
	}
	signedBy := func(key jose.JSONWebKey) bool {
		return (key.Algorithm == "" || key.Algorithm == header.Algorithm) && token.Claims(key.Key) == nil
	}
	if !slices.ContainsFunc(client.Keys.Keys, signedBy) {
		return nil, errClient.Saying("oidc.assertion_key", "the assertion is signed with none of the keys in the client's jwks")
	}
	issuer, now := s.Site.Issuer, s.Site.Now()
	ours := []string{issuer, issuer + tokenPath, issuer + c.Path()}
	switch expires := claims.Expiry.Time(); {
	case claims.Issuer != client.ID:
		return nil, errClient.Saying("oidc.assertion_issuer", "the assertion's iss and sub must both be the client's id")
	case !slices.ContainsFunc(ours, claims.Audience.Contains):
		return nil, errClient.Saying("oidc.assertion_audience", "the assertion's aud must be %s or %s", ours[0], ours[1])
	case claims.ID == "" || claims.Expiry == nil:
		return nil, errClient.Saying("oidc.assertion_incomplete", "the assertion needs a jti and an exp")
	case now.After(expires.Add(clockSkew)):
		return nil, errClient.Saying("oidc.assertion_expired", "the assertion has expired")
	case expires.After(now.Add(maxAssertionLife + clockSkew)):
		return nil, errClient.Saying("oidc.assertion_too_long", "the assertion's exp is more than an hour away")
	case claims.NotBefore.Time().After(now.Add(clockSkew)) || claims.IssuedAt.Time().After(now.Add(clockSkew)):
		return nil, errClient.Saying("oidc.assertion_future", "the assertion is dated in the future; check the client's clock")
	}
	first, err := s.Clients.SpendAssertion(ctx, client, claims.ID, claims.Expiry.Time().Add(clockSkew))
	if err == nil && !first {
		return nil, errClient.Saying("oidc.assertion_replayed", "the assertion was used before; give each one a new jti")
	}
	return client, err
}
