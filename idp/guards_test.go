package idp_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const hostile = `<img src=x onerror=alert(1)>"'`

func TestEveryPageIsGuardedAndKeepsNamesAsText(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.Name = hostile }))
	w.wiki.SignIn(w.browser, w.NewPhone(t, hostile), own)
	for _, page := range []*idptest.Page{
		w.open("login_hint", hostile, "prompt", "login"), w.open("client_id", hostile), w.open("redirect_uri", hostile),
		w.open("response_mode", "form_post", "state", hostile), w.logout("client_id", "wiki", "state", hostile),
		w.browser.Get(w.Issuer + "/device?user_code=" + url.QueryEscape(hostile)),
	} {
		contains(t, page.Body, "&lt;img src=x")
		equal(t, "markup got through", strings.Contains(page.Body, "<img src=x"), false)
	}
	for _, path := range []string{"/", "/phone/", "/device", "/logout", "/nothing", "/static/../go.mod", "/static/icon.svg"} {
		h := w.browser.Get(w.Issuer + path).Header
		for _, rule := range []string{"default-src 'none'", "script-src 'self';", "frame-ancestors 'none'", "base-uri 'none'"} {
			contains(t, h.Get("Content-Security-Policy"), rule)
		}
		equal(t, path, []string{h.Get("X-Frame-Options"), h.Get("X-Content-Type-Options")}, []string{"DENY", "nosniff"})
	}
}

func TestLongParametersAreRefused(t *testing.T) {
	w := start(t)
	long := strings.Repeat("x", 16<<10)
	page := w.open("state", long)
	equal(t, "in a query", page.Status, 414)
	contains(t, page.Body, "16384 bytes")
	equal(t, "in a form", w.browser.Post(w.Issuer+"/authorize", url.Values{"state": {long}}).Status, 413)
}

func TestOtherOriginsGetNoCookies(t *testing.T) {
	w := start(t)
	w.browser.Header.Set("Origin", "https://app.example")
	w.browser.Header.Set("Access-Control-Request-Method", "POST")
	for path, want := range map[string]string{"/token": "*", "/userinfo": "*", "/jwks": "*", "/introspect": "", "/authorize": "", "/phone/api/me": ""} {
		h := w.browser.Do(http.MethodOptions, w.Issuer+path, "").Header
		equal(t, path, h.Get("Access-Control-Allow-Origin")+h.Get("Access-Control-Allow-Credentials"), want)
	}
}

func TestCookiesOnHTTPS(t *testing.T) {
	t.Parallel()
	for issuer, want := range map[string]string{"https://id.example.com": "__Host-", "https://example.com/id": "__Secure-"} {
		p, err := idp.New(idp.Config{Issuer: issuer, DataDir: t.TempDir(), Clients: []idp.Client{{ID: "a", Secret: "s", RedirectURIs: []string{idptest.Callback}}}})
		check(t, err)
		reply := httptest.NewRecorder()
		p.ServeHTTP(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, issuer+"/authorize?client_id=a&response_type=code&redirect_uri="+idptest.Callback, nil))
		check(t, p.Close())
		contains(t, reply.Header().Get("Set-Cookie"), want+"sidekey_request_")
		contains(t, reply.Header().Get("Set-Cookie"), "HttpOnly; Secure; SameSite=Lax")
	}
}

func limited(c *idp.Config) { c.RateLimits = nil }

func TestAFloodOfPagesIsRefusedWhateverItClaimsToBe(t *testing.T) {
	w := frozen(t, limited)
	w.browser.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	statuses := map[int]int{}
	for i := range 310 {
		w.browser.Header.Set("X-Forwarded-For", "203.0.113."+strconv.Itoa(i%250))
		statuses[w.open().Status]++
	}
	equal(t, "the statuses", statuses, map[int]int{303: 300, 429: 10})
	equal(t, "Retry-After", w.open().Header.Get("Retry-After"), "1")
	failsWith(t, w.wiki.Call("device_authorization"), 429, "temporarily_unavailable", "Try again")
}

func TestGuessingASecretIsLimitedForThatAddressAlone(t *testing.T) {
	w := frozen(t, limited, func(c *idp.Config) { c.TrustedProxies = []string{"127.0.0.1"} })
	for range 100 {
		succeeds(t, w.basic("wiki", idptest.ClientSecret))
	}
	equal(t, "the errors", race(70, func(int) string { return w.basic("wiki", "guess").JSON().Text("error") }),
		map[string]int{"invalid_client": 60, "temporarily_unavailable": 10})
	equal(t, "the right secret, from there", w.basic("wiki", idptest.ClientSecret).Status, 429)
	w.browser.Header.Set("X-Forwarded-For", "203.0.113.7")
	succeeds(t, w.browser.Post(w.Issuer+"/token", url.Values{"grant_type": machine, "client_id": {"wiki"}, "client_secret": {idptest.ClientSecret}}))
}

func TestNoSecretReachesTheDatabaseOrTheLog(t *testing.T) {
	w := start(t)
	link := w.AddUser(t, "bob")
	code := w.wiki.Approve(w.browser, w.alice, phone.Answer{PIN: idptest.PIN, OwnComputer: true}).Response().Get("code")
	tokens, device := w.wiki.Exchange(code), w.beginDevice()
	page := w.open("prompt", "login", "id_token_hint", tokens.IDToken)
	master, err := os.ReadFile(filepath.Join(w.Config.DataDir, "master.key"))
	check(t, err)
	secrets := []string{
		link[strings.Index(link, "=")+1:], code, tokens.AccessToken, tokens.RefreshToken, tokens.IDToken, idptest.ClientSecret,
		page.ShortCode(), device.Text("device_code"), device.Text("user_code"), strings.TrimSpace(string(master)),
	}
	issuer, _ := url.Parse(w.Issuer)
	for _, cookie := range w.browser.Client.Jar.Cookies(issuer) {
		secrets = append(secrets, cookie.Value)
	}
	kept := w.Log.String() + w.Stored(t)
	contains(t, kept, "alice@example.com")
	for _, secret := range secrets {
		equal(t, secret+" is kept", strings.Contains(kept, secret), false)
	}
}

func TestOneAddressCannotHoldEveryUpload(t *testing.T) {
	w := frozen(t, limited, func(c *idp.Config) { c.TrustedProxies = []string{"127.0.0.1"} })
	for range 4 {
		conn, err := net.Dial("tcp", strings.TrimPrefix(w.Issuer, "http://"))
		check(t, err)
		defer conn.Close()
		// The server asks for the body once it has given the upload a slot.
		fmt.Fprint(conn, "POST /phone/api/read HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\nExpect: 100-continue\r\n\r\n")
		line, _ := bufio.NewReader(conn).ReadString('\n')
		contains(t, line, "100 Continue")
	}
	read := func() any { return w.browser.Do(http.MethodPost, w.Issuer+"/phone/api/read", "x").JSON()["error"] }
	equal(t, "a fifth upload", read(), "rate_limited")
	w.browser.Header.Set("X-Forwarded-For", "203.0.113.7")
	equal(t, "an upload from elsewhere", read(), "bad_image")
}
