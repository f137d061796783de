package idp_test

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const printer, scanner = "https://printer.example.com", "https://scanner.example.com"

// gated adds the client "printer", which has two origins.
func gated(changes ...func(*idp.Client)) func(*idp.Config) {
	return func(c *idp.Config) {
		trustingLoopback(c)
		client := idp.Client{ID: "printer", Name: "Printer", Gate: []string{printer, scanner}}
		for _, change := range changes {
			change(&client)
		}
		c.Clients = append(c.Clients[:1:1], client)
	}
}

// A visitor is a browser at an app, as a proxy presents it to the gate. test/interop has real proxies.
type visitor struct {
	w      *world
	origin *url.URL
	jar    http.CookieJar
	// header replaces what the proxy would send. An empty list removes a header.
	header http.Header
	route  string
}

// visitor takes the browser's address, which may be empty.
func (w *world) visitor(origin, address string) *visitor {
	jar, _ := cookiejar.New(nil)
	u, _ := url.Parse(origin)
	v := &visitor{w, u, jar, http.Header{}, "/gate/check"}
	if address != "" {
		v.header.Set("X-Forwarded-For", address)
		w.from(address)
	}
	return v
}

func (v *visitor) with(pairs ...string) *visitor {
	other := *v
	other.header = v.header.Clone()
	for i := 0; i < len(pairs); i += 2 {
		if other.header[pairs[i]] = strings.Split(pairs[i+1], "\n"); pairs[i+1] == "" {
			other.header[pairs[i]] = nil
		}
	}
	return &other
}

func (v *visitor) cookie() string {
	var pairs []string
	for _, c := range v.jar.Cookies(v.origin) {
		pairs = append(pairs, c.String())
	}
	return strings.Join(pairs, "; ")
}

func (v *visitor) get(uri string) *idptest.Page {
	v.w.t.Helper()
	proxy := idptest.NewBrowser(v.w.t)
	proxy.Client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	proxy.Header = http.Header{
		"X-Forwarded-Proto": {v.origin.Scheme}, "X-Forwarded-Host": {v.origin.Host}, "X-Forwarded-Uri": {strings.TrimPrefix(uri, v.origin.String())},
		"Cookie": {v.cookie()}, "Accept": {"text/html,*/*"},
	}
	for name, values := range v.header {
		proxy.Header[name] = values
	}
	page := proxy.Get(v.w.Issuer + v.route)
	v.jar.SetCookies(v.origin, (&http.Response{Header: page.Header}).Cookies())
	return page
}

// approveAt signs in from an app's page, and returns where Sidekey sends the browser.
func (w *world) approveAt(v *visitor, uri string, answer phone.Answer) string {
	w.t.Helper()
	page := w.browser.Get(v.get(uri).Location)
	if page.Location != "" {
		return page.Location
	}
	_, err := w.alice.Scan(w.t.Context(), page.Payload(), answer)
	check(w.t, err)
	return w.browser.Get(page.URL).Location
}

// enter signs in, and returns the gate's answer for the page that the browser comes back to.
func (w *world) enter(v *visitor, uri string, answer phone.Answer) *idptest.Page {
	w.t.Helper()
	back := v.get(w.approveAt(v, uri, answer)).Location
	equal(w.t, "the page after signing in", back, v.origin.String()+uri)
	return v.get(back)
}

func TestTheGateAdmitsUntilThePhoneEndsTheSignIn(t *testing.T) {
	w := start(t, gated())
	v := w.visitor(printer, "")
	prompt := w.claim(w.browser.Get(v.get("/").Location).Payload()).Prompt
	equal(t, "the prompt", []any{prompt.Client.Name, prompt.Client.Origin, prompt.Shares}, []any{"Printer", printer, []string{"profile", "email", "groups"}})
	page := w.enter(v, "/jobs?a=1&b=%2F;c", withPIN)
	for name, want := range map[string]string{
		"User": "alice", "Subject": w.User(t, "alice").ID, "Email": "alice@example.com", "Name": "alice", "Groups": "staff",
		"Trust-Level": "2", "Own-Computer": "false",
	} {
		equal(t, name, page.Header["Remote-"+name], []string{want})
	}
	w.Clock.Advance(20 * time.Minute)
	equal(t, "past a token's life", v.get("/").Status, 200)

	check(t, w.alice.EndSignIn(t.Context(), w.signIns()[0].ID))
	equal(t, "the very next request", v.get("/").Status, 303)
	equal(t, "what the phone says", w.signIns()[0].Websites, []phone.Website{{Name: "Printer", Reach: "gate", Told: "gated"}})
}

