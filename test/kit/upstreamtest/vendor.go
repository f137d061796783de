package upstreamtest

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
)

// A vendor is what the mocks of Entra ID, Google and AD FS share: accounts, browser sessions, grants
// and a key. It decides nothing on which they differ. Each mock's handlers hold its lock.
type vendor struct {
	Issuer string

	t               testing.TB
	id, redirectURI string

	mu                       sync.Mutex
	now                      func() time.Time
	down                     bool
	accounts                 map[string]*vendorAccount
	sessions                 map[string]vendorSession
	codes, refreshes, tokens map[string]*vendorGrant
	lastRequest              url.Values
}

type vendorAccount struct {
	User
	id                string
	disabled, removed bool
}

func (a *vendorAccount) active() bool { return a != nil && !a.disabled && !a.removed }

func newVendor(t testing.TB, id, redirectURI string) *vendor {
	return &vendor{
		t: t, id: id, redirectURI: redirectURI, now: time.Now,
		accounts: map[string]*vendorAccount{}, sessions: map[string]vendorSession{},
		codes: map[string]*vendorGrant{}, refreshes: map[string]*vendorGrant{}, tokens: map[string]*vendorGrant{},
	}
}

// listen serves routes, which are patterns of http.ServeMux, and returns the server's URL.
func (v *vendor) listen(routes map[string]http.HandlerFunc) string {
	mux := http.NewServeMux()
	for pattern, handler := range routes {
		mux.Handle(pattern, handler)
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v.mu.Lock()
		defer v.mu.Unlock()
		if v.down {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		mux.ServeHTTP(w, r)
	}))
	v.t.Cleanup(server.Close)
	return server.URL
}

func (v *vendor) locked(do func()) {
	v.mu.Lock()
	defer v.mu.Unlock()
	do()
}

// bareUpstream leaves the defaults to be filled in, since they depend on the provider.
func bareUpstream(id, issuer string) idp.Upstream {
	return idp.Upstream{ID: id, Type: "oidc", Issuer: issuer, ClientID: clientID, ClientSecret: clientSecret}
}

// names splits DisplayName into a given and a family name. Name stands in for a missing part.
func (u User) names() (given, family string) {
	given, family, _ = strings.Cut(u.DisplayName, " ")
	return cmp.Or(given, u.Name), cmp.Or(family, u.Name)
}

// Config returns the upstream "entra", "google" or "adfs", with no defaults filled in.
func (v *vendor) Config() idp.Upstream { return bareUpstream(v.id, v.Issuer) }

// Add makes a user. The given and family names are DisplayName's two parts.
func (v *vendor) Add(u User) {
	v.locked(func() {
		if old := v.accounts[u.Name]; old != nil {
			old.removed = true
		}
		v.accounts[u.Name] = &vendorAccount{User: u, id: rand.Text()}
	})
}

// SetGroups makes these the user's only groups.
func (v *vendor) SetGroups(name string, groups ...string) {
	v.locked(func() { v.accounts[name].Groups = groups })
}

// Disable disables a user.
func (v *vendor) Disable(name string) { v.locked(func() { v.accounts[name].disabled = true }) }

// Remove deletes a user.
func (v *vendor) Remove(name string) { v.locked(func() { v.accounts[name].removed = true }) }

// Stop makes it answer 503.
func (v *vendor) Stop() { v.locked(func() { v.down = true }) }

// Start undoes Stop.
func (v *vendor) Start() { v.locked(func() { v.down = false }) }

// SetClock replaces the clock that dates sign-ins and ages refresh tokens.
func (v *vendor) SetClock(now func() time.Time) { v.locked(func() { v.now = now }) }

// ExpireRefreshTokens ends every refresh token issued so far, as time would.
func (v *vendor) ExpireRefreshTokens() {
	v.locked(func() {
		for _, grant := range v.refreshes {
			grant.expired = true
		}
	})
}

// LastRequest returns the parameters of the latest authorization request.
func (v *vendor) LastRequest() (request url.Values) {
	v.locked(func() { request = v.lastRequest })
	return request
}
