// Package demosite is the website that "sidekey demo" signs in to. It is an
// ordinary OpenID Connect client: all that it knows of Sidekey is the issuer's
// URL and its own credentials. On a second host name it serves a printer's page,
// behind a proxy that asks Sidekey's gate. It is not an API.
package demosite

import (
	"context"
	"embed"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/zitadel/oidc/v3/pkg/client/rp"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"golang.org/x/oauth2"
)

// The paths to register with the provider.
const (
	CallbackPath    = "/callback"
	SignedOutPath   = "/signed-out"
	BackchannelPath = "/backchannel-logout"
)

//go:embed static templates
var files embed.FS

// Options describes the website and its registration.
type Options struct {
	Issuer string
	// URL is the website's own origin.
	URL string
	// PrinterURL is the origin of the app behind the gate. It has the website's port, and another host name.
	PrinterURL string
	ClientID   string
	Secret     string
	Log        *slog.Logger
}

type site struct {
	Options
	party rp.RelyingParty
	// askURL is the provider's endpoint for CIBA.
	askURL   string
	visitors *visitors
	// done ends event streams and polling.
	done <-chan struct{}
}

// New discovers the provider and returns the website. Its background work stops when ctx ends.
func New(ctx context.Context, opts Options) (http.Handler, error) {
	self, err := url.Parse(opts.URL)
	if err != nil {
		return nil, fmt.Errorf("demo website: %w", err)
	}
	printer, err := url.Parse(opts.PrinterURL)
	if err != nil {
		return nil, fmt.Errorf("demo printer: %w", err)
	}
	party, err := rp.NewRelyingPartyOIDC(ctx, opts.Issuer, opts.ClientID, opts.Secret, opts.URL+CallbackPath,
		[]string{oidc.ScopeOpenID, oidc.ScopeProfile, oidc.ScopeEmail},
		rp.WithHTTPClient(&http.Client{Timeout: 15 * time.Second}),
		rp.WithAuthStyle(oauth2.AuthStyleInHeader),
		rp.WithVerifierOpts(rp.WithNonce(expectedNonce)))
	if err != nil {
		return nil, fmt.Errorf("demo website: discover %s: %w", opts.Issuer, err)
	}
	// Cookies ignore ports, so the name keeps two demos on one machine apart.
	s := &site{Options: opts, party: party, visitors: newVisitors("demo_" + self.Port()), done: ctx.Done()}
	if s.askURL, err = s.discoverCIBA(ctx); err != nil {
		return nil, fmt.Errorf("demo website: discover %s: %w", opts.Issuer, err)
	}

	other, err := newOtherSite(opts.Issuer)
	if err != nil {
		return nil, fmt.Errorf("demo website: %w", err)
	}

	mux := http.NewServeMux()
	mux.Handle("GET /static/", http.FileServerFS(files))
	mux.HandleFunc("POST "+BackchannelPath, s.backchannelLogout)
	mux.HandleFunc("GET /events", s.events)
	for pattern, h := range map[string]handler{
		"GET /{$}":                   s.home,
		"GET /trust/{level}":         s.trustPage,
		"GET /trust/{level}/sign-in": s.beginSignIn,
		"GET " + CallbackPath:        s.callback,
		"GET /step-up":               s.stepUpPage,
		"GET /payment":               s.questionPage(payment),
		"POST /payment":              s.ask(payment),
		"GET /tax":                   s.questionPage(taxNumber),
		"POST /tax":                  s.ask(taxNumber),
		"GET /kiosk":                 s.kioskPage,
		"POST /kiosk":                s.restartKiosk,
		"GET /phr":                   s.phrPage,
		"GET /phr/sign-in":           s.beginPHR,
		"GET /gate":                  s.gatePage,
		"GET /other-site":            other.setup,
		"GET /other-site/login":      other.login,
		"POST /other-site/login":     other.verify,
		"POST /sign-out":             s.signOut,
		"GET " + SignedOutPath:       s.signedOut,
	} {
		mux.Handle(pattern, s.page(h))
	}
	mux.HandleFunc("GET /", func(w http.ResponseWriter, _ *http.Request) { s.fail(w, errNoPage) })
	website := s.guard(self.Host, http.NewCrossOriginProtection().Handler(mux))
	gated := newProxy(opts.Issuer, s.guard(printer.Host, newPrinter(opts.URL)), opts.Log)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Host == printer.Host {
			gated.ServeHTTP(w, r)
		} else {
			website.ServeHTTP(w, r)
		}
	}), nil
}

// polling returns a context that ends after that many seconds, or with the website.
func (s *site) polling(ctx context.Context, seconds int) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithTimeout(ctx, time.Duration(seconds)*time.Second)
	go func() {
		select {
		case <-s.done:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}

// guard sets what every response carries.
func (s *site) guard(host string, next http.Handler) http.Handler {
	// Browsers apply form-action to the redirect that signing out makes.
	policy := "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
		"base-uri 'none'; frame-ancestors 'none'; form-action 'self' " + s.Issuer + "/"
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Referrer-Policy", "same-origin")
		w.Header().Set("Cache-Control", "no-store")
		if r.Host != host {
			// A visit to 127.0.0.1 would leave its cookie where the callback cannot see it.
			http.Redirect(w, r, s.URL+"/", http.StatusSeeOther)
			return
		}
		r.Body = http.MaxBytesReader(w, r.Body, 16<<10)
		next.ServeHTTP(w, r)
	})
}
