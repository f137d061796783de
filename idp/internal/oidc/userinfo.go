package oidc

import (
	"context"
	"net/http"
	"slices"
	"strings"
)

// checkBearer wants the token in exactly one place (RFC 6750, section 2).
func checkBearer(r *http.Request) error {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	inHeader, inForm := strings.EqualFold(scheme, "Bearer") && token != "", r.Form.Get("access_token") != ""
	switch {
	case inHeader && inForm:
		return errRequest.Saying("oidc.token_twice", "the access token is in both the header and the form; send it once")
	case !inHeader && !inForm:
		return errNoToken
	}
	return nil
}

// userinfo returns the claims about a token's user, as they are now.
func (s *Server) userinfo(ctx context.Context, token string) (map[string]any, error) {
	claims, g, err := s.checkAccess(ctx, strings.TrimSpace(token))
	scopes := strings.Fields(claims.Scope)
	if err == nil && (claims.GrantID == "" || !slices.Contains(scopes, scopeOpenID)) {
		err = errScopeShort
	}
	return claimsAbout(g.User, scopes, g.Terms.UserinfoClaims), err
}
