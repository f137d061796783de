package idp_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) code(changes ...string) string {
	w.t.Helper()
	return w.wiki.Approve(w.browser, w.alice, own, append(changes, "prompt", "login")...).Response().Get("code")
}

func TestOfFiftyParallelExchangesOneWins(t *testing.T) {
	w := start(t)
	code := w.code()
	equal(t, "the errors", race(50, func(int) string { return w.exchange(code).JSON().Text("error") }),
		map[string]int{"": 1, "invalid_grant": 49})
}

func TestAReplayedCodeRevokesWhatItIssued(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "spa"}))
	code := w.code()
	tokens, unrelated := w.wiki.Exchange(code), w.wiki.Exchange(w.code())
	w.Clock.Advance(5 * time.Minute)
	failsWith(t, w.exchange(code, "client_id", "spa", "client_secret", ""), 400, "invalid_grant", "another client")
	failsWith(t, w.exchange(code, "code_verifier", ""), 400, "invalid_grant", "code_verifier")
	succeeds(t, w.wiki.Userinfo(tokens.AccessToken))
	failsWith(t, w.exchange(code), 400, "invalid_grant", "used before")
	failsWith(t, w.wiki.Userinfo(tokens.AccessToken), 401, "invalid_token", "revoked")
	failsWith(t, w.refresh(tokens.RefreshToken), 400, "invalid_grant", "revoked")
	succeeds(t, w.wiki.Userinfo(unrelated.AccessToken))
}

func TestACodeIsBoundToItsRequest(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	code := w.code()
	failsWith(t, w.exchange(code, "code_verifier", ""), 400, "invalid_grant", "code_verifier is missing")
	failsWith(t, w.exchange(code, "code_verifier", idptest.Verifier+"x"), 400, "invalid_grant", "does not match")
	failsWith(t, w.exchange(code, "redirect_uri", idptest.Callback+"x"), 400, "invalid_grant", "redirect_uri")
	failsWith(t, w.exchange(code, "redirect_uri", ""), 400, "invalid_request", "redirect_uri")
	failsWith(t, w.exchange(code, "client_id", "shop", "client_secret", "s"), 400, "invalid_grant", "another client")
	reply := w.exchange(code)
	succeeds(t, reply)
	equal(t, "Cache-Control", reply.Header.Get("Cache-Control"), "no-store")

	bare := w.code("code_challenge", "", "code_challenge_method", "")
	failsWith(t, w.exchange(bare), 400, "invalid_grant", "no code_challenge")
	w.Clock.Advance(time.Minute)
	failsWith(t, w.exchange(bare, "code_verifier", ""), 400, "invalid_grant", "expired")
}

func TestTheTokenEndpointRefusesAsTheRFCSays(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	endpoint, login := w.Issuer+"/token", "client_id=wiki&client_secret=wiki-secret"
	post := func(body string) *idptest.Page { return w.browser.Do(http.MethodPost, endpoint, body) }
	failsWith(t, w.browser.Get(endpoint+"?grant_type=client_credentials&"+login), 405, "invalid_request", "POST")
	failsWith(t, w.browser.Post(endpoint+"?"+login, url.Values{"grant_type": {"client_credentials"}}), 401, "invalid_client", "names no client")
	failsWith(t, post(login), 400, "invalid_request", "grant_type")
	failsWith(t, post(login+"&grant_type=password"), 400, "unsupported_grant_type", "discovery")
	failsWith(t, post(login+"&grant_type=urn:ietf:params:oauth:grant-type:jwt-bearer&assertion=x"), 400, "unsupported_grant_type", "discovery")
	failsWith(t, post(login+"&grant_type=refresh_token&refresh_token=a&refresh_token=b"), 400, "invalid_request", "more than once")
	failsWith(t, post("client_id=shop&client_secret=s&grant_type=client_credentials"), 400, "unauthorized_client", "client_credentials")
	failsWith(t, post(login+"&x="+strings.Repeat("x", 64<<10)), 413, "invalid_request", "65536 bytes")
	w.browser.Header.Set("Content-Type", "application/json")
	failsWith(t, post(`{"grant_type":"client_credentials"}`), 400, "invalid_request", "must be a form")
}

func TestAnAccessTokenFollowsRFC9068(t *testing.T) {
	w := start(t)
	tokens := w.signIn(kiosk)
	equal(t, "typ", part(t, tokens.AccessToken, 0)["typ"], "at+jwt")
	claims := part(t, tokens.AccessToken, 1)
	equal(t, "the claims", []any{claims["iss"], claims["aud"], claims["sub"], claims["client_id"], claims["scope"], claims["auth_time"]},
		[]any{w.Issuer, w.Issuer, tokens.Claims["sub"], "wiki", "openid profile email", tokens.Claims["auth_time"]})
	if _, err := w.wiki.Verifier.Verify(t.Context(), tokens.AccessToken); err == nil {
		t.Error("the access token passed as an ID token")
	}
	failsWith(t, w.wiki.Userinfo(tokens.IDToken), 401, "invalid_token", "not from this server")
}

