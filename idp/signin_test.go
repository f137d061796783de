package idp_test

import (
	"bufio"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestAUserSignsInByScanningThePage(t *testing.T) {
	for name, path := range map[string]string{"at the root": "", "under a path": "/auth/id"} {
		t.Run(name, func(t *testing.T) {
			w := start(t, func(c *idp.Config) { c.Issuer += path })
			page := w.open()
			image, err := base64.StdEncoding.DecodeString(page.Find(`src="data:image/png;base64,([^"]+)"`))
			check(t, err)
			payload, err := qr.Read(image, qr.Limits{Bytes: 1 << 20, Pixels: 1 << 20})
			check(t, err)

			r := w.claim(payload)
			p := r.Prompt
			equal(t, "the prompt", []any{p.User, p.Client.Name, p.Client.Origin, p.Browser, p.Address, p.Shares, p.PIN, p.OtherNetwork},
				[]any{"alice", "Team wiki", "https://wiki.example.com", "Firefox on Windows", "127.0.0.1", []string{"profile", "email"}, "none", false})
			check(t, w.alice.Approve(t.Context(), r, kiosk))

			response := w.browser.Get(page.URL).Response()
			equal(t, "state", response.Get("state"), idptest.State)
			equal(t, "iss", response.Get("iss"), w.Issuer)
			tokens := w.wiki.Exchange(response.Get("code"))
			for claim, want := range map[string]any{
				"sub": w.User(t, "alice").ID, "nonce": idptest.Nonce, "acr": level1, "trust_level": 1, "amr": []string{"swk", "user", "mca"},
				"preferred_username": "alice", "email": "alice@example.com", "email_verified": true, "groups": nil,
			} {
				equal(t, claim, tokens.Claims[claim], want)
			}
			equal(t, "the ID token's alg", part(t, tokens.IDToken, 0)["alg"], "RS256")
			equal(t, "userinfo's email", succeeds(t, w.wiki.Userinfo(tokens.AccessToken))["email"], "alice@example.com")
			for _, file := range []string{"/", "/phone/", "/phone/main.js", "/static/style.css", "/healthz", "/readyz"} {
				equal(t, file, w.browser.Get(w.Issuer+file).Status, 200)
			}
		})
	}
}

func TestAProxyMayStripTheIssuersPath(t *testing.T) {
	w := start(t, func(c *idp.Config) { c.Issuer += "/auth" })
	found := succeeds(t, w.browser.Get(strings.TrimSuffix(w.Issuer, "/auth")+"/.well-known/openid-configuration"))
	equal(t, "token_endpoint", found["token_endpoint"], w.Issuer+"/token")
}

func TestNothingStaysOnAKiosk(t *testing.T) {
	w := start(t)
	tokens := w.signIn(kiosk, "scope", "openid offline_access")
	equal(t, "the refresh token", tokens.RefreshToken, "")
	issuer, _ := url.Parse(w.Issuer)
	equal(t, "the cookies left", w.browser.Client.Jar.Cookies(issuer), []any{})
	equal(t, "a silent sign-in", w.open("prompt", "none").Response().Get("error"), "login_required")
}

func TestAnOwnComputerStaysSignedIn(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	first := w.signIn(own)
	shop := w.Website(t, "shop")
	second := shop.Exchange(w.browser.Get(shop.AuthURL("prompt", "none")).Response().Get("code"))
	equal(t, "sid", second.Claims["sid"], first.Claims["sid"])
	equal(t, "auth_time", second.Claims["auth_time"], first.Claims["auth_time"])
	list, err := w.alice.SignIns(t.Context())
	check(t, err)
	equal(t, "the phone's list", []any{len(list), list[0].Clients, list[0].Open, list[0].OwnComputer},
		[]any{1, []string{"shop", "Team wiki"}, true, true})

	w.Clock.Advance(14*24*time.Hour + time.Second)
	equal(t, "after the session's life", w.open("prompt", "none").Response().Get("error"), "login_required")
}

func TestOnlyTheBrowserThatBeganCanFinish(t *testing.T) {
	w := start(t)
	page := w.open()
	_, err := w.alice.Scan(t.Context(), page.Payload(), own)
	check(t, err)

	other := idptest.NewBrowser(t)
	own := other.Get(w.wiki.AuthURL())
	issuer, _ := url.Parse(w.Issuer)
	for _, planted := range []bool{false, true} {
		if planted { // Its own request's secret, under the name of the approved one.
			id := page.URL[strings.LastIndex(page.URL, "/")+1:]
			secret := other.Client.Jar.Cookies(issuer)[0].Value
			other.Client.Jar.SetCookies(issuer, []*http.Cookie{{Name: "sidekey_request_" + id, Value: secret}})
		}
		for _, got := range []*idptest.Page{
			other.Get(page.URL), other.Post(page.URL, nil), other.Get(page.URL + "/status"), other.Get(page.URL + "/events"),
			other.Post(page.URL+"/code", nil), other.Post(page.URL+"/cancel", nil),
		} {
			equal(t, got.URL, got.Status, 403)
		}
	}
	equal(t, "its own page", other.Get(own.URL).Status, 200)
	w.wiki.Exchange(w.browser.Get(page.URL).Response().Get("code"))
}

func TestContinueWorksWithoutScripts(t *testing.T) {
	w := start(t)
	page := w.browser.Post(w.open().URL, nil)
	contains(t, page.Body, "has not answered yet")
	_, err := w.alice.Scan(t.Context(), strings.ToLower(page.ShortCode()), kiosk)
	check(t, err)
	w.wiki.Exchange(w.browser.Post(page.URL, nil).Response().Get("code"))
}

func TestThePageHearsEachChangeAsAnEvent(t *testing.T) {
	w := start(t)
	page := w.open()
	r, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, page.URL+"/events", nil)
	stream, err := w.browser.Client.Do(r)
	check(t, err)
	defer stream.Body.Close()
	lines := bufio.NewScanner(stream.Body)
	hears := func(state string) {
		t.Helper()
		lines.Scan()
		equal(t, "the event", lines.Text(), `data: {"state":"`+state+`"}`)
		lines.Scan()
		equal(t, "the polled state", w.browser.Get(page.URL + "/status").JSON()["state"], state)
	}
	hears("pending")
	request := w.claim(page.Payload())
	hears("claimed")
	check(t, w.alice.Approve(t.Context(), request, kiosk))
	hears("approved")
	equal(t, "more on the stream", lines.Scan(), false)
}

