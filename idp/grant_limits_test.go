package idp_test

import (
	"slices"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
)

func withScopes(scopes ...string) func(*idp.Config) {
	return changeWiki(func(c *idp.Client) { c.Scopes = scopes })
}

func TestThePhoneShowsEveryScopeThatTheTokenGets(t *testing.T) {
	w := start(t, withScopes("payments"))
	const asked = "openid email payments refunds"
	page := w.open("scope", asked)
	r := w.claim(page.Payload())
	equal(t, "the page's prompt", r.Prompt.Shares, []string{"email", "payments"})
	succeeds(t, w.wiki.Call("backchannel_authentication", "scope", "openid payments", "login_hint", "alice"))
	equal(t, "CIBA's prompt", w.waiting(w.alice)[0].Prompt.Shares, []string{"payments"})

	w.Restart(t, withScopes("payments", "refunds"))
	check(t, w.alice.Approve(t.Context(), r, kiosk))
	equal(t, "with a scope that was added since", succeeds(t, w.exchange(w.browser.Get(page.URL).Response().Get("code")))["scope"], "openid email payments")
}

func TestAScopeThatAClientLosesLeavesItsTokens(t *testing.T) {
	w := start(t, withScopes("payments"))
	tokens := w.signIn(own, "scope", "openid payments")
	itsOwn := succeeds(t, w.wiki.Call("token", "grant_type", "client_credentials")).Text("access_token")
	w.Restart(t, withScopes())
	equal(t, "introspection", succeeds(t, w.wiki.Call("introspection", "token", tokens.AccessToken))["scope"], "openid")
	equal(t, "the client's own token", succeeds(t, w.wiki.Call("introspection", "token", itsOwn))["scope"], nil)
	refreshed := succeeds(t, w.refresh(tokens.RefreshToken))
	equal(t, "a refresh", []any{refreshed["scope"], part(t, refreshed.Text("access_token"), 1)["scope"]},
		[]string{"openid", "openid"})
	w.Restart(t, withScopes("payments"))
	equal(t, "once it is back", succeeds(t, w.refresh(refreshed.Text("refresh_token")))["scope"], "openid")
}

func TestARefusedRefreshTokenStaysRefused(t *testing.T) {
	t.Parallel()
	for name, tighten := range map[string]func(*idp.Config){
		"the group":     changeWiki(func(c *idp.Client) { c.AllowedGroups = []string{"hr"} }),
		"the level":     changeWiki(func(c *idp.Client) { c.MinTrust = 2 }),
		"the grant":     changeWiki(func(c *idp.Client) { c.Grants = []string{"authorization_code"} }),
		"the client id": changeWiki(func(c *idp.Client) { c.ID = "another" }),
		"the lifetime":  func(c *idp.Config) { c.Lifetimes.RefreshToken = day },
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t)
			token, before := w.signIn(own).RefreshToken, w.Config
			before.Clients = slices.Clone(before.Clients)
			w.Clock.Advance(2 * day)
			w.Restart(t, tighten)
			equal(t, "refused", w.refresh(token).Status != 200, true)
			w.Restart(t, func(c *idp.Config) { *c = before })
			failsWith(t, w.refresh(token), 400, "invalid_grant", "revoked")
		})
	}
}

func TestAClientThatIsReloadedAwayLosesItsGrants(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	shop := w.Website(t, "shop")
	gone, kept := w.signIn(own), shop.SignIn(w.anew().browser, w.alice, own)
	without := w.Config
	without.Clients = without.Clients[1:]
	check(t, w.Provider().Reload(without))
	check(t, w.Provider().Reload(w.Config))
	equal(t, "alive", []bool{w.alive(gone), w.alive(kept)}, []bool{false, true})
}
