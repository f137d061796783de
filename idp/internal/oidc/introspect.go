package oidc

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
)

type introspection struct {
	Active    bool   `json:"active"`
	TokenType string `json:"token_type,omitempty"`
	*accessClaims
}

func checkIntrospection(r *http.Request) error {
	if _, secret, _ := r.BasicAuth(); secret == "" && r.Form.Get("client_secret") == "" && r.Form.Get("client_assertion") == "" {
		return errClient.Saying("oidc.introspection_anonymous",
			"introspection needs a client that authenticates, with its secret or its key")
	}
	return checkCredentials(r)
}

// introspect is RFC 7662. A token that the caller may not see is inactive.
func (s *Server) introspect(c echo.Context, token string) (introspection, error) {
	ctx := c.Request().Context()
	client, err := s.authenticate(c)
	if err != nil {
		return introspection{}, err
	}
	switch claims, _, err := s.checkAccess(ctx, token); {
	case err == nil && (claims.ClientID == client.ID || client.Introspect):
		return introspection{true, "Bearer", &claims}, nil
	case !errors.Is(err, errToken):
		return introspection{}, err
	}
	g, err := s.Grants.InspectRefreshToken(ctx, client, token)
	if errors.Is(err, grants.ErrGrant) {
		return introspection{}, nil
	}
	claims := s.claimsOf(g)
	claims.IssuedAt, claims.Expires = g.RotatedAt.Time().Unix(), s.Grants.RefreshExpiry(g).Time().Unix()
	return introspection{true, "refresh_token", &claims}, err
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
