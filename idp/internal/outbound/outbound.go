// Package outbound makes the HTTP calls whose address comes from a setting or from a stranger. It is not an API.
//
// No call follows a redirect, and no error quotes the URL, which may hold a secret.
package outbound

import (
	"cmp"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
)

// Why a stranger's address is not called.
var (
	ErrForm      = errors.New("it is not a URL with a host and no user name")
	ErrNotHTTPS  = errors.New("it does not use https; an admin can exempt it in push.allow_endpoints")
	ErrNotPublic = errors.New("its address is not public; an admin can exempt it in push.allow_endpoints")
)

// Do makes a call.
type Do func(*http.Request) (*http.Response, error)

func noRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

var trusted = &http.Client{CheckRedirect: noRedirect}

// Trusted calls an address that an admin has chosen.
func Trusted(r *http.Request) (*http.Response, error) { return call(trusted, r) }

func call(client *http.Client, r *http.Request) (*http.Response, error) {
	reply, err := client.Do(r) //nolint:gosec // The address is an admin's, or has passed a Guard.
	if failed, ok := errors.AsType[*url.Error](err); ok {
		err = failed.Err
	}
	return reply, err
}

// A Guard calls the addresses that phones and self-registered clients choose. Those must be https and public.
type Guard struct {
	// exempt holds the origins that the admin exempts.
	exempt map[string]bool
	// The clients share no connections, so that an exemption serves no other origin.
	guarded, unguarded *http.Client
}

// NewGuard takes the origins of push.allow_endpoints, from a resolved config.
func NewGuard(exempt []string) *Guard {
	g := &Guard{map[string]bool{}, newClient(onlyPublic), newClient(nil)}
	for _, text := range exempt {
		if u, err := url.Parse(text); err == nil {
			g.exempt[originOf(u)] = true
		}
	}
	return g
}

// Check tells early what Do would refuse for certain.
func (g *Guard) Check(address string) error {
	u, err := url.Parse(address)
	switch {
	case err != nil || u.Hostname() == "" || u.User != nil:
		return ErrForm
	case g.exempt[originOf(u)]:
		return nil
	case u.Scheme != "https":
		return ErrNotHTTPS
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if addr, err := netip.ParseAddr(host); err == nil && !isPublic(addr) || strings.HasSuffix("."+host, ".localhost") {
		return ErrNotPublic
	}
	return nil
}

// Do makes a call, unless Check refuses its address or its host name leads to one that is not public.
func (g *Guard) Do(r *http.Request) (*http.Response, error) {
	if err := g.Check(r.URL.String()); err != nil {
		return nil, err
	}
	if g.exempt[originOf(r.URL)] {
		return call(g.unguarded, r)
	}
	return call(g.guarded, r)
}

// Refused reports whether an error of Do's is the Guard's own, which trying again would not mend.
func Refused(err error) bool {
	return errors.Is(err, ErrForm) || errors.Is(err, ErrNotHTTPS) || errors.Is(err, ErrNotPublic)
}

// originOf returns one spelling for each origin.
func originOf(u *url.URL) string {
	port := "443"
	if u.Scheme == "http" {
		port = "80"
	}
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
}
