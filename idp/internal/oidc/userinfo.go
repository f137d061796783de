package oidc

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
)

// The schemes in which an access token is sent.
const (
	schemeBearer = "Bearer"
	schemeDPoP   = "DPoP"
)

// headerToken returns the token in the Authorization header, if there is one, and its scheme, which is Bearer by default.
func headerToken(r *http.Request) (scheme, token string) {
	scheme, token, _ = strings.Cut(r.Header.Get("Authorization"), " ")
	switch {
	case strings.EqualFold(scheme, schemeDPoP):
		return schemeDPoP, strings.TrimSpace(token)
	case strings.EqualFold(scheme, schemeBearer):
		return schemeBearer, strings.TrimSpace(token)
	}
	return schemeBearer, ""
}

// checkBearer wants the token in exactly one place (RFC 6750, section 2).
func checkBearer(r *http.Request) error {
	_, token := headerToken(r)
	switch inHeader, inForm := token != "", r.Form.Get("access_token") != ""; {
	case inHeader && inForm:
		return errRequest.Saying("oidc.token_twice", "the access token is in both the header and the form; send it once")
	case !inHeader && !inForm:
		return errNoToken
	}
	return nil
}

// userinfo answers with the claims about a token's user, as they are now.
func (s *Server) userinfo(c echo.Context) error {
	r := c.Request()
	scheme, token := headerToken(r)
	if token == "" {
		scheme = schemeBearer
	}
	token = cmp.Or(token, strings.TrimSpace(r.Form.Get("access_token")))
	t, err := s.checkAccess(r.Context(), token)
	if err == nil {
		err = s.checkHolder(c, t, scheme, token)
	}
	if err != nil {
		return err
	}
	scopes := strings.Fields(t.Scope)
	if t.GrantID == "" || !slices.Contains(scopes, scopeOpenID) {
		return errScopeShort
	}
	claims := claimsAbout(t.client, t.grant.User, scopes, t.grant.Terms.UserinfoClaims, clients.InUserinfo)
	if t.client.MinimalIDToken {
		maps.Copy(claims, trustClaims(t.TrustLevel, t.grant.Terms.OwnComputer))
	}
	return c.JSON(http.StatusOK, claims)
}
