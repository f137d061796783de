//go:build linux

package interop

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestGateBehindNginx(t *testing.T)   { testGate(t, nginx) }
func TestGateBehindCaddy(t *testing.T)   { testGate(t, caddy) }
func TestGateBehindTraefik(t *testing.T) { testGate(t, traefik) }

// gated is a Sidekey with sites that each have a proxy of their own.
type gated struct {
	*idptest.Server
	// app and catalogue belong to two clients, and share a host name. The catalogue admits only the library.
	// No client lists stranger.
	app, catalogue, stranger site
	// inner is where the proxies reach Sidekey.
	inner *httptest.Server
}

func testGate(t *testing.T, find func(*testing.T) proxy) {
	t.Parallel()
	start := find(t)
	g := gated{
		app: newSite(t, "app.localhost"), catalogue: newSite(t, "app.localhost"), stranger: newSite(t, "stranger.localhost"),
	}
	config := recipe{"gate-recipes.md", "For every proxy"}.config(t, "app.example.com", g.app.host)
	g.Server = idptest.Start(t, func(c *idp.Config) {
		c.TrustedProxies, c.Places = config.TrustedProxies, []idp.Place{{Name: "Library", Networks: []string{libraryAddress}}}
		c.Clients = config.Clients
		c.Clients = append(c.Clients,
			idp.Client{ID: "catalogue", Gate: []string{g.catalogue.url("")}, Places: []string{"Library"}})
	})
	g.inner = httptest.NewServer(g.Provider())
	t.Cleanup(g.inner.Close)
	for _, s := range []site{g.app, g.catalogue, g.stranger} {
		start(t, s, g.inner.Listener.Addr().String(), startApp(t))
	}

	t.Run("a user stays in while working, and is refused right after End", g.workAndEnd)
	t.Run("the app learns who the user is", g.identity)
	t.Run("a browser cannot send or hide the gate's headers", g.ownHeaders)
	t.Run("one app's cookie opens no other app", g.otherApp)
	t.Run("a browser cannot claim to be in a place", g.place)
	t.Run("a deep link comes back intact", g.deepLinks)
	t.Run("a POST keeps its body", g.post)
	t.Run("a script gets a 401 and no redirect", g.script)
	t.Run("the logout path ends the sign-in", g.logout)
	t.Run("an origin that no client lists shows the cause", g.unlisted)
	t.Run("nobody gets in while Sidekey is down", g.down) // This one comes last, as it closes inner.
}

func (g gated) browser(t *testing.T) *idptest.Browser {
	return newBrowser(t, g.app, g.catalogue, g.stranger)
}

// enter adds a user, and signs them in to a site on a shared computer.
func (g gated) enter(t *testing.T, s site, u store.User) (*idptest.Browser, *phone.Phone) {
	t.Helper()
	_, err := g.Admin(t).AddUser(t.Context(), u)
	check(t, err)
	b, p := g.browser(t), g.NewPhone(t, u.Name)
	wantApp(t, signIn(t, b, p, s.url("/")))
	return b, p
}

