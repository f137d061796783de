package idp_test

import (
	"net/url"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestAMismatchGetsAPageAndNeverARedirect(t *testing.T) {
	w := start(t)
	for _, c := range []struct{ address, says string }{
		{w.wiki.AuthURL("client_id", "Wiki"), "No client"},
		{w.wiki.AuthURL("client_id", ""), "no client_id"},
		{w.wiki.AuthURL("redirect_uri", ""), "no redirect_uri"},
		{w.wiki.AuthURL("redirect_uri", idptest.Callback+"/"), "<code>" + idptest.Callback + "</code>"},
		{w.wiki.AuthURL("redirect_uri", idptest.Callback+"?x=1", "prompt", "none"), "not among"},
		{w.wiki.AuthURL("redirect_uri", "https://other.example/", "response_type", ""), "https://other.example/"},
		{w.wiki.AuthURL() + "&redirect_uri=https://other.example/", "more than once"},
		{w.wiki.AuthURL() + "&x=%zz", "form-encoded"},
	} {
		page := w.browser.Get(c.address)
		equal(t, c.address, []any{page.Status, page.Location}, []any{400, ""})
		contains(t, page.Body, c.says)
	}
}

func TestOtherMistakesGoBackToTheWebsite(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "spa"}), withClient(idp.Client{ID: "tv", Grants: []string{"device_code"}}))
	other := w.Website(t, "spa").SignIn(w.browser, w.alice, kiosk)
	for address, want := range map[string]string{
		w.wiki.AuthURL("response_type", ""):                                            "invalid_request",
		w.wiki.AuthURL("response_type", "code id_token"):                               "unsupported_response_type",
		w.wiki.AuthURL("response_mode", "web_message"):                                 "invalid_request",
		w.wiki.AuthURL("request", "e30.e30."):                                          "request_not_supported",
		w.wiki.AuthURL("request_uri", "https://wiki.example.com/r"):                    "request_uri_not_supported",
		w.wiki.AuthURL("code_challenge_method", "plain"):                               "invalid_request",
		w.wiki.AuthURL("code_challenge_method", ""):                                    "invalid_request",
		w.wiki.AuthURL("code_challenge", "short"):                                      "invalid_request",
		w.wiki.AuthURL("prompt", "none login"):                                         "invalid_request",
		w.wiki.AuthURL("max_age", "-1"):                                                "invalid_request",
		w.wiki.AuthURL("claims", "[1]"):                                                "invalid_request",
		w.wiki.AuthURL("login_hint", "a\x00\"é"):                                       "invalid_request",
		w.wiki.AuthURL("id_token_hint", "junk"):                                        "invalid_request",
		w.wiki.AuthURL("id_token_hint", other.IDToken):                                 "invalid_request",
		w.Website(t, "spa").AuthURL("id_token_hint", other.AccessToken):                "invalid_request",
		w.wiki.AuthURL() + "&scope=email":                                              "invalid_request",
		w.Website(t, "spa").AuthURL("code_challenge", "", "code_challenge_method", ""): "invalid_request",
		w.Website(t, "tv").AuthURL():                                                   "unauthorized_client",
	} {
		got := w.browser.Get(address).Response()
		equal(t, address, []any{got.Get("error"), got.Get("state"), got.Get("iss"), descriptionForm.MatchString(got.Get("error_description"))},
			[]any{want, idptest.State, w.Issuer, true})
	}
}

func TestOptionalAndUnknownParametersDoNoHarm(t *testing.T) {
	w := start(t)
	page := w.wiki.Approve(w.browser, w.alice, kiosk, "nonce", "", "state", "", "code_challenge", "", "code_challenge_method", "",
		"display", "popup", "ui_locales", "se", "claims_locales", "?", "extra", "x", "claims", `{"id_token":[],"userinfo":[]}`, "scope", "email  openid read:all")
	equal(t, "state is there", page.Response().Has("state"), false)
	tokens := succeeds(t, w.exchange(page.Response().Get("code"), "code_verifier", ""))
	equal(t, "scope", tokens["scope"], "email openid")
	equal(t, "nonce", part(t, tokens.Text("id_token"), 1)["nonce"], nil)
}

