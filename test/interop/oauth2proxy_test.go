//go:build linux

package interop

import (
	"crypto/tls"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// serveHTTPS passes a site's requests on to a plain HTTP server.
func serveHTTPS(t *testing.T, s site, address string) {
	t.Helper()
	certificate, err := tls.LoadX509KeyPair(s.certFile, s.keyFile)
	check(t, err)
	listener, err := net.Listen("tcp", s.listen)
	check(t, err)
	front := &httptest.Server{
		Listener: listener, TLS: &tls.Config{Certificates: []tls.Certificate{certificate}},
		Config: &http.Server{Handler: httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})},
	}
	front.StartTLS()
	t.Cleanup(front.Close)
}

func TestOAuth2Proxy(t *testing.T) {
	t.Parallel()
	program := findProgram(t, "oauth2-proxy", "oauth2-proxy 7, as from conda-forge")
	// oauth2-proxy has only the real clock, so the recipe's minutes become seconds.
	const tokenLife = 6 * time.Second
	r, app, address := recipe{"recipes.md", "oauth2-proxy"}, newSite(t, "app.localhost"), idptest.FreeAddress(t)
	config := r.config(t, "app.example.com", app.host, "SECRET", idptest.ClientSecret,
		"id_token: 2m", "id_token: "+tokenLife.String())
	s := idptest.Start(t, func(c *idp.Config) { c.Clients = config.Clients })
	line := fill(t, r.blocks(t, "sh")[0], "oauth2-proxy ", `exec "$0" `, "https://id.example.com", s.Issuer,
		"app.example.com", app.host, "SECRET", idptest.ClientSecret, "RANDOM", strings.Repeat("5a", 16),
		"--cookie-refresh=1m", "--cookie-refresh=1s", "127.0.0.1:4180", address, "127.0.0.1:3000", startApp(t))
	serve(t, command(t.TempDir(), "sh", "-c", line, program), address)
	serveHTTPS(t, app, address)

	t.Run("a user stays in while working, and is refused after End", func(t *testing.T) {
		b, alice := newBrowser(t, app), s.NewPhone(t, "alice")
		wantApp(t, signIn(t, b, alice, app.url("/")))
		// A redirect would mean that oauth2-proxy has lost its session, even if Sidekey let the user back in.
		b.Client.CheckRedirect = stayPut
		expired, renewals := time.Now().Add(tokenLife+time.Second), 0
		for now := range time.Tick(250 * time.Millisecond) {
			page := b.Get(app.url("/"))
			wantApp(t, page)
			for _, cookie := range (&http.Response{Header: page.Header}).Cookies() {
				renewals++
				if cookie.MaxAge > 0 || cookie.Expires.After(now) {
					t.Fatalf("the cookie %s outlasts the browser", cookie.Name)
				}
			}
			if now.After(expired) {
				break
			}
		}
		if renewals == 0 {
			t.Fatal("oauth2-proxy never renewed its cookie")
		}
		pressEnd(t, alice)
		idptest.Eventually(t, "oauth2-proxy refuses the user", func() bool { return !reachedApp(b.Get(app.url("/"))) })
		b.Client.CheckRedirect = nil
		wantScan(t, b.Get(app.url("/")))
	})

	t.Run("signing out ends the sign-in at Sidekey", func(t *testing.T) {
		b, bob := newBrowser(t, app), s.NewPhone(t, "bob")
		wantApp(t, signIn(t, b, bob, app.url("/")))
		wantScan(t, b.Get(app.url("/oauth2/sign_out")))
		if !onlySignIn(t, bob).Ended {
			t.Error("the phone lists the sign-in as open")
		}
	})

	t.Run("a user with no e-mail address signs in", func(t *testing.T) {
		carol, err := s.Admin(t).AddUser(t.Context(), store.User{Name: "carol"})
		check(t, err)
		got := wantApp(t, signIn(t, newBrowser(t, app), s.NewPhone(t, "carol"), app.url("/"))).Header
		if got.Get("X-Forwarded-Preferred-Username") != "carol" || got.Get("X-Forwarded-Email") != carol.ID {
			t.Errorf("the app got %v", got)
		}
	})
}
