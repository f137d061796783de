package upstream

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/zitadel/oidc/v3/pkg/client/rp"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"golang.org/x/oauth2"

	"github.com/sidekey-idp/sidekey/internal/config"
)

// clockSkew stays small, because the library also takes it off a token's life.
const clockSkew = 30 * time.Second

const cureAlgorithm = "have it sign with a published key, as RS256 does"

var signingAlgorithms = []string{"RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA"}

// idToken leaves the profile untyped, so that an odd claim does not fail a sign-in.
type idToken struct {
	oidc.TokenClaims
	all claims
}

func (t *idToken) UnmarshalJSON(data []byte) error {
	return errors.Join(json.Unmarshal(data, &t.TokenClaims), unmarshal(data, &t.all))
}

func (t *idToken) GetAccessTokenHash() string { return t.all.text("at_hash") }

func (t *idToken) provesLevel2(accepted config.UpstreamLevel2) bool {
	acr := t.all.text("acr")
	methods, _ := namesIn(t.all["amr"])
	return acr != "" && slices.Contains(accepted.ACR, acr) ||
		slices.ContainsFunc(methods, func(amr string) bool { return slices.Contains(accepted.AMR, amr) })
}

func rawIDToken(tokens *oauth2.Token) string {
	raw, _ := tokens.Extra("id_token").(string)
	return raw
}

// verify checks all of an ID token but its nonce, which a refresh need not repeat.
func (o *openID) verify(ctx context.Context, p *provider, tokens *oauth2.Token) (*idToken, error) {
	raw := rawIDToken(tokens)
	if raw == "" {
		return nil, because(ErrBadResponse, "it holds no ID token")
	}
	var token *idToken
	err := o.withKeys(ctx, p, "the ID token", func(keys oidc.KeySet) (err error) {
		token, err = rp.VerifyTokens[*idToken](ctx, tokens.AccessToken, raw, rp.NewIDTokenVerifier(p.Issuer, o.config.ClientID, keys,
			rp.WithNonce(nil), rp.WithIssuedAtOffset(clockSkew), rp.WithSupportedSigningAlgorithms(signingAlgorithms...)))
		return err
	})
	return token, err
}

// withKeys checks something that the provider has signed, and explains a failure.
func (o *openID) withKeys(ctx context.Context, p *provider, what string, check func(oidc.KeySet) error) error {
	err := check(p.keys)
	if errors.Is(err, oidc.ErrSignatureInvalid) && !isNetworkError(err) {
		// The library fetches keys again for a new key id, but not for a new key under the old id.
		err = check(o.newKeySet(p.Keys))
	}
	switch {
	case err == nil:
		return nil
	case isNetworkError(err) || ctx.Err() != nil:
		return because(ErrDown, "its keys could not be fetched from %s", p.Keys)
	case errors.Is(err, oidc.ErrSignatureUnsupportedAlg):
		return because(ErrSetup, "%s has a signature that Sidekey does not take; %s", what, cureAlgorithm)
	case errors.Is(err, oidc.ErrIatInFuture):
		return because(ErrSetup, "%s is from the future; set both clocks by NTP", what)
	}
	return because(ErrBadResponse, "%s is not valid: %.200v", what, err)
}
