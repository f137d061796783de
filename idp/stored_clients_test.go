package idp_test

import (
	"slices"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestTheConfigsClientsLieOverStoredOnes(t *testing.T) {
	w := start(t)
	shop := idp.Client{ID: "shop", Secret: "in the config", RedirectURIs: []string{"https://shop.example.com/callback"}, Grants: machine}
	stored := clients.Settings{ID: shop.ID, SecretHash: clients.HashSecret("stored"), Grants: machine}
	failsWith(t, w.basic(shop.ID, "stored"), 401, "invalid_client", "no client")
	check(t, w.SaveClient(t, stored))
	succeeds(t, w.basic(shop.ID, "stored"))

	laidOver := w.Config
	laidOver.Clients = append(slices.Clone(laidOver.Clients), shop)
	check(t, w.Provider().Reload(laidOver))
	succeeds(t, w.basic(shop.ID, shop.Secret))
	failsWith(t, w.basic(shop.ID, "stored"), 401, "invalid_client", "wrong")

	check(t, w.Provider().Reload(w.Config))
	succeeds(t, w.basic(shop.ID, "stored"))
	// An id that the database could not hold is unknown too, and no failure of the server's.
	failsWith(t, w.basic("sh\x00\xffp", "stored"), 401, "invalid_client", "no client")
}

func TestAStoredClientKeepsItsTokensUntilItIsRemoved(t *testing.T) {
	w, ctx := start(t), t.Context()
	stored := clients.Settings{
		ID: idptest.ClientID, Name: "Stored wiki", SecretHash: clients.HashSecret(idptest.ClientSecret), RedirectURIs: []string{idptest.Callback},
	}
	w.Restart(t, func(c *idp.Config) { c.Clients = nil })
	check(t, w.SaveClient(t, stored))
	contains(t, w.open().Body, "Stored wiki")
	token := w.signIn(own).RefreshToken

	w.Restart(t)
	token = succeeds(t, w.refresh(token)).Text("refresh_token")
	check(t, w.Admin(t).RemoveClient(ctx, stored.ID))
	failsWith(t, w.refresh(token), 401, "invalid_client", "no client")
	check(t, w.SaveClient(t, stored))
	failsWith(t, w.refresh(token), 400, "invalid_grant", "revoked")
}