func TestTheGatesCookieLastsOnlyOnAnOwnComputer(t *testing.T) {
	w := frozen(t, gated())
	pass := func(v *visitor, answer phone.Answer) (last *http.Cookie) {
		cookies := (&http.Response{Header: v.get(w.approveAt(v, "/", answer)).Header}).Cookies()
		equal(t, "the cookies that stay", len(v.jar.Cookies(v.origin)), 1)
		return cookies[len(cookies)-1]
	}
	c := pass(w.visitor(printer, ""), kiosk)
	equal(t, "a kiosk's", []any{c.Name, c.Domain, c.MaxAge, c.Secure, c.HttpOnly}, []any{"__Host-sidekey_gate_pass", "", 0, true, true})
	laptop := w.visitor(printer, "")
	equal(t, "days on a laptop", (pass(laptop, own).MaxAge+1)/86400, 14)
	w.Clock.Advance(13 * day)
	second := w.visitor(scanner, "")
	equal(t, "single sign-on", w.enter(second, "/", kiosk).Header.Get("Remote-Own-Computer"), "true")
	equal(t, "the laptop", laptop.get("/").Status, 200)
	w.Clock.Advance(day)
	equal(t, "after the session's lifetime", []int{laptop.get("/").Status, second.get("/").Status}, []int{303, 303})
}

func TestTheGatesCookieAndCodeAreNoUseElsewhere(t *testing.T) {
	w := start(t, gated(), withClient(idp.Client{ID: "files", Gate: []string{"https://files.example.com"}}))
	v := w.visitor(printer, "")
	w.enter(v, "/", kiosk)
	for _, origin := range []string{scanner, "https://files.example.com"} {
		equal(t, "the cookie at "+origin, w.visitor(origin, "").with("Cookie", v.cookie()).get("/").Status, 303)
	}
	id, _, _ := strings.Cut(v.cookie(), ".")
	for _, cookie := range []string{id, id + ".", id + ".guess", v.cookie() + "; " + v.cookie()} {
		equal(t, "the cookie "+cookie, v.with("Cookie", cookie).get("/").Status, 303)
	}

	v = w.visitor(printer, "")
	callback := w.approveAt(v, "/", kiosk)
	uri := strings.TrimPrefix(callback, printer)
	contains(t, w.visitor(printer, "").get(uri).Location, "/gate/refused")
	contains(t, w.visitor(scanner, "").with("Cookie", v.cookie()).get(uri).Location, "/gate/refused")
	parsed, _ := url.Parse(callback)
	failsWith(t, w.Website(t, "printer").Call("token", "grant_type", "authorization_code", "code", parsed.Query().Get("code"),
		"redirect_uri", printer+"/", "code_verifier", v.jar.Cookies(v.origin)[0].Value), 400, "invalid_grant", "unknown")
	again := v.with("Cookie", v.cookie())
	equal(t, "the browser that began it", v.get(v.get(uri).Location).Status, 200)
	contains(t, again.get(uri).Location, "/gate/refused")
	equal(t, "events after a repeated callback", w.events(), []string{})
	equal(t, "Back to the callback", []any{v.get(uri).Location, v.get("/").Status}, []any{printer + "/", 200})
}

func TestTheGateReturnsOnlyToItsClientsOrigins(t *testing.T) {
	w := start(t, gated())
	begin, _ := url.Parse(w.visitor(printer, "").get("/").Location)
	for _, change := range [][]string{
		{"origin", "https://evil.example.com"}, {"origin", printer + ".evil.example.com"}, {"origin", printer + "@evil.example.com"},
		{"origin", "http://printer.example.com"}, {"origin", "https://wiki.example.com"}, {"origin", ""},
		{"uri", ".evil.example.com/"}, {"uri", "@evil.example.com/"}, {"uri", ""}, {"uri", "/" + strings.Repeat("a", 4096)},
	} {
		for _, path := range []string{"/gate/signin?", "/gate/refused?"} {
			page := w.browser.Get(w.Issuer + path + idptest.Set(begin.Query(), change...).Encode())
			equal(t, path+change[1], []any{page.Status, page.Location}, []any{400, ""})
		}
	}
	for uri, want := range map[string]string{"//evil.example.com/": "//evil.example.com/", `/\evil`: `/\evil`, "/é <": "/%C3%A9%20<"} {
		v := w.visitor(printer, "")
		equal(t, uri, v.get(w.approveAt(v, uri, kiosk)).Location, printer+want)
	}
	equal(t, "a long address", w.visitor(printer, "").get("/"+strings.Repeat("a", 4096)).Status, 414)
}

