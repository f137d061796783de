package idp_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestEveryGrantGivesATokenForAnAPI(t *testing.T) {
	w := start(t, withAPIs, changeWiki(func(c *idp.Client) { c.Scopes = []string{"pages"} }))
	for grant, run := range map[string]func(asked ...string) *idptest.Page{
		"code": func(asked ...string) *idptest.Page { return w.exchange(w.ownCode(asked...)) },
		"refresh": func(asked ...string) *idptest.Page {
			return w.refresh(succeeds(t, w.exchange(w.ownCode(asked...))).Text("refresh_token"), asked...)
		},
		"device": func(asked ...string) *idptest.Page {
			begun := w.beginDevice(asked...)
			_, err := w.alice.Scan(t.Context(), begun.Text("qr_payload"), kiosk)
			check(t, err)
			return poll(w.wiki, begun)
		},
		"ciba": func(asked ...string) *idptest.Page {
			id := w.beginCIBA(asked...)
			check(t, w.alice.Approve(t.Context(), w.pushed(), kiosk))
			return w.pollCIBA(id)
		},
		"machine": func(asked ...string) *idptest.Page {
			return w.wiki.Call("token", append(asked, "grant_type", "client_credentials")...)
		},
	} {
		standard, more := "openid ", " pages salaries"
		if grant == "machine" {
			standard, more = "", ""
		}
		for _, c := range []struct{ param, name, aud, scope, alg, typ string }{
			{"resource", orders + "/", orders, "orders.read", "RS256", "at+jwt"},
			{"audience", billing, billing, "invoices", "ES256", "JWT"},
		} {
			reply := succeeds(t, run(c.param, c.name, "scope", "openid "+c.scope+more))
			header, claims := part(t, reply.Text("access_token"), 0), part(t, reply.Text("access_token"), 1)
			equal(t, grant+" by "+c.param, []any{claims["aud"], claims["scope"], reply["scope"], header["alg"], header["typ"]},
				[]any{c.aud, standard + c.scope, standard + c.scope, c.alg, c.typ})
			equal(t, "the audience by introspection", succeeds(t, w.wiki.Call("introspection", "token", reply.Text("access_token")))["aud"], c.aud)
		}
	}
}

func TestAnUnknownOrForbiddenAPIIsAnInvalidTarget(t *testing.T) {
	w := start(t, withAPIs, withClient(idp.Client{ID: "blog", Secret: "s"}))
	for _, asked := range [][]string{{"resource", payroll}, {"audience", "nothing"}, {"resource", orders + "#part"}, {"resource", orders, "audience", payroll}} {
		w.redirectsWith(w.open(asked...), "invalid_target", "no API with the id")
		failsWith(t, w.push(w.wiki, asked...), 400, "invalid_target", "no API")
		failsWith(t, w.askCIBA(asked...), 400, "invalid_target", "no API")
		failsWith(t, w.wiki.Call("device_authorization", asked...), 400, "invalid_target", "no API")
		failsWith(t, w.wiki.Call("token", append(asked, "grant_type", "client_credentials")...), 400, "invalid_target", "no API")
	}
	failsWith(t, w.Website(t, "blog").Call("token", "grant_type", "refresh_token", "refresh_token", "x", "resource", strings.Repeat("a ", 21)), 400, "invalid_target", "at most 20")
	failsWith(t, w.wiki.Call("token", "grant_type", "client_credentials", "resource", orders, "scope", "invoices"), 400, "invalid_scope", "API's scopes")
	w.redirectsWith(w.browser.Get(w.Website(t, "blog").AuthURL("resource", orders)), "invalid_target", orders)
}

func TestAClientThatNamesNoAPIKeepsItsTokens(t *testing.T) {
	w := start(t, withAPIs, withClient(idp.Client{ID: "blog", Secret: "s"}))
	for _, token := range []string{
		w.signIn(kiosk, "scope", "openid orders.read").AccessToken,
		w.Website(t, "blog").SignIn(w.browser, w.alice, kiosk, "scope", "openid", "audience", "what a library always sends").AccessToken,
	} {
		header, claims := part(t, token, 0), part(t, token, 1)
		equal(t, "the token", []any{header["alg"], header["typ"], claims["aud"], claims["scope"], len(claims)}, []any{"ES256", "at+jwt", w.Issuer, "openid", 15})
	}
}

func TestThePhoneNamesEachAPIAndWhatIsAsked(t *testing.T) {
	w := start(t, withAPIs)
	prompt := w.claim(w.browser.Get(w.wiki.AuthURL("resource", orders, "scope", "openid email orders.write salaries") + "&resource=" + billing).Payload()).Prompt
	equal(t, "the APIs", prompt.APIs, []phone.API{{ID: orders, Name: "Orders", Scopes: []string{"orders.write"}}, {ID: billing, Name: billing, Scopes: []string{}}})
	equal(t, "what an older app shows", prompt.Shares, []string{"email", "orders.write"})
	prompt = w.claim(w.open("resource", orders, "scope", "").Payload()).Prompt
	equal(t, "with no scope", prompt.APIs[0].Scopes, []string{"orders.read", "orders.write"})
}

