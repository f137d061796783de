package e2e

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/cdptest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// With a session there, the upstream answers with redirects alone, so the sign-in page
// is still on the screen when its request is approved.
func TestTwentySignInsWithAndWithoutASessionAtTheUpstream(t *testing.T) {
	f := newFederation(t, oidcProvider, onLocalhost)
	computer := newBrowser(t, desktop)
	for round := range 20 {
		cdptest.Call(computer, network.ClearBrowserCookies, struct{}{})
		login := f.begin(computer)
		f.signInUpstream(computer)
		login.finish(1)

		cdptest.Call(computer, network.DeleteCookies, network.DeleteCookiesParams{Name: "sidekey_session", URL: f.Issuer})
		login = f.begin(computer)
		// An admin's template may give the link a target that means the same page.
		computer.Do(`(target) => { document.querySelector("a.upstream").target = target }`, []string{"", "_top"}[round%2])
		computer.press("Sign in with Corp")
		login.finish(1)
	}
	cdptest.Run(computer, chromedp.NavigateBack())
	computer.See("Sign-in finished")
	computer.audit("signin-finished")
	computer.press("Go to Team wiki")
	cdptest.Await[bool](computer, "website", `() => location.hostname === "127.0.0.1" && location.pathname === "/"`)
}

func TestAPageThatWasNotLeftAfterAllOffersToContinue(t *testing.T) {
	w := newWorld(t)
	computer := newBrowser(t, desktop)
	login := w.begin(computer)
	payload := computer.payload()
	// A browser stays on its page when a navigation ends in 204.
	computer.Do(`(address) => location.assign(address)`, serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusNoContent)
	}))
	computer.See("continue here")
	computer.audit("signin-not-left")
	w.approve(payload, phone.Answer{})
	computer.press("Continue")
	login.finish(1)
}

func TestWhatAnAdminsTemplateAddsDoesNotStopThePage(t *testing.T) {
	w := newWorld(t)
	for _, html := range []string{
		`<a href="#">Help</a>`, `<a href="/static/icon.svg" download>Help</a>`, `<a href="mailto:help@example.com">Help</a>`,
		`<dialog open><form method="dialog"><button>Help</button></form></dialog>`,
	} {
		computer := newBrowser(t, desktop)
		login := w.begin(computer)
		computer.Do(`(html) => document.querySelector("#signin").insertAdjacentHTML("afterbegin", html)`, html)
		computer.press("Help")
		w.approve(computer.payload(), phone.Answer{})
		login.finish(1)
	}
}

func TestAReloadWhileTheWebsiteIsSlowHasAWayForward(t *testing.T) {
	w := newWorld(t)
	arrived := make(chan struct{}, 1)
	w.Restart(t, redirectTo(serve(t, func(_ http.ResponseWriter, r *http.Request) {
		arrived <- struct{}{}
		<-r.Context().Done()
	})))
	w.website = w.Website(t, idptest.ClientID)
	computer := newBrowser(t, desktop)
	w.begin(computer)
	address := computer.location()
	w.approve(computer.payload(), phone.Answer{})
	<-arrived
	cdptest.Call(computer, page.Navigate, page.NavigateParams{URL: address})
	computer.See("Go to Team wiki")
}

// losingACode returns a world that never delivers its first reply with a code, and that code.
// instead stands for the network meanwhile.
func losingACode(t *testing.T, instead func(*http.Request)) (*world, <-chan string) {
	var struck atomic.Bool
	behind, lost := newWorld(t), make(chan string, 1)
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) {
		sidekey := behind.Provider()
		if r.Header.Get("Sec-Fetch-Mode") != "navigate" {
			sidekey.ServeHTTP(w, r)
			return
		}
		reply := httptest.NewRecorder()
		sidekey.ServeHTTP(reply, r)
		if to, err := reply.Result().Location(); err == nil && to.Query().Has("code") && !struck.Swap(true) {
			lost <- to.Query().Get("code")
			instead(r)
			panic(http.ErrAbortHandler)
		}
		maps.Copy(w.Header(), reply.Header())
		w.WriteHeader(reply.Code)
		_, _ = reply.Body.WriteTo(w)
	})
	behind.Restart(t, func(c *idp.Config) { c.Issuer = proxy }, onLocalhost)
	behind.website = behind.Website(t, idptest.ClientID)
	return behind, lost
}

func TestALostReplyStillLeadsToTheWebsiteWithOneCode(t *testing.T) {
	hang := func(r *http.Request) { <-r.Context().Done() }
	for name, tc := range map[string]struct {
		network func(*http.Request)
		scripts bool
		then    func(b *browser, pressAgain func())
	}{
		// Chromium itself asks again if a connection that it has used before is dropped.
		"a dropped connection": {func(*http.Request) {}, true, func(*browser, func()) {}},
		"a reload":             {hang, true, func(b *browser, _ func()) { cdptest.Call(b, page.Reload, page.ReloadParams{}) }},
		"a double click":       {hang, false, func(_ *browser, pressAgain func()) { pressAgain() }},
	} {
		t.Run(name, func(t *testing.T) {
			w, lost := losingACode(t, tc.network)
			computer := newBrowser(t, desktop)
			computer.allowScripts(tc.scripts)
			login := w.begin(computer)
			at := cdptest.Await[[2]float64](computer, "Continue", `() => {
				const box = document.querySelector("#continue button").getBoundingClientRect();
				return [box.x + box.width / 2, box.y + box.height / 2];
			}`)
			press := func() { cdptest.Run(computer, chromedp.MouseClickXY(at[0], at[1])) }
			if w.approve(computer.payload(), phone.Answer{}); !tc.scripts {
				press()
			}
			first := <-lost
			tc.then(computer, press)
			login.finish(1)
			reply := w.website.Call("token", "grant_type", "authorization_code", "code", first,
				"redirect_uri", w.website.OAuth.RedirectURL, "code_verifier", idptest.Verifier)
			if !strings.Contains(reply.Body, "the code is unknown") {
				t.Errorf("the lost code gave %s", reply.Body)
			}
		})
	}
}