func TestTheGateAnswersAScriptWith401(t *testing.T) {
	w := start(t, gated())
	v := w.visitor(printer, "")
	for _, header := range [][]string{
		{"Accept", "application/json"}, {"Accept", "*/*"}, {"Sec-Fetch-Mode", "cors"}, {"Sec-Fetch-Mode", "no-cors"},
		{"X-Requested-With", "XMLHttpRequest"}, {"Accept", "", "Sec-Websocket-Key", "a", "X-Forwarded-Proto", "wss"},
	} {
		page := v.with(header...).get("/api")
		equal(t, strings.Join(header, " "), []any{page.Status, page.Location, page.Header["Set-Cookie"]}, []any{401, "", []string{}})
	}
	equal(t, "a navigation", v.with("Accept", "*/*", "Sec-Fetch-Mode", "navigate").get("/").Status, 303)
	equal(t, "a proxy that passes on only cookies", v.with("Accept", "").get("/").Status, 303)
}

func TestTheGateRefusesAWrongCallWithItsCause(t *testing.T) {
	w := start(t, gated())
	v := w.visitor(printer, "")
	w.enter(v, "/", kiosk)
	equal(t, "another spelling of the origin", v.with("X-Forwarded-Host", "Printer.example.com:443", "X-Forwarded-Proto", "HTTPS").get("/").Status, 200)
	refused := func(v *visitor, status int, cause string) {
		t.Helper()
		for route, want := range map[string]int{"/gate/check": status, "/gate/nginx": 401} {
			v.route = route
			page := v.get("/")
			equal(t, cause, []any{page.Status, page.Location, page.Header.Get("Remote-User")}, []any{want, "", ""})
			contains(t, page.Body, cause)
		}
	}
	for _, name := range []string{"X-Forwarded-Proto", "X-Forwarded-Host", "X-Forwarded-Uri"} {
		refused(v.with(name, ""), 400, name+" is missing")
		refused(v.with(name, "https\nhttps"), 400, name+" came more than once")
	}
	refused(v.with("X-Forwarded-Proto", "https, http"), 400, "must be https or http")
	refused(v.with("X-Forwarded-Host", "printer.example.com, other"), 400, "one host name")
	refused(v.with("X-Forwarded-Uri", "https://printer.example.com/"), 400, "begin with a slash")
	refused(v.with("X-Forwarded-Proto", "http"), 403, "origin http://printer.example.com")
	refused(v.with("X-Forwarded-Host", "printer.example.com:8443"), 403, "origin https://printer.example.com:8443")
	contains(t, w.Log.String(), "X-Forwarded-Proto is missing")
	w.Restart(t, func(c *idp.Config) { c.TrustedProxies = []string{"10.0.0.5"} })
	refused(v.with("X-Forwarded-For", "10.0.0.5"), 403, "trusted_proxies")
}

func TestTheGateAppliesTheClientsRulesAtEveryRequest(t *testing.T) {
	w := frozen(t, named, withPlaces, gated(), func(c *idp.Config) { c.Lifetimes.Level2 = 10 * time.Minute })
	for name, stricter := range map[string]func(*idp.Client){
		"groups":  func(c *idp.Client) { c.AllowedGroups = []string{"admins"} },
		"level":   func(c *idp.Client) { c.MinTrust = 2 },
		"passkey": func(c *idp.Client) { c.PhishingResistant = true },
		"places":  func(c *idp.Client) { c.Places = []string{"Office"} },
		"origin":  func(c *idp.Client) { c.Gate = []string{scanner} },
	} {
		check(t, w.reload(gated()))
		v := w.visitor(printer, inLibrary)
		equal(t, "before "+name, w.enter(v, "/", kiosk).Status, 200)
		check(t, w.reload(gated(stricter)))
		equal(t, "admitted after "+name, v.get("/").Status == 200, false)
	}

	check(t, w.reload(gated(func(c *idp.Client) { c.Places, c.MinTrust = []string{"Office"}, 2 })))
	v := w.visitor(printer, inOffice)
	w.enter(v, "/", withPIN)
	contains(t, w.browser.Get(v.with("X-Forwarded-For", abroad).get("/").Location).Body, "only in certain places")
	equal(t, "a script abroad", v.with("X-Forwarded-For", abroad, "Accept", "*/*").get("/").Status, 403)
	contains(t, v.with("X-Forwarded-For", "").get("/").Body, "X-Forwarded-For")
	equal(t, "back in the office", v.get("/").Status, 200)
	w.Clock.Advance(10 * time.Minute)
	equal(t, "once the level has decayed", v.get("/").Status, 303)
	w.enter(v, "/", withPIN)
	check(t, w.setDisabled(w.User(t, "alice").ID, true))
	equal(t, "a disabled user", v.get("/").Status, 303)
}

func TestADenialAtTheGateStaysAtSidekey(t *testing.T) {
	w := start(t, gated(func(c *idp.Client) { c.AllowedGroups = []string{"admins"} }))
	v := w.visitor(printer, "")
	page := w.browser.Post(w.browser.Get(v.get("/jobs").Location).URL+"/cancel", nil)
	equal(t, "a cancelled sign-in", []any{page.Status, page.Find(`class="button primary" href="([^"]+)"`)}, []any{403, printer + "/jobs"})
	w.signIn(own)
	contains(t, w.browser.Get(v.get("/").Location).Body, "not in a group")
}

