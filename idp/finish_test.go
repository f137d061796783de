package idp_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

// lose makes a request whose reply never reaches the browser, and returns that reply.
func (w *world) lose(address string) *idptest.Page {
	w.t.Helper()
	at, err := url.Parse(w.Issuer)
	check(w.t, err)
	twin := idptest.NewBrowser(w.t)
	twin.Client.Jar.SetCookies(at, w.browser.Client.Jar.Cookies(at))
	return twin.Get(address)
}

// approved returns the address of a sign-in page that alice has just approved.
func (w *world) approved(answer phone.Answer) string {
	w.t.Helper()
	page := w.open()
	_, err := w.alice.Scan(w.t.Context(), page.Payload(), answer)
	check(w.t, err)
	return page.URL
}

// wayForward returns the link on a page that ends a sign-in.
func wayForward(page *idptest.Page) string {
	return page.Find(`<a class="button primary" href="([^"]+)"`)
}

func TestAReloadAfterALostReplyReachesTheWebsite(t *testing.T) {
	for name, answer := range map[string]phone.Answer{"kiosk": kiosk, "own computer": own} {
		t.Run(name, func(t *testing.T) {
			w := start(t)
			address := w.approved(answer)
			lost := w.lose(address).Response()
			again := w.browser.Get(address).Response()
			failsWith(t, w.exchange(lost.Get("code")), 400, "invalid_grant", "unknown")
			equal(t, "the state", again.Get("state"), idptest.State)
			w.wiki.Exchange(again.Get("code"))

			signIns, err := w.alice.SignIns(t.Context())
			check(t, err)
			equal(t, "the number of sign-ins", len(signIns), 1)
			equal(t, "single sign-on", w.open("prompt", "none").Response().Has("code"), answer.OwnComputer)
			at, _ := url.Parse(w.Issuer)
			equal(t, "the number of cookies", len(w.browser.Client.Jar.Cookies(at)), map[bool]int{true: 2}[answer.OwnComputer])
		})
	}
}

func TestNoSecondCodeFollowsOneThatWasUsedOrEnded(t *testing.T) {
	for name, meanwhile := range map[string]func(w *world, code string){
		"the website has used it": func(w *world, code string) { w.wiki.Exchange(code) },
		"a minute has passed":     func(w *world, _ string) { w.Clock.Advance(time.Minute) },
		"the phone has ended it": func(w *world, _ string) {
			signIns, err := w.alice.SignIns(w.t.Context())
			check(w.t, err)
			check(w.t, w.alice.EndSignIn(w.t.Context(), signIns[0].ID))
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t)
			address := w.approved(own)
			meanwhile(w, w.lose(address).Response().Get("code"))
			page := w.browser.Get(address)
			equal(t, "the status", page.Status, http.StatusGone)
			equal(t, "the way forward", wayForward(page), "https://wiki.example.com")
			equal(t, "the error of prompt=none", w.open("prompt", "none").Response().Get("error"), "login_required")
		})
	}
}

func TestALostReplyDoesNotUndoALaterSignIn(t *testing.T) {
	w := start(t)
	address := w.approved(kiosk)
	w.lose(address)
	w.signIn(own)
	equal(t, "the status", w.browser.Get(address).Status, http.StatusGone)
	equal(t, "single sign-on", w.open("prompt", "none").Response().Has("code"), true)
}

func TestBackAfterASignInOffersTheWebsite(t *testing.T) {
	w := start(t)
	address := w.approved(kiosk)
	code := w.browser.Get(address).Response().Get("code")
	for _, b := range []*idptest.Browser{w.browser, idptest.NewBrowser(t)} {
		page := b.Get(address)
		equal(t, "the way forward", wayForward(page), "https://wiki.example.com")
		if strings.Contains(page.Body, idptest.State) || strings.Contains(page.Body, "alice") {
			t.Errorf("the page tells too much: %s", page.Body)
		}
	}
	w.wiki.Exchange(code)
}

