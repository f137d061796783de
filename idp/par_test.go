package idp_test

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) pushedFor(site *idptest.Website, changes ...string) string {
	w.t.Helper()
	reply := w.push(site, changes...)
	equal(w.t, "the reply", []any{reply.Status, reply.JSON()["expires_in"]}, []any{201, 60})
	return w.pushedURL(site.OAuth.ClientID, reply.JSON().Text("request_uri"))
}

func TestAKioskCannotEditAPushedRequest(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.RequirePAR, c.HomeURL = true, "https://wiki.example.com/home" }))
	edits := url.Values{"acr_values": {level1}, "authorization_details": {"[]"}, "state": {"edited"}, "redirect_uri": {"https://evil.example"}}
	page := w.browser.Get(w.pushedFor(w.wiki, "acr_values", level2, "authorization_details", taxForm) + "&" + edits.Encode())
	for _, secret := range []string{idptest.Nonce, "code_challenge", "the&#43;state"} {
		equal(t, "the page shows "+secret, strings.Contains(page.Body, secret), false)
	}
	equal(t, "where to start again", page.Find(`href="([^"]*)">Start again`), "https://wiki.example.com/home")
	equal(t, "the database shows the request", strings.Contains(w.Stored(t), idptest.Nonce), false)

	asked := w.claim(page.Payload())
	equal(t, "the PIN and the form", []any{asked.Prompt.PIN, asked.Prompt.Form.Title}, []any{"required", "Delivery details"})
	check(t, w.alice.Approve(t.Context(), asked, phone.Answer{PIN: idptest.PIN, Values: map[string]string{"tax_id": taxNumber}}))
	back := w.browser.Get(page.URL).Response()
	equal(t, "the state and the level", []any{back.Get("state"), w.wiki.Exchange(back.Get("code")).Claims["acr"]}, []any{idptest.State, level2})

	w.redirectsWith(w.open(), "invalid_request", "must push")
	w.redirectsWith(w.open("request_uri", "pushed"), "request_uri_not_supported", "pushed authorization")
	w.redirectsWith(w.browser.Get(w.wiki.AuthURL()+"&request_uri=&request_uri=pushed"), "invalid_request", "only one")
}

func TestAPushedRequestYieldsOneCodeWithinItsMinute(t *testing.T) {
	w := frozen(t, withClient(idp.Client{ID: "blog", Secret: "s"}))
	gone := func(page *idptest.Page) {
		t.Helper()
		equal(t, "the status", page.Status, 400)
		contains(t, page.Body, "used, expired or unknown")
	}
	address := w.pushedFor(w.wiki)
	gone(w.browser.Get(strings.Replace(address, "client_id=wiki", "client_id=blog", 1)))
	preloaded := w.browser.Get(address)
	w.wiki.Exchange(w.approveURL(address).Response().Get("code"))
	gone(w.browser.Get(address))
	_, err := w.alice.Scan(t.Context(), preloaded.Payload(), kiosk)
	check(t, err)
	equal(t, "the second page's status", w.browser.Get(preloaded.URL).Status, 410)

	w.signIn(own)
	address = w.pushedFor(w.wiki)
	equal(t, "codes by single sign-on", race(8, func(int) string { return w.browser.Get(address).Location })[""], 7)

	address = w.pushedFor(w.wiki, "prompt", "login")
	slow := w.anew().browser.Get(address)
	w.Clock.Advance(time.Minute)
	gone(w.browser.Get(address))
	_, err = w.alice.Scan(t.Context(), w.browser.Get(slow.URL).Payload(), kiosk)
	check(t, err)
	w.wiki.Exchange(w.browser.Get(slow.URL).Response().Get("code"))
}

