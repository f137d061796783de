// Package recipes makes the clients of well-known apps, and the settings to paste into those apps. It is not an API.
package recipes

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/internal/uris"
)

// A Recipe makes a client from its app's address.
type Recipe struct {
	ID    string `json:"id"`
	Name  string `json:"name"`
	About string `json:"about"`

	// Each path follows the app's address. A recipe with no callbacks puts the app behind the gate.
	callbacks               []string
	afterLogout, backLogout string
	// The settings are the code blocks under a heading of the manual. The block that names its client has idLine,
	// with the example's id at the end. example is the app's address there.
	page, heading, idLine, example string
}

// All is in the order in which the console offers them.
var All = []Recipe{
	{ID: "gate", Name: "Any app behind a proxy", About: "Caddy, nginx or Traefik asks Sidekey about every request. The app needs no OpenID Connect.",
		page: "gate-recipes", heading: "Caddy", example: "app"},
	{ID: "apache", Name: "Apache", About: "With mod_auth_openidc.", callbacks: []string{"/oidc"}, backLogout: "/oidc?logout=backchannel",
		page: "recipes", heading: "Apache", idLine: "OIDCClientID wiki", example: "site"},
	{ID: "gitea", Name: "Gitea", About: "Behind the gate, with Caddy.", page: "recipes", heading: "Gitea", example: "app"},
	{ID: "grafana", Name: "Grafana", About: "From Grafana’s documented settings.", callbacks: []string{"/login/generic_oauth"},
		page: "recipes", heading: "Grafana", idLine: "client_id = grafana", example: "grafana"},
	{ID: "immich", Name: "Immich", About: "From Immich’s documented settings, with its phone app.",
		callbacks: []string{"/auth/login", "/user-settings", "app.immich:///oauth-callback"}},
	{ID: "nextcloud", Name: "Nextcloud", About: "From the documented settings of its app user_oidc.", callbacks: []string{"/apps/user_oidc/code"},
		afterLogout: "/", backLogout: "/apps/user_oidc/backchannel-logout/Sidekey",
		page: "recipes", heading: "Nextcloud", idLine: "--clientid=nextcloud", example: "cloud"},
	{ID: "oauth2-proxy", Name: "oauth2-proxy", About: "In front of any app.", callbacks: []string{"/oauth2/callback"},
		page: "recipes", heading: "oauth2-proxy", idLine: "--client-id=proxy", example: "app"},
}

// Find returns the recipe with that id.
func Find(id string) (Recipe, bool) {
	i := slices.IndexFunc(All, func(r Recipe) bool { return r.ID == id })
	if i < 0 {
		return Recipe{}, false
	}
	return All[i], true
}

// NeedsSecret reports whether the app calls Sidekey itself.
func (r Recipe) NeedsSecret() bool { return len(r.callbacks) > 0 }

// An id and an address go into commands and config files, so they hold nothing that would need quoting there.
var (
	plainID      = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)
	plainAddress = regexp.MustCompile(`^(https?://[^/]+)((?:/[A-Za-z0-9._~-]+)*)/?$`)
)

// split returns the origin and the path of the app's address, or fails with clients.Faults.
func (r Recipe) split(s clients.Settings) (origin, path string, err error) {
	if parts := plainAddress.FindStringSubmatch(s.HomeURL); parts != nil {
		origin, path = uris.Origin(parts[1]), parts[2]
	}
	var faults clients.Faults
	if !plainID.MatchString(s.ID) {
		faults = append(faults, clients.Fault{Setting: "id", Cause: "id must be letters, digits and ._- for a recipe; write it like " + r.ID})
	}
	if origin == "" || path != "" && !r.NeedsSecret() {
		faults = append(faults, clients.Fault{Setting: "home_url", Cause: "home_url must be the app's address; write it like https://app.example.com"})
	}
	if faults != nil {
		return "", "", faults
	}
	return origin, path, nil
}

// Apply adds to s what follows from its HomeURL. It fails with clients.Faults.
func (r Recipe) Apply(s clients.Settings) (clients.Settings, error) {
	origin, path, err := r.split(s)
	if err != nil {
		return s, err
	}
	under := func(rest string) string {
		if strings.HasPrefix(rest, "/") {
			return origin + path + rest
		}
		return rest
	}
	if s.Recipe = r.ID; !r.NeedsSecret() {
		s.Gate = append(s.Gate, origin)
	}
	for _, callback := range r.callbacks {
		s.RedirectURIs = append(s.RedirectURIs, under(callback))
	}
	if r.afterLogout != "" {
		s.PostLogoutRedirectURIs = append(s.PostLogoutRedirectURIs, under(r.afterLogout))
	}
	if s.BackchannelLogoutURI == "" {
		s.BackchannelLogoutURI = under(r.backLogout)
	}
	return s, nil
}
