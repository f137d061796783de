package config

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/internal/uris"
)

const gitHubURL = "https://github.com"

var (
	paramName = regexp.MustCompile(`^[A-Za-z0-9_.:-]{1,64}$`)
	// ownParams lists the parameters that keep a sign-in safe, or would replace those that do, and the secret,
	// which a browser must not see.
	ownParams = strings.Fields(`client_id client_secret redirect_uri response_type response_mode state nonce
		code_challenge code_challenge_method request request_uri`)
)

func (r resolver) oidcUpstream(u *Upstream, p place) {
	r.upstreamURL(p.at("issuer"), u.Issuer)
	if strings.Contains(u.Issuer, "/.well-known/") {
		r.addf(p.at("issuer"), `issuer is the discovery document's address; remove "/.well-known/" and what follows`)
	}
	r.upstreamClient(u, p)
	u.OfflineAccess = cmp.Or(u.OfflineAccess, new(true))
	if u.Provider != "" && !slices.Contains(Providers, u.Provider) {
		r.addf(p.at("provider"), "provider must be one of %s; for any other, remove it", strings.Join(Providers, ", "))
	}
	for _, name := range slices.Sorted(maps.Keys(u.AuthParams)) {
		switch at := p.at("auth_params"); {
		case !paramName.MatchString(name):
			r.addf(at, `%.60q is no parameter's name; write each like "domain_hint: example.com"`, name)
		case name == "scope":
			r.addf(at, "auth_params cannot set scope; list the scopes under scopes")
		case slices.Contains(ownParams, name):
			r.addf(at, "Sidekey relies on its own %s; remove it from auth_params", name)
		case name == "prompt" && slices.Contains(strings.Fields(u.AuthParams[name]), "none"):
			r.addf(at, "with prompt=none nobody could type a password; remove it from auth_params")
		}
	}
}

func (r resolver) gitHubUpstream(u *Upstream, p place) {
	u.BaseURL = strings.TrimRight(cmp.Or(u.BaseURL, gitHubURL), "/")
	r.upstreamURL(p.at("base_url"), u.BaseURL)
	switch {
	case u.APIURL != "":
		u.APIURL = strings.TrimRight(u.APIURL, "/")
		r.upstreamURL(p.at("api_url"), u.APIURL)
	case u.BaseURL == gitHubURL:
		u.APIURL = "https://api.github.com"
	default:
		u.APIURL = u.BaseURL + "/api/v3"
	}
	if !r.upstreamClient(u, p) {
		r.addf(p.at("client_secret"), "client_secret is missing; make one in the settings of the OAuth app on GitHub")
	}
	if len(u.Scopes) == 0 {
		u.Scopes = []string{"user:email", "read:org"}
	}
}

func (r resolver) upstreamClient(u *Upstream, p place) (hasSecret bool) {
	if u.ClientID == "" {
		r.addf(p.at("client_id"), "client_id is missing; register Sidekey with the upstream, and copy the id that it gives")
	}
	r.faults(p, clients.CheckScopes(u.Scopes))
	return r.upstreamSecret(p, "client_secret", &u.ClientSecret, &u.ClientSecretFile, &u.ClientSecretEnv)
}

func (r resolver) upstreamURL(p place, address string) {
	switch {
	case address == "":
		r.addf(p, "%s is missing; add the provider's URL, such as https://login.example.com", p.key())
	case !uris.IsSecure(address):
		r.addf(p, `%s must start with "https://"; http works only on localhost`, p.key())
	case uris.Fault(address) != "":
		r.addf(p, "%s %s", p.key(), uris.Fault(address))
	case strings.Contains(address, "?"):
		r.addf(p, `%s has a query; remove the "?" and what follows`, p.key())
	}
}