func TestAPushIsCheckedAsTheBrowsersRequestWouldBe(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "spa"}))
	failsWith(t, w.push(w.wiki, "client_secret", "wrong"), 401, "invalid_client", "wrong")
	failsWith(t, w.push(w.wiki, "redirect_uri", "https://evil.example"), 400, "invalid_request", "redirect_uri is not among")
	failsWith(t, w.push(w.wiki, "request_uri", "urn:x"), 400, "invalid_request", "cannot hold request_uri")
	failsWith(t, w.push(w.wiki, "request", "signed"), 400, "request_not_supported", "no jwks")
	failsWith(t, w.push(w.wiki, "response_type", "token"), 400, "unsupported_response_type", "code")
	failsWith(t, w.push(w.wiki, "id_token_hint", "x"), 400, "invalid_request", "id_token_hint")
	failsWith(t, w.push(w.wiki, "state", strings.Repeat("x", 17<<10)), 400, "invalid_request", "limit of 16384")

	spa := w.Website(t, "spa")
	for range 300 {
		w.pushedFor(spa)
	}
	failsWith(t, w.push(spa), 429, "temporarily_unavailable", "too many pushed")
	w.pushedFor(w.wiki)
	w.Clock.Advance(time.Minute)
	w.pushedFor(spa)
}

func startSigning(t *testing.T, change func(*idp.Client)) (*world, *idptest.Website, signer) {
	key, jwks := newKey(t)
	bank := idp.Client{ID: "bank", JWKS: jwks, Forms: true, APIs: []string{orders, billing}}
	change(&bank)
	w := start(t, withAPIs, withClient(bank))
	return w, w.Website(t, "bank"), signer{w, key}
}

func TestOnlyWhatIsSignedCountsInARequestObject(t *testing.T) {
	w, bank, key := startSigning(t, func(c *idp.Client) { c.RequireSignedRequests = true })
	object := key.request(bank, "max_age", 300, "resource", []string{billing, orders}, "claims", map[string]any{"id_token": map[string]any{"groups": nil}})
	back := w.approveURL(bank.AuthURL("request", object, "state", "edited", "nonce", "edited")).Response()
	reply := bank.Call("token", exchanging(bank, back.Get("code"), key.assertion("bank")...)...)
	claims := part(t, succeeds(t, reply).Text("id_token"), 1)
	equal(t, "what came back", []any{back.Get("state"), claims["nonce"], claims["groups"], w.accessOf(reply)["aud"]},
		[]any{idptest.State, idptest.Nonce, []string{"staff"}, billing})

	pushed := bank.Call("pushed_authorization_request", append(key.assertion("bank"), "request", key.request(bank))...)
	equal(t, "a pushed one", w.approveURL(w.pushedURL("bank", pushed.JSON().Text("request_uri"))).Response().Has("code"), true)
	w.redirectsWith(w.browser.Get(bank.AuthURL()), "invalid_request", "signed request object")
	for _, expires := range []any{nil, w.unixIn(2 * time.Hour)} {
		w.redirectsWith(w.browser.Get(bank.AuthURL("request", key.request(bank, "exp", expires))), "invalid_request_object", "at most an hour away")
	}
	failsWith(t, w.push(bank, key.assertion("bank")...), 400, "invalid_request", "signed request object")
}

func TestABadRequestObjectIsRefused(t *testing.T) {
	w, bank, key := startSigning(t, func(*idp.Client) {})
	payload := strings.Split(key.request(bank), ".")[1]
	for cause, object := range map[string]string{
		"none of the keys":  w.newSigner().request(bank),
		"must be a JWT":     base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + payload + ".",
		"aud must be":       key.request(bank, "aud", nil),
		"iss and client_id": key.request(bank, "client_id", "wiki"),
		"client's id":       key.request(bank, "iss", "wiki"),
		"expired":           key.request(bank, "exp", w.unixIn(-2*time.Minute)),
		"future":            key.request(bank, "nbf", w.unixIn(2*time.Minute)),
		"cannot hold":       key.request(bank, "request_uri", "pushed"),
		"wrong type":        key.request(bank, "exp", "soon"),
		"typ must be":       key.sign("at+jwt", map[string]any{"aud": w.Issuer}),
	} {
		w.redirectsWith(w.browser.Get(bank.AuthURL("request", object)), "invalid_request_object", cause)
		page := w.browser.Get(bank.AuthURL("request", object, "redirect_uri", "https://evil.example"))
		equal(t, "with another's address", []any{page.Status, page.Location}, []any{400, ""})
	}
	// The browser sees a request object, so that must not authenticate its client.
	for _, stolen := range []string{key.request(bank, "sub", "bank", "jti", "1", "response_type", nil), key.assertion("bank", "response_type", "code")[3]} {
		failsWith(t, w.push(bank, append(key.assertion("bank"), "client_assertion", stolen)...), 401, "invalid_client", "is a request object")
	}
}