func stayPut(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// copyCookies returns a browser that follows no redirect, and sends everywhere the cookies that b has for a site.
func (g gated) copyCookies(t *testing.T, b *idptest.Browser, s site) *idptest.Browser {
	holder, copied := &http.Request{Header: http.Header{}}, g.browser(t)
	for _, cookie := range b.Client.Jar.Cookies(&url.URL{Scheme: "https", Host: s.host, Path: "/"}) {
		holder.AddCookie(cookie)
	}
	copied.Header.Set("Cookie", holder.Header.Get("Cookie"))
	copied.Client.Jar, copied.Client.CheckRedirect = nil, stayPut
	wantApp(t, copied.Get(s.url("/")))
	return copied
}

func (g gated) workAndEnd(t *testing.T) {
	b, p := g.enter(t, g.app, store.User{Name: "alice"})
	for range 3 { // An hour is longer than a token's life, and than the idle limit.
		g.Clock.Advance(20 * time.Minute)
		wantApp(t, b.Get(g.app.url("/")))
	}
	pressEnd(t, p)
	wantScan(t, b.Get(g.app.url("/")))
}

// wantIdentity compares every header that an app might take for the gate's. A proxy may leave out an empty one.
func (g gated) wantIdentity(t *testing.T, page *idptest.Page, user, email, name, groups string) {
	t.Helper()
	want, got := map[string]string{
		"Remote-User": user, "Remote-Subject": g.User(t, user).ID, "Remote-Email": email, "Remote-Name": name,
		"Remote-Groups": groups, "Remote-Trust-Level": "1", "Remote-Own-Computer": "false",
	}, map[string]string{}
	for header, values := range wantApp(t, page).Header {
		if strings.HasPrefix(header, "Remote") {
			got[header] = strings.Join(values, "\n")
		}
	}
	isEmpty := func(_, value string) bool { return value == "" }
	maps.DeleteFunc(want, isEmpty)
	maps.DeleteFunc(got, isEmpty)
	if !maps.Equal(got, want) {
		t.Errorf("the app got %.100q, want %.100q", got, want)
	}
}

func (g gated) identity(t *testing.T) {
	const name = "Zoë 山田 {http.request.host} $host" // No proxy may take part of it for a variable.
	b, _ := g.enter(t, g.app, store.User{
		Name: "zoë", Email: "zoe@example.com", DisplayName: name, Groups: []string{"a,b", "büro"},
	})
	g.wantIdentity(t, b.Get(g.app.url("/")), "zoë", "zoe@example.com", name, "a%2Cb,büro")

	b, _ = g.enter(t, g.app, store.User{Name: "bare"})
	g.wantIdentity(t, b.Get(g.app.url("/")), "bare", "", "bare", "")

	// These are as many groups as a user can have, with names of the most characters and nearly the most bytes.
	groups := make([]string, 100)
	for i := range groups {
		groups[i] = fmt.Sprintf("%02d%s", i, strings.Repeat("𠮷", 126))
	}
	b, _ = g.enter(t, g.app, store.User{Name: "joiner", Groups: groups})
	g.wantIdentity(t, b.Get(g.app.url("/")), "joiner", "", "joiner", strings.Join(groups, ","))
}

func (g gated) ownHeaders(t *testing.T) {
	b, _ := g.enter(t, g.app, store.User{Name: "bob"})
	for _, header := range []string{
		"Remote-User", "remote-user", "Remote-Subject", "Remote-Email", "Remote-Name", "Remote-Groups", "Remote-Trust-Level",
		"Remote-Own-Computer", "Remote_User", "REMOTE_EMAIL", "Remote.User", "Remote-Anything",
	} {
		b.Header[header] = []string{"admin", "root"}
		page := b.Get(g.app.url("/"))
		delete(b.Header, header)
		if header == "Remote-Anything" && page.Status == http.StatusForbidden && !reachedApp(page) {
			continue // nginx cannot remove it, so the gate refuses the request.
		}
		g.wantIdentity(t, page, "bob", "", "bob", "")
	}

	b.Header.Set("Connection", "keep-alive, Remote-User, remote-own-computer")
	g.wantIdentity(t, b.Get(g.app.url("/")), "bob", "", "bob", "")

	outsider := g.browser(t)
	outsider.Header.Set("Remote-User", "bob")
	wantScan(t, outsider.Get(g.app.url("/")))
}

// withHost sends a Host header that is not that of the request's address.
type withHost struct {
	http.RoundTripper
	host string
}

func (w withHost) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Host = w.host
	return w.RoundTripper.RoundTrip(r)
}

func (g gated) otherApp(t *testing.T) {
	owner, _ := g.enter(t, g.app, store.User{Name: "carol"})
	for what, change := range map[string]func(*idptest.Browser){
		"as it is": func(*idptest.Browser) {},
		"under the other app's name for it": func(b *idptest.Browser) {
			b.Header.Set("Cookie", fill(t, b.Header.Get("Cookie"), "_"+portOf(g.app.host)+"_", "_"+portOf(g.catalogue.host)+"_"))
		},
		"with Host":             func(b *idptest.Browser) { b.Client.Transport = withHost{b.Client.Transport, g.app.host} },
		"with X-Forwarded-Host": func(b *idptest.Browser) { b.Header.Set("X-Forwarded-Host", g.app.host) },
		"with X-Forwarded-Uri":  func(b *idptest.Browser) { b.Header.Set("X-Forwarded-Uri", g.app.url("/")) },
		"with Forwarded":        func(b *idptest.Browser) { b.Header.Set("Forwarded", `host="`+g.app.host+`"`) },
	} {
		b := g.copyCookies(t, owner, g.app)
		change(b)
		page := b.Get(g.catalogue.url("/shelf"))
		if reachedApp(page) {
			t.Errorf("the cookie, sent %s, opens the other app", what)
		} else if asked := page.Response(); asked.Get("origin")+asked.Get("uri") != g.catalogue.url("/shelf") {
			t.Errorf("the cookie, sent %s, leads to %s, want a sign-in for the page that was asked for", what, page.Location)
		}
		if page := b.Get(g.stranger.url("/")); reachedApp(page) {
			t.Errorf("the cookie, sent %s, opens an app on another host", what)
		}
	}
}

