package oidc

import (
	"context"
	"errors"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/clients"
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
	// One query settles a good token. Only a bad one takes a second, to say what is wrong with it.
	if client != nil && claims.GrantID != "" {
		g, err = s.Grants.GrantOfToken(ctx, claims.GrantID, claims.ID, client)
	}
	if g.ID == "" && (err == nil || errors.Is(err, grants.ErrGrant)) {
		err = s.checkAlone(ctx, claims, client, err)
	}
	if err == nil {
		claims.Scope = strings.Join(client.Allowed(strings.Fields(claims.Scope)), " ")
	}
	return claims, g, err
}

// checkAlone checks a token that has no good grant. refused says why its grant was refused, and is nil if it names none.
func (s *Server) checkAlone(ctx context.Context, claims accessClaims, client *clients.Client, refused error) error {
	switch revoked, err := s.Grants.AccessTokenRevoked(ctx, claims.ID); {
	case err != nil:
		return err
	case revoked:
		return errToken.Saying("oidc.token_revoked", "the access token was revoked")
	case client == nil:
		return errToken.Saying("oidc.token_client_gone", "the access token's client is no longer in the config")
	case refused != nil:
		return errToken.Because(refused)
	}
	return nil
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