func TestADenialOrCancelGoesBackToTheWebsite(t *testing.T) {
	w := start(t)
	page := w.open()
	check(t, w.alice.Deny(t.Context(), w.claim(page.Payload()), true))
	response := w.browser.Get(page.URL).Response()
	equal(t, "the response", []string{response.Get("error"), response.Get("state"), response.Get("iss")}, []string{"access_denied", idptest.State, w.Issuer})
	equal(t, "the audit trail", w.events(), []string{"not_me", "alice", "wiki"})

	page = w.open()
	r := w.claim(page.Payload())
	equal(t, "a cancel", w.browser.Post(page.URL+"/cancel", nil).Response().Get("error"), "access_denied")
	refusedAs(t, w.alice.Approve(t.Context(), r, kiosk), "request_gone")
}

func TestAnApprovalLeftLyingExpires(t *testing.T) {
	w := start(t)
	page := w.open()
	_, err := w.alice.Scan(t.Context(), page.Payload(), kiosk)
	check(t, err)
	w.Clock.Advance(time.Minute)
	late := w.browser.Get(page.URL)
	equal(t, "the state", late.Find(`data-state="(\w+)"`), "expired")
	again := w.browser.Get(w.Issuer + late.Find(`href="(/authorize[^"]+)"`))
	equal(t, "after Start again", again.Find(`data-state="(\w+)"`), "pending")
}

func TestAnApprovalDiesWithItsPhone(t *testing.T) {
	w := start(t)
	page := w.open()
	_, err := w.alice.Scan(t.Context(), page.Payload(), kiosk)
	check(t, err)
	check(t, w.alice.Remove(t.Context()))
	equal(t, "the page", w.browser.Get(page.URL).Status, 410)
}

func TestTwoTabsSignInSideBySide(t *testing.T) {
	w := start(t)
	first, second := w.open("state", "first"), w.open("state", "second")
	for state, page := range map[string]*idptest.Page{"first": first, "second": second} {
		_, err := w.alice.Scan(t.Context(), page.Payload(), kiosk)
		check(t, err)
		equal(t, "state", w.browser.Get(page.URL).Response().Get("state"), state)
	}
	for range 30 {
		w.open()
	}
	issuer, _ := url.Parse(w.Issuer)
	equal(t, "cookies after 30 pages", len(w.browser.Client.Jar.Cookies(issuer)), 20)
}

func TestSigningInOnThePhoneItselfIsOneChannel(t *testing.T) {
	w := start(t)
	w.alice.HTTPClient = w.browser.Client
	equal(t, "amr", w.signIn(kiosk).Claims["amr"], []string{"swk", "user"})
}

func TestASignInSurvivesARestart(t *testing.T) {
	w := start(t)
	page := w.open()
	w.Restart(t)
	_, err := w.alice.Scan(t.Context(), page.Payload(), phone.Answer{OwnComputer: true})
	check(t, err)
	w.Restart(t)
	code := w.browser.Get(page.URL).Response().Get("code")
	w.Restart(t)
	tokens := w.wiki.Exchange(code)
	w.Restart(t)
	succeeds(t, w.wiki.Userinfo(tokens.AccessToken))
	succeeds(t, w.refresh(tokens.RefreshToken))
}

func TestARedirectURIRemovedMeanwhileGetsNoCode(t *testing.T) {
	w := start(t)
	page := w.open()
	_, err := w.alice.Scan(t.Context(), page.Payload(), kiosk)
	check(t, err)
	w.Restart(t, changeWiki(func(c *idp.Client) { c.RedirectURIs = []string{"https://new.example.com/"} }))
	after := w.browser.Get(page.URL)
	equal(t, "the reply", []any{after.Status, after.Location}, []any{400, ""})
}

func TestTheAppOpensAtTheIssuersOwnLoopbackName(t *testing.T) {
	w := start(t)
	page := w.browser.Get(strings.Replace(w.Issuer, "127.0.0.1", "localhost", 1) + "/phone/")
	equal(t, "the redirect", page.Location, w.Issuer+"/phone/")
}