func TestARefreshNarrowsAndNeverWidens(t *testing.T) {
	w := start(t, withAPIs, changeWiki(func(c *idp.Client) { c.APIs, c.Scopes = []string{orders, billing, payroll}, []string{"pages"} }))
	const all = "openid orders.read invoices pages"
	code := w.ownCode("audience", orders+" "+billing, "scope", all)
	// None of these refusals spends the code, or the refresh token.
	failsWith(t, w.exchange(code, "resource", payroll), 400, "invalid_target", "not asked for at sign-in")
	failsWith(t, w.exchange(code, "resource", orders, "audience", billing), 400, "invalid_target", "one API")
	token := succeeds(t, w.exchange(code)).Text("refresh_token")
	failsWith(t, w.refresh(token, "resource", payroll), 400, "invalid_target", "not asked for at sign-in")
	for _, scope := range []string{"orders.read orders.write", "orders.read email", "invoices"} {
		failsWith(t, w.refresh(token, "scope", scope), 400, "invalid_scope", "not granted")
	}
	for _, c := range []struct{ resource, scope, aud, want string }{
		{orders, "orders.read", orders, "orders.read"},
		{billing, all, billing, "openid invoices"},
		{w.Issuer, "", w.Issuer, "openid pages"},
		{"", "", orders, "openid orders.read"},
	} {
		reply := w.refresh(token, "resource", c.resource, "scope", c.scope)
		claims := w.accessOf(reply)
		equal(t, "the token", []any{claims["aud"], claims["scope"]}, []any{c.aud, c.want})
		token = reply.JSON().Text("refresh_token")
	}
	equal(t, "the refresh token's scopes", succeeds(t, w.wiki.Call("introspection", "token", token))["scope"], "openid pages orders.read invoices")

	plain := succeeds(t, w.exchange(w.ownCode())).Text("refresh_token")
	failsWith(t, w.refresh(plain, "resource", orders), 400, "invalid_target", "not asked for at sign-in")
}

func TestAPollForAnotherAPISpendsNothing(t *testing.T) {
	w := start(t, withAPIs)
	id := w.beginCIBA("resource", orders)
	check(t, w.alice.Approve(t.Context(), w.pushed(), kiosk))
	failsWith(t, w.pollCIBA(id, "resource", billing), 400, "invalid_target", "not asked for")
	equal(t, "the audience", w.accessOf(w.pollCIBA(id))["aud"], orders)
}

func TestWhatAnAdminWithdrawsFromAnAPIStopsAtOnce(t *testing.T) {
	w := start(t, withAPIs)
	tokens := w.signIn(own, "resource", orders, "scope", "openid orders.read orders.write")
	w.change(func(c *idp.Config) { c.APIs[0].Scopes = []string{"orders.read"} })
	equal(t, "the scope", succeeds(t, w.wiki.Call("introspection", "token", tokens.AccessToken))["scope"], "openid orders.read")
	reply := succeeds(t, w.refresh(tokens.RefreshToken))
	equal(t, "the new token's scope", reply["scope"], "openid orders.read")

	w.change(func(c *idp.Config) { c.Clients[0].APIs = []string{billing} })
	failsWith(t, w.wiki.Userinfo(tokens.AccessToken), 401, "invalid_token", "no longer ask for its API")
	failsWith(t, w.refresh(reply.Text("refresh_token")), 400, "invalid_target", "no longer ask")
}

func TestATokenHasNoMoreOfAnAPIThanThePhoneShowed(t *testing.T) {
	w := start(t, withAPIs, withClient(idp.Client{ID: "blog", Secret: "s"}))
	blog := w.Website(t, "blog")
	wikis, blogs := w.open("resource", orders, "scope", "openid orders.read orders.delete"), w.browser.Get(blog.AuthURL("resource", "new"))
	w.change(func(c *idp.Config) {
		c.APIs[0].Scopes = []string{"orders.read", "orders.delete"}
		c.APIs, c.Clients[1].APIs = append(c.APIs, idp.API{ID: "new"}), []string{"new"}
	})
	finish := func(site *idptest.Website, page *idptest.Page) idptest.Object {
		_, err := w.alice.Scan(t.Context(), page.Payload(), kiosk)
		check(t, err)
		return part(t, site.Exchange(w.browser.Get(page.URL).Response().Get("code")).AccessToken, 1)
	}
	equal(t, "the scope", finish(w.wiki, wikis)["scope"], "openid orders.read")
	equal(t, "the audience", finish(blog, blogs)["aud"], w.Issuer)
}

func TestIDTokensAndAnAPIsTokensOfTheSameTypeStayApart(t *testing.T) {
	w := start(t, withAPIs)
	tokens := w.signIn(own, "audience", billing)
	succeeds(t, w.wiki.Userinfo(tokens.AccessToken))
	failsWith(t, w.wiki.Userinfo(tokens.IDToken), 401, "invalid_token", "malformed")
	equal(t, "an ID token by introspection", succeeds(t, w.wiki.Call("introspection", "token", tokens.IDToken)), idptest.Object{"active": false})
	w.redirectsWith(w.open("id_token_hint", tokens.AccessToken), "invalid_request", "not an ID token")
	contains(t, w.browser.Get(w.Issuer+"/logout?"+url.Values{"id_token_hint": {tokens.AccessToken}}.Encode()).Body, "not an ID token")

	stored := clients.Settings{ID: billing, SecretHash: clients.HashSecret("s"), Grants: machine}
	contains(t, codeOf(w.SaveClient(t, stored)), "an API has the same id")
	stored.ID = "ledger"
	check(t, w.SaveClient(t, stored))
	w.Config.APIs = append(w.Config.APIs, idp.API{ID: "ledger"})
	contains(t, codeOf(w.Provider().Reload(w.Config)), "a client in the database has the same id")
}
