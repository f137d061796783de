package idp_test

import (
	"crypto/rand"
	"crypto/rsa"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestABoundTokenWorksOnlyWithItsKey(t *testing.T) {
	w := start(t)
	key := w.newSigner()
	reply := succeeds(t, key.exchange(w.wiki, w.ownCode()))
	token, bound := reply.Text("access_token"), map[string]any{"jkt": key.thumbprint()}
	found := succeeds(t, w.wiki.Call("introspection", "token", token))
	equal(t, "the binding", []any{reply["token_type"], part(t, token, 1)["cnf"], found["token_type"], found["cnf"]}, []any{"DPoP", bound, "DPoP", bound})

	equal(t, "the user", succeeds(t, key.userinfo(token, "jti", "once"))["name"], "alice")
	replayed := key.userinfo(token, "jti", "once")
	failsWith(t, replayed, 401, "invalid_dpop_proof", "used before")
	contains(t, replayed.Header.Get("WWW-Authenticate"), `DPoP realm="sidekey", error="invalid_dpop_proof"`)
	failsWith(t, w.newSigner().userinfo(token), 401, "invalid_token", "another key")
	failsWith(t, key.userinfo(token, "ath", nil), 401, "invalid_dpop_proof", "ath")
	failsWith(t, w.wiki.Userinfo(token), 401, "invalid_token", "Authorization: DPoP")
	failsWith(t, w.browser.Post(w.Issuer+"/userinfo", url.Values{"access_token": {token}}), 401, "invalid_token", "Authorization: DPoP")
	failsWith(t, key.userinfo(w.signIn(kiosk).AccessToken), 401, "invalid_token", "Authorization: Bearer")

	// A confidential client's refresh token is tied to its credentials, so it can change its key.
	other := w.newSigner()
	next := other.call(w.wiki, "token", "grant_type", "refresh_token", "refresh_token", reply.Text("refresh_token"))
	equal(t, "the new key", w.accessOf(next)["cnf"], map[string]any{"jkt": other.thumbprint()})
}

func TestABadProofIsRefused(t *testing.T) {
	w := frozen(t)
	key := w.newSigner()
	send := func(proofs ...string) *idptest.Page {
		return w.withProof(w.wiki, "/token", proofs, "grant_type", machine[0])
	}
	claims := map[string]any{"jti": "1", "htm": "POST", "htu": w.Issuer + "/token", "iat": w.unixIn(0)}
	signedWith := func(alg jose.SignatureAlgorithm, private, shown any) string {
		with, err := jose.NewSigner(jose.SigningKey{Algorithm: alg, Key: private}, new(jose.SignerOptions).WithType("dpop+jwt").WithHeader("jwk", jose.JSONWebKey{Key: shown}))
		check(t, err)
		token, err := jwt.Signed(with).Claims(claims).Serialize()
		check(t, err)
		return token
	}
	weak, err := rsa.GenerateKey(rand.Reader, 1024)
	check(t, err)
	secret := []byte(strings.Repeat("s", 32))
	for _, c := range [][2]string{
		{"a jti", key.proof("POST", "/token", "jti", nil)},
		{"an iat", key.proof("POST", "/token", "iat", nil)},
		{"htm and htu", key.proof("GET", "/token")},
		{"htm and htu", key.proof("POST", "/userinfo")},
		{"htm and htu", key.proof("POST", "", "htu", "https://other.example/token")},
		{"too far", key.proof("POST", "/token", "iat", w.unixIn(-121*time.Second))},
		{"too far", key.proof("POST", "/token", "iat", w.unixIn(62*time.Second))},
		{"typ dpop+jwt", key.sign("dpop", claims)},
		{"at most", key.proof("POST", "/token", "jti", strings.Repeat("x", 8<<10))},
		{"not signed by its jwk", signedWith(jose.ES256, key.key, w.newSigner().key.Public())},
		{"public jwk", signedWith(jose.ES256, key.key, key.key)},
		{"public jwk", signedWith(jose.HS256, secret, secret)},
		{"1024 bits", signedWith(jose.RS256, weak, weak.Public())},
		{"must be a JWT", ""},
	} {
		failsWith(t, send(c[1]), 400, "invalid_dpop_proof", c[0])
	}
	failsWith(t, send(key.proof("POST", "/token"), key.proof("POST", "/token")), 400, "invalid_dpop_proof", "exactly one")
	succeeds(t, send(key.proof("POST", "", "htu", strings.ToUpper(w.Issuer)+"/token?a=b#c")))
}

func TestAProofIsUsedOnceAcrossReplicas(t *testing.T) {
	w := start(t)
	second, err := idp.New(w.Config)
	check(t, err)
	defer func() { check(t, second.Close()) }()
	replica := httptest.NewServer(second)
	defer replica.Close()
	proof := w.newSigner().proof("POST", "/token")
	equal(t, "the errors", race(10, func(i int) string {
		b := idptest.NewBrowser(t)
		b.Header.Set("DPoP", proof)
		form := url.Values{"grant_type": machine, "client_id": {"wiki"}, "client_secret": {idptest.ClientSecret}}
		return b.Post([]string{w.Issuer, replica.URL}[i%2]+"/token", form).JSON().Text("error")
	}), map[string]int{"": 1, "invalid_dpop_proof": 9})
}

func TestAPublicClientsCodeAndRefreshTokenAreBoundToItsKey(t *testing.T) {
	w := frozen(t, withClient(idp.Client{ID: "spa"}))
	spa, key, thief := w.Website(t, "spa"), w.newSigner(), w.newSigner()
	refreshing := func(token string) []string { return []string{"grant_type", "refresh_token", "refresh_token", token} }
	failsWith(t, key.call(spa, "par", paramsOf(spa, "dpop_jkt", thief.thumbprint())...), 400, "invalid_dpop_proof", "dpop_jkt")
	w.redirectsWith(w.browser.Get(spa.AuthURL("dpop_jkt", "short")), "invalid_request", "dpop_jkt")
	for _, address := range []string{
		w.pushedURL("spa", key.call(spa, "par", paramsOf(spa)...).JSON().Text("request_uri")), spa.AuthURL("dpop_jkt", key.thumbprint()),
	} {
		code := w.approveURL(address).Response().Get("code")
		failsWith(t, thief.exchange(spa, code), 400, "invalid_grant", "bound to a DPoP key")
		failsWith(t, spa.Call("token", exchanging(spa, code)...), 400, "invalid_grant", "bound to a DPoP key")
		first := succeeds(t, key.exchange(spa, code)).Text("refresh_token")
		second := succeeds(t, key.call(spa, "token", refreshing(first)...)).Text("refresh_token")
		w.Clock.Advance(time.Minute)
		// Without the key, a thief can neither use the tokens nor have them revoked.
		for _, token := range []string{first, second} {
			failsWith(t, thief.call(spa, "token", refreshing(token)...), 400, "invalid_grant", "bound to a DPoP key")
			failsWith(t, spa.Call("token", refreshing(token)...), 400, "invalid_grant", "bound to a DPoP key")
		}
		succeeds(t, key.call(spa, "token", refreshing(second)...))
	}

	// A thief who binds a bearer token to their own key is still found out, even within the grace.
	stolen := spa.SignIn(w.browser, w.alice, own).RefreshToken
	thiefs := succeeds(t, thief.call(spa, "token", refreshing(stolen)...)).Text("refresh_token")
	failsWith(t, spa.Call("token", refreshing(stolen)...), 400, "invalid_grant", "used before")
	failsWith(t, thief.call(spa, "token", refreshing(thiefs)...), 400, "invalid_grant", "revoked")
}

func TestRequireDPoPHoldsInEveryGrant(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.RequireDPoP = true }))
	key, device, id := w.newSigner(), w.beginDevice(), w.beginCIBA()
	check(t, w.alice.Approve(t.Context(), w.pushed(), kiosk))
	_, err := w.alice.Scan(t.Context(), device.Text("qr_payload"), kiosk)
	check(t, err)
	for _, form := range [][]string{
		exchanging(w.wiki, w.ownCode()),
		{"grant_type", "refresh_token", "refresh_token", succeeds(t, key.exchange(w.wiki, w.ownCode())).Text("refresh_token")},
		{"grant_type", "client_credentials"},
		{"grant_type", "urn:ietf:params:oauth:grant-type:device_code", "device_code", device.Text("device_code")},
		{"grant_type", "urn:openid:params:grant-type:ciba", "auth_req_id", id},
	} {
		failsWith(t, w.wiki.Call("token", form...), 400, "invalid_request", "DPoP header")
		equal(t, "the key in "+form[1], w.accessOf(key.call(w.wiki, "token", form...))["cnf"], map[string]any{"jkt": key.thumbprint()})
	}
}

