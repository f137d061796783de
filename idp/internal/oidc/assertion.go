package oidc

import (
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"
	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
)

const (
	// maxAssertionLife bounds how long a jti has to be remembered.
	maxAssertionLife = time.Hour
	clockSkew        = time.Minute
)

// byAssertion is private_key_jwt (RFC 7523, and OpenID Connect Core, section 9).
func (s *Server) byAssertion(c echo.Context, assertion string) (*clients.Client, error) {
	token, err := jwt.ParseSigned(assertion, clientAlgorithms)
	var (
		claims jwt.Claims
		more   struct {
			Audience     any `json:"aud"`
			ResponseType any `json:"response_type"`
		}
	)
	if err != nil || token.UnsafeClaimsWithoutVerification(&claims, &more) != nil {
		return nil, errClient.Saying("oidc.assertion_form", "client_assertion is not a JWT signed with a supported algorithm")
	}
	ctx := c.Request().Context()
	client, err := s.Clients.Find(ctx, claims.Subject)
	if err != nil {
		return nil, err
	} else if client == nil {
		return nil, errClient.Saying("oidc.assertion_client",
			"no client has the id '%.80s', which is the assertion's sub", claims.Subject)
	}
	if err := s.limitStranger(c.Request(), client); err != nil {
		return nil, err
	}
	if err := s.checkSignature(c.Request(), client, token); err != nil {
		return nil, errClient.Saying("oidc.assertion_key", "the assertion %v", err)
	}
	issuer, now := s.Site.Issuer, s.Site.Now()
	ours := []string{issuer, issuer + tokenPath, issuer + c.Path()}
	switch expires := claims.Expiry.Time(); {
	case claims.Issuer != client.ID:
		return nil, errClient.Saying("oidc.assertion_issuer", "the assertion's iss and sub must both be the client's id")
	case mediaType(token) == typeRequest || more.ResponseType != nil: // A request object passes through the browser.
		return nil, errClient.Saying("oidc.assertion_request", "client_assertion is a request object; sign a separate JWT to authenticate")
	case client.FAPI() && more.Audience != any(issuer):
		return nil, errClient.Saying("oidc.assertion_fapi_audience", "fapi2 needs the assertion's aud to be the one string %s", issuer)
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