func TestTheFAPIProfileHoldsAClientToItsRules(t *testing.T) {
	w, bank, key := startSigning(t, func(c *idp.Client) { c.Profile = "fapi2" })
	push := func(changes ...string) *idptest.Page {
		return w.push(bank, append(key.assertion("bank"), changes...)...)
	}
	w.redirectsWith(w.browser.Get(bank.AuthURL()), "invalid_request", "must push")
	failsWith(t, push("code_challenge", "", "code_challenge_method", ""), 400, "invalid_request", "needs PKCE")
	failsWith(t, push("redirect_uri", "", "scope", "email"), 400, "invalid_request", "no redirect_uri")
	for _, audience := range []any{w.Issuer + "/token", []string{w.Issuer}} {
		failsWith(t, push(key.assertion("bank", "aud", audience)...), 401, "invalid_client", "the one string")
	}
	for _, times := range [][]any{{"nbf", nil}, {"exp", nil}, {"exp", w.unixIn(61 * time.Minute)}} {
		failsWith(t, push("request", key.request(bank, times...)), 400, "invalid_request_object", "at most an hour")
	}

	code := w.approveURL(w.pushedURL("bank", push().JSON().Text("request_uri"))).Response().Get("code")
	failsWith(t, bank.Call("token", exchanging(bank, code, key.assertion("bank")...)...), 400, "invalid_request", "DPoP header")
	first := succeeds(t, key.exchange(bank, code, key.assertion("bank")...))
	next := succeeds(t, key.call(bank, "token", append(key.assertion("bank"), "grant_type", "refresh_token", "refresh_token", first.Text("refresh_token"))...))
	equal(t, "the tokens", []any{next["token_type"], part(t, next.Text("id_token"), 0)["alg"], next["refresh_token"]}, []any{"DPoP", "ES256", first["refresh_token"]})
}

func TestTheFAPIProfileRefusesRS256(t *testing.T) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	check(t, err)
	jwk, err := jose.JSONWebKey{Key: key.Public()}.MarshalJSON()
	check(t, err)
	w := start(t, withClient(idp.Client{ID: "bank", JWKS: string(jwk), Profile: "fapi2", Grants: machine}))
	sign := func(alg jose.SignatureAlgorithm, typ jose.ContentType) string {
		with, err := jose.NewSigner(jose.SigningKey{Algorithm: alg, Key: key}, (&jose.SignerOptions{EmbedJWK: true}).WithType(typ))
		check(t, err)
		token, err := jwt.Signed(with).Claims(map[string]any{
			"iss": "bank", "sub": "bank", "aud": w.Issuer, "jti": rand.Text(), "iat": w.unixIn(0), "exp": w.unixIn(time.Minute), "htm": "POST", "htu": w.Issuer + "/token",
		}).Serialize()
		check(t, err)
		return token
	}
	call := func(assertion, proof jose.SignatureAlgorithm) *idptest.Page {
		form := append(w.newSigner().assertion("bank"), "client_assertion", sign(assertion, "JWT"), "grant_type", machine[0])
		return w.withProof(w.Website(t, "bank"), "/token", []string{sign(proof, "dpop+jwt")}, form...)
	}
	succeeds(t, call(jose.PS256, jose.PS256))
	failsWith(t, call(jose.RS256, jose.PS256), 401, "invalid_client", "PS256 ES256 EdDSA")
	failsWith(t, call(jose.PS256, jose.RS256), 400, "invalid_dpop_proof", "PS256 ES256 EdDSA")
}