func TestAStrangersProofsAreLimitedAtUserinfoToo(t *testing.T) {
	w := frozen(t, withClient(idp.Client{ID: "spa"}), func(c *idp.Config) { c.RateLimits = new(true) })
	spa, key := w.Website(t, "spa"), w.newSigner()
	token := succeeds(t, key.exchange(spa, w.approveURL(spa.AuthURL()).Response().Get("code"))).Text("access_token")
	for range 599 {
		failsWith(t, key.userinfo(token, "jti", nil), 401, "invalid_dpop_proof", "a jti")
	}
	failsWith(t, key.userinfo(token), 429, "temporarily_unavailable", "Too many")
}

func TestAProofsAddressIsCheckedUnderAnIssuerThatNoBrowserWouldWrite(t *testing.T) {
	t.Parallel()
	s := idptest.Start(t, func(c *idp.Config) { c.Issuer = strings.Replace(c.Issuer, "127.0.0.1:", "127.0.0.1:0", 1) })
	w := &world{Server: s, t: t, wiki: s.Website(t, idptest.ClientID)}
	key := w.newSigner()
	succeeds(t, key.call(w.wiki, "token", "grant_type", machine[0]))
	for _, address := range []any{nil, "nonsense", w.Issuer + "/userinfo"} {
		proof := key.proof("POST", "", "htu", address)
		failsWith(t, w.withProof(w.wiki, "/token", []string{proof}, "grant_type", machine[0]), 400, "invalid_dpop_proof", "htm and htu")
	}
}
