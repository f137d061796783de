package oidc

import (
	"context"
	"errors"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/keys"
)

// This file reads the tokens that come back to Sidekey.

// readAccess returns the claims of an unexpired access token, or errToken.
func (s *Server) readAccess(ctx context.Context, token string) (claims accessClaims, err error) {
	switch err := s.Keys.Verify(ctx, token, typeAccess, false, &claims); {
	case errors.Is(err, keys.ErrUnverified) || err == nil && claims.Issuer != s.Site.Issuer:
		return claims, errToken
	case err != nil:
		return claims, err
	case s.Site.Now().Unix() >= claims.Expires:
		return claims, errToken.Saying("oidc.token_expired", "the access token has expired")
	}
	return claims, nil
}

// checkAccess is readAccess for a token that must still be good. The grant is
// empty for a client's own token.
func (s *Server) checkAccess(ctx context.Context, token string) (claims accessClaims, g grants.Grant, err error) {
	if claims, err = s.readAccess(ctx, token); err != nil {
		return claims, g, err
	}
	client, err := s.Clients.Find(ctx, claims.ClientID)
	if err != nil {
		return claims, g, err
	}
	switch revoked, err := s.Grants.AccessTokenRevoked(ctx, claims.ID); {
	case err != nil:
		return claims, g, err
	case revoked:
		return claims, g, errToken.Saying("oidc.token_revoked", "the access token was revoked")
	case client == nil:
		return claims, g, errToken.Saying("oidc.token_client_gone", "the access token's client is no longer in the config")
	}
	if claims.Scope = strings.Join(client.Allowed(strings.Fields(claims.Scope)), " "); claims.GrantID == "" {
		return claims, g, nil
	}
	if g, err = s.Grants.Grant(ctx, claims.GrantID, client); errors.Is(err, grants.ErrGrant) {
		err = errToken.Because(err)
	}
	return claims, g, err
}

// hint is an ID token that a client has sent back.
type hint struct {
	Issuer    string `json:"iss"`
	Subject   string `json:"sub"`
	Client    string `json:"aud"`
	SessionID string `json:"sid"`
}

// readHint accepts an expired token, as the specifications ask.
func (s *Server) readHint(ctx context.Context, token string) (h hint, err error) {
	err = s.Keys.Verify(ctx, token, typeID, true, &h)
	if errors.Is(err, keys.ErrUnverified) || err == nil && h.Issuer != s.Site.Issuer {
		err = errRequest.Saying("oidc.hint_unverified", "id_token_hint is not an ID token that this server signed")
	}
	return h, err
}