func TestAuthorizeByPOST(t *testing.T) {
	w := start(t)
	w.signIn(own)
	u, _ := url.Parse(w.wiki.AuthURL())
	w.wiki.Exchange(w.browser.Post(w.Issuer+"/authorize", u.Query()).Response().Get("code"))
}

func TestFormPostCarriesCodesAndErrors(t *testing.T) {
	w := start(t)
	const state = `"><script>&+ é`
	page := w.wiki.Approve(w.browser, w.alice, kiosk, "response_mode", "form_post", "state", state)
	equal(t, "the action", page.Find(`action="([^"]+)"`), idptest.Callback)
	equal(t, "the fields", []string{page.Fields().Get("state"), page.Fields().Get("iss")}, []string{state, w.Issuer})
	w.wiki.Exchange(page.Fields().Get("code"))
	failed := w.open("response_mode", "form_post", "prompt", "none").Fields()
	equal(t, "the fields", []string{failed.Get("error"), failed.Get("iss")}, []string{"login_required", w.Issuer})
	contains(t, w.open("response_mode", "fragment", "prompt", "none").Location, idptest.Callback+"#error=login_required")
}

func TestNativeAppsRedirects(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "app", RedirectURIs: []string{
		"app.example:///oauth-callback", "http://127.0.0.1/cb", "http://[::1]:1/cb?a=b", "https://localhost/tls",
	}}))
	app := w.Website(t, "app")
	w.signIn(own)
	for uri, allowed := range map[string]bool{
		"app.example:///oauth-callback": true, "http://127.0.0.1:50123/cb": true, "http://[::1]:50123/cb?a=b": true,
		"app.example:/oauth-callback": false, "http://localhost:50123/cb": false, "http://127.0.0.1:50123/cb/x": false,
		"http://127.0.0.1:1@other.example/cb": false, "http://user@127.0.0.1/cb": false, "http://127.0.0.1.other.example/cb": false,
		"http://127.0.0.1:99999/cb": false, "http://127.0.0.1:1/cb#x": false, "https://localhost:8443/tls": false, "http://127.0.0.1:1/cb\n": false,
	} {
		page := w.browser.Get(app.AuthURL("redirect_uri", uri))
		equal(t, uri, page.Location != "", allowed)
		if allowed {
			equal(t, "the address is kept", strings.HasPrefix(page.Location, uri), true)
			app.OAuth.RedirectURL = uri
			app.Exchange(page.Response().Get("code"))
		}
	}
}

func TestClaimsFollowScopesAndTheClaimsParameter(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.IDTokenAlg = "ES256" }))
	alice := w.User(t, "alice")
	alice.Name, alice.DisplayName, alice.PhoneNumber, alice.Address = "renamed", "Display Name", "+1 555 0100", "1 Example Street"
	check(t, w.update(alice))

	all := w.signIn(kiosk, "scope", "openid profile email groups address phone")
	equal(t, "alg", part(t, all.IDToken, 0)["alg"], "ES256")
	for _, claims := range []idptest.Object{all.Claims, succeeds(t, w.wiki.Userinfo(all.AccessToken))} {
		for name, want := range map[string]any{
			"sub": alice.ID, "name": "Display Name", "preferred_username": "renamed", "email_verified": true, "groups": []string{"staff"},
			"address": idptest.Object{"formatted": "1 Example Street"}, "phone_number": "+1 555 0100", "phone_number_verified": false,
		} {
			equal(t, name, claims[name], want)
		}
	}

	ask := []string{"scope", "openid", "claims", `{"id_token":{"email":null},"userinfo":{"name":{"essential":true},"unknown":null}}`}
	equal(t, "what the phone shows", w.claim(w.open(ask...).Payload()).Prompt.Shares, []string{"profile", "email"})
	few := w.signIn(kiosk, ask...)
	equal(t, "the ID token", []any{few.Claims["email"], few.Claims["name"]}, []any{"alice@example.com", nil})
	equal(t, "userinfo", succeeds(t, w.wiki.Userinfo(few.AccessToken)), idptest.Object{"sub": alice.ID, "name": "Display Name"})
}
