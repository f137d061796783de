package interop

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestOpenIDClient(t *testing.T) {
	t.Parallel()
	node := needNode(t, "openid-client")
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	const secret = "a+b%20c:d e"
	s := idptest.Start(t, func(c *idp.Config) {
		c.Issuer += "/auth"
		c.Clients[0].Secret = secret
		jwks := asJSON(t, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}})
		c.Clients = append(c.Clients, idp.Client{ID: "keyed", JWKS: jwks, IDTokenAlg: "ES256"}, idp.Client{ID: "public"},
			idp.Client{ID: "bank", JWKS: jwks, Profile: "fapi2", RequireSignedRequests: true}, idp.Client{ID: "bound", RequirePAR: true, RequireDPoP: true})
		for i := range c.Clients {
			c.Clients[i].RedirectURIs, c.Clients[i].PostLogoutRedirectURIs = []string{idptest.Callback}, []string{idptest.Callback}
		}
	})
	runScript(t, node, "openid-client.mjs", s.NewPhone(t, "alice", "staff"), map[string]any{
		"issuer": s.Issuer, "secret": secret, "callback": idptest.Callback, "key": jose.JSONWebKey{Key: key},
	})
}