func TestUserinfoTakesTheTokenInTheHeaderOrTheBody(t *testing.T) {
	w := start(t)
	token, endpoint := w.signIn(kiosk).AccessToken, w.Issuer+"/userinfo"
	form, b := url.Values{"access_token": {token}}, idptest.NewBrowser(t)
	succeeds(t, b.Post(endpoint, form))
	none := b.Get(endpoint + "?" + form.Encode())
	equal(t, "a token in the query", []any{none.Status, none.Header.Get("WWW-Authenticate")},
		[]any{401, `Bearer realm="sidekey"`})
	b.Header.Set("Authorization", "bearer "+token)
	succeeds(t, b.Get(endpoint))
	succeeds(t, b.Post(endpoint, nil))
	failsWith(t, b.Post(endpoint, form), 400, "invalid_request", "both")

	plain := succeeds(t, w.exchange(w.code("scope", "email")))
	equal(t, "an ID token without openid", plain["id_token"], nil)
	failsWith(t, w.wiki.Userinfo(plain.Text("access_token")), 403, "insufficient_scope", "openid")
	w.Clock.Advance(15 * time.Minute)
	contains(t, b.Get(endpoint).Header.Get("WWW-Authenticate"), `error="invalid_token", error_description="the access token has expired"`)
}

func TestClientCredentials(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.Scopes = []string{"read", "write"} }))
	ask := func(scope string) *idptest.Page {
		return w.wiki.Call("token", "grant_type", "client_credentials", "scope", scope)
	}
	equal(t, "by default", succeeds(t, ask(""))["scope"], "read write")
	failsWith(t, ask("admin"), 400, "invalid_scope", "admin")
	tokens := succeeds(t, ask("openid read"))
	equal(t, "the response", []any{tokens["scope"], tokens["id_token"], tokens["refresh_token"]}, []any{"read", nil, nil})
	equal(t, "sub", succeeds(t, w.wiki.Call("introspection", "token", tokens.Text("access_token")))["sub"], "wiki")
	failsWith(t, w.wiki.Userinfo(tokens.Text("access_token")), 403, "insufficient_scope", "user's")
}

func TestIntrospectionAndRevocation(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}), withClient(idp.Client{ID: "api", Secret: "s", Introspect: true}), withClient(idp.Client{ID: "spa"}))
	shop, api := w.Website(t, "shop"), w.Website(t, "api")
	tokens := w.signIn(own)
	inactive := func(site *idptest.Website, token string) {
		t.Helper()
		equal(t, "the introspection", succeeds(t, site.Call("introspection", "token", token)),
			map[string]any{"active": false})
	}
	for _, got := range []*idptest.Page{
		w.wiki.Call("introspection", "token", tokens.AccessToken), api.Call("introspection", "token", tokens.AccessToken),
		w.wiki.Call("introspection", "token", tokens.RefreshToken, "token_type_hint", "access_token"),
	} {
		equal(t, "active", succeeds(t, got)["active"], true)
		for _, claim := range []string{"sub", "acr", "amr", "auth_time", "trust_level", "sid"} {
			equal(t, claim, got.JSON()[claim], tokens.Claims[claim])
		}
	}
	inactive(shop, tokens.AccessToken)
	inactive(api, tokens.RefreshToken)
	inactive(w.wiki, tokens.IDToken)
	failsWith(t, w.Website(t, "spa").Call("introspection", "token", "x"), 401, "invalid_client", "authenticates")

	succeeds(t, w.wiki.Call("revocation", "token", "unknown"))
	failsWith(t, shop.Call("revocation", "token", tokens.AccessToken), 400, "invalid_grant", "another client")
	failsWith(t, shop.Call("revocation", "token", tokens.RefreshToken), 400, "invalid_grant", "another client")
	for range 2 {
		succeeds(t, w.wiki.Call("revocation", "token", tokens.AccessToken))
	}
	inactive(w.wiki, tokens.AccessToken)
	next := succeeds(t, w.refresh(tokens.RefreshToken))
	inactive(w.wiki, tokens.RefreshToken)
	succeeds(t, w.wiki.Call("revocation", "token", next.Text("refresh_token")))
	inactive(w.wiki, next.Text("refresh_token"))
	inactive(w.wiki, next.Text("access_token"))
}

func TestABackEndMayUseAnInternalHostName(t *testing.T) {
	w := start(t)
	b := idptest.NewBrowser(t)
	b.Client.Transport = roundTripper(func(r *http.Request) (*http.Response, error) {
		r.Host = "sidekey.internal:8080"
		return http.DefaultTransport.RoundTrip(r)
	})
	equal(t, "the issuer", succeeds(t, b.Get(w.Issuer+"/.well-known/openid-configuration"))["issuer"], w.Issuer)
	succeeds(t, b.Get(w.Issuer+"/jwks"))
	tokens := succeeds(t, b.Post(w.Issuer+"/token", idptest.Set(url.Values{}, "client_id", "wiki", "client_secret", idptest.ClientSecret,
		"grant_type", "authorization_code", "code", w.code(), "redirect_uri", idptest.Callback, "code_verifier", idptest.Verifier)))
	equal(t, "iss", part(t, tokens.Text("id_token"), 1)["iss"], w.Issuer)
	succeeds(t, b.Post(w.Issuer+"/userinfo", url.Values{"access_token": {tokens.Text("access_token")}}))
}