func (g gated) place(t *testing.T) {
	b, _ := g.enter(t, g.catalogue, store.User{Name: "dave"})
	inLibrary := b.Client.Transport
	b.Client.Transport = transport(t, streetAddress, g.catalogue)
	for header, value := range map[string]string{
		"X-Forwarded-For": libraryAddress, "X-Real-Ip": libraryAddress, "Forwarded": "for=" + libraryAddress,
	} {
		b.Header.Set(header, value)
		page := b.Get(g.catalogue.url("/"))
		if page.Status != http.StatusForbidden || !strings.Contains(page.Body, "certain places") {
			t.Errorf("with %s, a browser outside the library gets %d %.300s", header, page.Status, page.Body)
		}
		b.Header.Del(header)
	}
	b.Client.Transport = inLibrary
	wantApp(t, b.Get(g.catalogue.url("/")))
}

func (g gated) deepLinks(t *testing.T) {
	p := g.NewPhone(t, "erin")
	for _, uri := range []string{
		"/reports/2024%2F25/caf%C3%A9?q=a+b%26c&next=https%3A%2F%2Fexample.com%2F%3Fx%3D1&empty=&q=2",
		"/search?code=1&state=2&origin=3&uri=4",
		"/a;b?y={2}|[3]",
		"/long?q=" + strings.Repeat("/", 4096-len("/long?q=")), // Each slash takes three bytes on its way to Sidekey.
	} {
		page := signIn(t, g.browser(t), p, g.app.url(uri))
		if got := wantApp(t, page).URI; got != uri || page.URL != g.app.url(uri) {
			t.Errorf("%.200s came back as %.200s, and reached the app as %.200s", uri, page.URL, got)
		}
	}
	page := g.browser(t).Get(g.app.url("/" + strings.Repeat("x", 4096)))
	if !strings.Contains(page.Body, "too long to come back to") {
		t.Errorf("an address over the limit gets %d %.300s", page.Status, page.Body)
	}
}

func (g gated) post(t *testing.T) {
	b, _ := g.enter(t, g.app, store.User{Name: "frank"})
	for _, body := range []string{"text=short", "text=" + strings.Repeat("0123456789", 300_000)} {
		got := wantApp(t, b.Do(http.MethodPost, g.app.url("/save?draft=1"), body))
		if got.Method != http.MethodPost || got.URI != "/save?draft=1" || got.BodyHash != hash([]byte(body)) {
			t.Errorf("a POST of %d bytes reached the app as %+v", len(body), got)
		}
	}
	wantScan(t, g.browser(t).Do(http.MethodPost, g.app.url("/save"), "text=short"))
}

func (g gated) script(t *testing.T) {
	for header, value := range map[string]string{
		"Sec-Fetch-Mode": "cors", "Accept": "application/json", "X-Requested-With": "XMLHttpRequest",
	} {
		b := g.browser(t)
		b.Header.Set(header, value)
		for _, page := range []*idptest.Page{b.Get(g.app.url("/api")), b.Do(http.MethodPut, g.app.url("/api"), "a=1")} {
			beginsSignIn := page.Location != "" || page.Header.Get("Set-Cookie") != ""
			if page.Status != http.StatusUnauthorized || beginsSignIn || !strings.Contains(page.Body, "not signed in") {
				t.Errorf("a script with %s gets %d %v %.300s", header, page.Status, page.Header, page.Body)
			}
		}
	}
}

func (g gated) logout(t *testing.T) {
	b, p := g.enter(t, g.app, store.User{Name: "grace"})
	copied := g.copyCookies(t, b, g.app)
	if page := b.Get(g.app.url("/.sidekey/logout")); page.Status != http.StatusOK || !strings.HasPrefix(page.URL, g.Issuer) {
		t.Errorf("the logout leads to %d at %s", page.Status, page.URL)
	}
	if !onlySignIn(t, p).Ended || reachedApp(copied.Get(g.app.url("/"))) {
		t.Error("the sign-in is still open")
	}
	wantScan(t, b.Get(g.app.url("/")))
}

func (g gated) unlisted(t *testing.T) {
	page := g.browser(t).Get(g.stranger.url("/"))
	if page.Status != http.StatusForbidden || !strings.Contains(page.Body, "no client lists the origin "+g.stranger.url("")) {
		t.Errorf("got %d %.300s", page.Status, page.Body)
	}
}

func (g gated) down(t *testing.T) {
	b, _ := g.enter(t, g.app, store.User{Name: "heidi"})
	g.inner.Close()
	for _, b := range []*idptest.Browser{b, g.browser(t)} {
		if page := b.Get(g.app.url("/")); reachedApp(page) || page.Status < http.StatusInternalServerError {
			t.Errorf("got %d %.300s", page.Status, page.Body)
		}
	}
}
