package demosite

import (
	"io"
	"log/slog"
	"maps"
	"net"
	"net/http"
	"strings"
	"time"
)

// A proxy does for one app what Caddy or Traefik would do: it asks Sidekey's gate about every request.
type proxy struct {
	checkURL string
	client   *http.Client
	app      http.Handler
	log      *slog.Logger
}

func newProxy(issuer string, app http.Handler, log *slog.Logger) *proxy {
	client := &http.Client{
		Timeout: 15 * time.Second,
		// The gate's redirects are for the browser to follow.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &proxy{issuer + "/gate/check", client, app, log}
}

func (p *proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	reply, err := p.check(r)
	if err != nil {
		if r.Context().Err() == nil {
			p.log.Error("the demo's proxy could not ask the gate", "error", err)
		}
		http.Error(w, "Sidekey did not answer, so nobody is let in. The cause is in the terminal that runs the demo.", http.StatusBadGateway)
		return
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		maps.Copy(w.Header(), reply.Header)
		w.WriteHeader(reply.StatusCode)
		_, _ = io.Copy(w, reply.Body) // The status has been sent, so there is no way to report a failure.
		return
	}
	// The app believes these headers, so none of the browser's own may reach it.
	admitted := r.Clone(r.Context())
	maps.DeleteFunc(admitted.Header, func(name string, _ []string) bool { return isIdentity(name) })
	for name, values := range reply.Header {
		if isIdentity(name) {
			admitted.Header[name] = values
		}
	}
	p.app.ServeHTTP(w, admitted)
}

// check asks the gate about the browser's request.
func (p *proxy) check(r *http.Request) (*http.Response, error) {
	address, _, err := net.SplitHostPort(r.RemoteAddr)
	if err != nil {
		return nil, err
	}
	//nolint:gosec // The address is the issuer's, and the browser has no say in it.
	req, err := http.NewRequestWithContext(r.Context(), http.MethodGet, p.checkURL, nil)
	if err != nil {
		return nil, err
	}
	for name, values := range r.Header {
		// Accept and Sec-Fetch-* tell the gate whether it can send the browser to sign in, or must answer 401.
		if name == "Cookie" || name == "Accept" || strings.HasPrefix(name, "Sec-Fetch-") {
			req.Header[name] = values
		}
	}
	req.Header.Set("X-Forwarded-Proto", "http")
	req.Header.Set("X-Forwarded-Host", r.Host)
	req.Header.Set("X-Forwarded-Uri", r.URL.RequestURI())
	req.Header.Set("X-Forwarded-For", address)
	return p.client.Do(req) //nolint:gosec // Only headers come from the browser.
}

// isIdentity counts an underscore as a hyphen, because some app servers cannot tell the two apart.
func isIdentity(header string) bool {
	return strings.HasPrefix(header, "Remote-") || strings.HasPrefix(header, "Remote_")
}
