package grants

import (
	"context"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file holds the grants of the gate. Their code is exchanged, with PKCE, for a cookie in place of tokens.
// The cookie is the grant's id and a secret, of which the grant keeps the hash.

// EnterGate spends a code that was issued for that origin. The grant has its GateCookie, and its
// Terms.RedirectURI is the page that the user wanted.
func (s *Service) EnterGate(ctx context.Context, client *clients.Client, origin, code, verifier string) (Grant, error) {
	return s.exchange(ctx, client, origin, code, "", verifier, Ask{})
}

// PassGate returns the grant of a cookie that is still good at that origin, or ErrGrant. That counts as a use.
func (s *Service) PassGate(ctx context.Context, client *clients.Client, origin, cookie string) (Grant, error) {
	id, secret, _ := strings.Cut(cookie, ".")
	if !seal.IsID(id) {
		return Grant{}, ErrGrant
	}
	g, err := s.Grant(ctx, id, client)
	switch now := store.At(s.now()); {
	case err != nil:
		return Grant{}, err
	case g.Terms.Gate != origin, g.TokenHash != seal.Hash(secret), now >= g.ExpiresAt, !s.decay(&g.Terms, client, now):
		return Grant{}, ErrGrant
	}
	return g, s.use(ctx, &g, client)
}