// callback returns the address at which the upstream sends the browser back, and that of the sign-in page.
func (f federation) callback(changes ...string) (callback, page string) {
	f.t.Helper()
	opened := f.open(changes...)
	address, _ := f.button(opened)
	return upstreamtest.SignIn(f.browser, f.browser.Get(address).Location, "bob").Location, opened.URL
}

// oidc-provider revokes what a code issued if it sees that code again.
func TestAnUpstreamsCallbackCanBeReloaded(t *testing.T) {
	f, _ := federateWith(t, "oidc-provider")
	callback, _ := f.callback("scope", groupsScope)
	f.lose(callback)
	equal(t, "the user", f.tokens(f.browser.Get(callback)).Claims["preferred_username"], "bob")
	equal(t, "the way forward after Back", wayForward(f.browser.Get(callback)), "https://wiki.example.com")
	equal(t, "the lapse", f.nextRecheck("bob"), "")
}

func TestAStepUpAfterAnUpstreamSurvivesALostReply(t *testing.T) {
	f, _ := federateWithMock(t)
	bob := f.selfEnroll("bob")
	callback, first := f.callback("acr_values", level2)
	number := f.lose(callback).Number()
	page := f.browser.Get(callback)
	equal(t, "the number after a reload", page.Number(), number)
	equal(t, "the number after Back", f.browser.Get(first).Number(), number)
	pending, err := bob.Pending(t.Context())
	check(t, err)
	equal(t, "the number of pushes", len(pending), 1)
	check(t, bob.Approve(t.Context(), pending[0], phone.Answer{Number: number}))
	equal(t, "the level", f.tokens(f.browser.Get(page.URL)).Claims["trust_level"], 2)
}

func TestBackDoesNotUndoACancel(t *testing.T) {
	f, _ := federateWithMock(t)
	bob := f.selfEnroll("bob")
	for _, finished := range []bool{false, true} {
		callback, first := f.callback("acr_values", level2)
		page := f.browser.Get(callback)
		pending, err := bob.Pending(t.Context())
		check(t, err)
		check(t, bob.Approve(t.Context(), pending[0], phone.Answer{Number: page.Number()}))
		if finished {
			f.lose(page.URL)
		}
		equal(t, "the error", f.browser.Post(page.URL+"/cancel", nil).Response().Get("error"), "access_denied")
		equal(t, "a code after Back", strings.Contains(f.browser.Get(first).Location, "code="), false)
		equal(t, "the error of prompt=none", f.open("prompt", "none").Response().Get("error"), "login_required")
	}
}

func TestACancelAlsoEndsTheStepUpThatFollowed(t *testing.T) {
	f, _ := federateWithMock(t)
	bob := f.selfEnroll("bob")
	callback, first := f.callback("acr_values", level2)
	f.browser.Get(callback)
	equal(t, "the error", f.browser.Post(first+"/cancel", nil).Response().Get("error"), "access_denied")
	pending, err := bob.Pending(t.Context())
	check(t, err)
	equal(t, "the number of pushes that wait", len(pending), 0)
}

func TestALostReplyGivesNothingToAUserWhoWasShutOutSince(t *testing.T) {
	w := start(t)
	address := w.approved(own)
	w.lose(address)
	w.lockDown("alice")
	equal(t, "the status", w.browser.Get(address).Status, http.StatusGone)
}

func TestAnUpstreamsLinkOnAnAnsweredPageLeadsOn(t *testing.T) {
	f, _ := federateWith(t, "slapd")
	page := f.open()
	address, _ := f.button(page)
	_, err := f.alice.Scan(t.Context(), page.Payload(), kiosk)
	check(t, err)
	equal(t, "the user", f.tokens(f.visit(address, "bob")).Claims["sub"], f.User(t, "alice").ID)
	equal(t, "the way forward", wayForward(f.visit(address, "bob")), "https://wiki.example.com")
}

func TestARefusedUpstreamUserCanGoBackToTheCode(t *testing.T) {
	f, _ := federateWithMock(t)
	refused := f.press("bob", "login_hint", "alice")
	contains(t, refused.Body, "different user")
	f.browser.Get(f.Issuer + wayForward(refused)).Payload()
}