func TestTheGatePassesUsersTextAsText(t *testing.T) {
	w := start(t, gated())
	w.alice = w.NewPhone(t, "zoë o'neil", "staff,admins", "100%", "Büro")
	user := w.User(t, "zoë o'neil")
	user.DisplayName, user.UnverifiedEmail = `Zoë "Z" <b>`, "boss@example.com"
	check(t, w.update(user))
	header := w.enter(w.visitor(printer, ""), "/", kiosk).Header
	equal(t, "the headers", []any{header["Remote-User"], header["Remote-Name"], header["Remote-Groups"], header["Remote-Email"]},
		[][]string{{"zoë o'neil"}, {`Zoë "Z" <b>`}, {"staff%2Cadmins,100%25,Büro"}, {""}})
}

func TestTabsThatOpenAtOnceAllGetThroughTheGate(t *testing.T) {
	w := start(t, gated())
	w.signIn(own)
	v := w.visitor(printer, "")
	first, second := w.approveAt(v, "/a", kiosk), w.approveAt(v, "/b", kiosk)
	equal(t, "where they end", []string{v.get(first).Location, v.get(second).Location}, []string{printer + "/a", printer + "/b"})

	restless := w.visitor(printer, "")
	for range 30 {
		restless.get("/")
	}
	equal(t, "the cookies of abandoned sign-ins", len(restless.jar.Cookies(restless.origin)), 20)
}

func TestAnAppsOwnLinkSignsOutAtTheGate(t *testing.T) {
	w := start(t, gated())
	v := w.visitor(printer, "")
	w.enter(v, "/", own)
	w.wiki.Exchange(w.open().Response().Get("code"))
	kept := v.with("Cookie", v.cookie())
	equal(t, "another site's link", []int{v.with("Sec-Fetch-Site", "cross-site").get("/.sidekey/logout").Status, v.get("/").Status}, []int{403, 200})
	equal(t, "an image on the app's page", []int{v.with("Sec-Fetch-Mode", "no-cors").get("/.sidekey/logout").Status, v.get("/").Status}, []int{403, 200})
	page := w.browser.Get(v.with("Sec-Fetch-Site", "same-origin").get("/.sidekey/logout").Location)
	equal(t, "who may still be signed in", page.Find(`(?s)still be signed in to (.*)\. Sign`), "<strong><bdi>Team wiki</bdi></strong>")
	equal(t, "afterwards", []any{v.cookie(), kept.get("/").Status, w.signedIn()}, []any{"", 303, false})
	contains(t, w.browser.Get(v.get("/.sidekey/logout").Location).Body, "found no sign-in")
}

func TestTheCheckForNginxOnlyAdmitsOrRefuses(t *testing.T) {
	w := start(t, gated())
	v := w.visitor(printer, "")
	nginx := v.with()
	nginx.route = "/gate/nginx"
	callback := w.approveAt(v, "/", kiosk)
	for _, uri := range []string{"/", callback} {
		page := nginx.get(uri)
		equal(t, uri, []any{page.Status, page.Header["Set-Cookie"]}, []any{401, []string{}})
	}
	v.get(callback)
	equal(t, "signed in", nginx.with("Remote-User", "admin").get("/").Header["Remote-User"], []string{"alice"})
	equal(t, "the logout", []int{nginx.get("/.sidekey/logout").Status, nginx.get("/").Status}, []int{401, 200})
	equal(t, "a header that nginx would pass on", nginx.with("Remote-Admin", "1").get("/").Status, 403)
}

func TestTheGateTakesTheBrowsersAddressOnlyFromXForwardedFor(t *testing.T) {
	w := start(t, withPlaces, gated(func(c *idp.Client) { c.Places = []string{"Office"} }), func(c *idp.Config) { c.AddressHeader = "X-Real-IP" })
	w.browser.Header.Set("X-Real-Ip", inOffice)
	v := w.visitor(printer, inOffice)
	equal(t, "in the office", w.enter(v, "/", kiosk).Status, 200)
	equal(t, "abroad, with a header of its own", v.with("X-Forwarded-For", abroad, "X-Real-Ip", inOffice, "Accept", "*/*").get("/").Status, 403)
}

func TestAShortSessionDoesNotCutASharedSignInAtTheGate(t *testing.T) {
	w := frozen(t, gated(), func(c *idp.Config) { c.Lifetimes.Session = 20 * time.Minute })
	v := w.visitor(printer, "")
	w.enter(v, "/", kiosk)
	w.Clock.Advance(25 * time.Minute)
	equal(t, "the status", v.get("/").Status, 200)
}
