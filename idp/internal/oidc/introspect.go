package oidc

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
)

var inactive = map[string]any{"active": false}

func checkIntrospection(r *http.Request) error {
	if _, secret, _ := r.BasicAuth(); secret == "" && r.Form.Get("client_secret") == "" && r.Form.Get("client_assertion") == "" {
		return errClient.Saying("oidc.introspection_anonymous",
			"introspection needs a client that authenticates, with its secret or its key")
	}
	return checkCredentials(r)
}

// introspect is RFC 7662. A token that the caller may not see is inactive.
func (s *Server) introspect(c echo.Context, token string) (any, error) {
	ctx := c.Request().Context()
	client, err := s.authenticate(c)
	if err != nil {
		return nil, err
	}
	switch t, err := s.checkAccess(ctx, token); {
	case err == nil && (t.ClientID == client.ID || client.Introspect):
		return t.describe(client, t.scheme())
	case err == nil:
		return inactive, nil
	case !errors.Is(err, errToken):
		return nil, err
	}
	g, err := s.Grants.InspectRefreshToken(ctx, client, token)
	if errors.Is(err, grants.ErrGrant) {
		return inactive, nil
	} else if err != nil {
		return nil, err
	}
	t, scopes := liveToken{s.claimsOf(g), client, g}, g.Terms.Scopes
	for _, api := range g.Terms.APIs {
		if a, err := g.Terms.Access(client, grants.Ask{API: api.ID}); err == nil {
			scopes = slices.Concat(scopes, a.Scopes)
		}
	}
	t.Scope, t.Bound.Key = strings.Join(distinct(scopes), " "), g.Terms.Key
	t.IssuedAt, t.Expires = unix(g.RotatedAt), unix(g.RefreshExpiry(client))
	return t.describe(client, "refresh_token")
}

// describe returns the reply for an active token, with the claims that its scopes release.
func (t liveToken) describe(caller *clients.Client, tokenType string) (any, error) {
	var more map[string]any
	if user := t.grant.User; user.ID == "" {
		more = t.client.OwnClaims(user, clients.InAccessToken)
	} else {
		more = claimsAbout(t.client, user, strings.Fields(t.Scope), nil, clients.InAccessToken)
		more["username"] = user.Name
		if _, released := more["groups"]; released {
			more["groups"] = caller.Sees(t.client.Sees(user)).Groups
		}
	}
	more["active"], more["token_type"] = true, tokenType
	return t.with(more)
}

// revoke is RFC 7009. An access token goes alone, and a refresh token with its whole family.
func (s *Server) revoke(ctx context.Context, client *clients.Client, token string) error {
	switch claims, err := s.readAccess(ctx, token); {
	case errors.Is(err, errToken):
		return s.Grants.RevokeRefreshToken(ctx, client.ID, token)
	case err != nil:
		return err
	case claims.ClientID != client.ID:
		return grants.ErrOthersToken
	default:
		return s.Grants.RevokeAccessToken(ctx, claims.ID, time.Unix(claims.Expires, 0))
	}
}
