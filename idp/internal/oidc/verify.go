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
	if err = s.Keys.Verify(ctx, token, clients.TypeAccess, false, &claims); errors.Is(err, keys.ErrUnverified) {
		err = s.Keys.Verify(ctx, token, clients.TypeJWT, false, &claims)
	}
	switch {
	case errors.Is(err, keys.ErrUnverified) || err == nil && (claims.Issuer != s.Site.Issuer || claims.ClientID == ""):
		return claims, errToken
	case err != nil:
		return claims, err
	case s.Site.Now().Unix() >= claims.Expires:
		return claims, errToken.Saying("oidc.token_expired", "the access token has expired")
	}
	return claims, nil
}

// A liveToken is an access token that is still good, with the scopes that its client may still have.
type liveToken struct {
	accessClaims
	client *clients.Client
	// grant is empty for a client's own token.
	grant grants.Grant
}

// checkAccess is readAccess for a token that must still be good.
func (s *Server) checkAccess(ctx context.Context, token string) (t liveToken, err error) {
	if t.accessClaims, err = s.readAccess(ctx, token); err != nil {
		return t, err
	}
	if t.client, err = s.Clients.Find(ctx, t.ClientID); err != nil {
		return t, err
	}
	// One query settles a good token. Only a bad one takes a second, to say what is wrong with it.
	if t.client != nil && t.GrantID != "" {
		t.grant, err = s.Grants.GrantOfToken(ctx, t.GrantID, t.ID, t.client)
	}
	if t.grant.ID == "" && (err == nil || errors.Is(err, grants.ErrGrant)) {
		err = s.checkAlone(ctx, t.accessClaims, t.client, err)
	}
	if err != nil {
		return t, err
	}
	allowed := t.client.Allowed
	if t.Audience != s.audience(t.client, clients.API{}) {
		api, found := t.client.API(t.Audience)
		if !found {
			return t, errToken.Saying("oidc.token_api_withdrawn", "the access token's client may no longer ask for its API")
		}
		allowed = api.Allowed
	}
	t.Scope = strings.Join(allowed(strings.Fields(t.Scope)), " ")
	return t, nil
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
	// Holder is empty, unless this is an API's access token.
	Holder string `json:"client_id"`
}

// readHint accepts an expired token, as the specifications ask.
func (s *Server) readHint(ctx context.Context, token string) (h hint, err error) {
	err = s.Keys.Verify(ctx, token, typeID, true, &h)
	if errors.Is(err, keys.ErrUnverified) || err == nil && (h.Issuer != s.Site.Issuer || h.Holder != "") {
		err = errRequest.Saying("oidc.hint_unverified", "id_token_hint is not an ID token that this server signed")
	}
	return h, err
}
