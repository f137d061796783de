package clients

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/internal/uris"
)

// This file holds the APIs that clients get access tokens for.

// The typ headers that an access token can have.
const (
	TypeAccess = "at+jwt"
	TypeJWT    = "JWT"
)

const idClash = "an ID token for that client would pass as a token for the API, so give one of them another id"

// API is a resource server. Each field is the config key of the same name.
type API struct {
	// ID is the aud of its tokens.
	ID, Name            string
	Scopes              []string
	TokenAlg, TokenType string
	// Open lets clients that have registered themselves ask for it.
	Open bool
}

// WithDefaults returns a with a default in place of each zero value that has one.
func (a API) WithDefaults() API {
	a.Name, a.TokenAlg, a.TokenType = cmp.Or(a.Name, a.ID), cmp.Or(a.TokenAlg, "RS256"), cmp.Or(a.TokenType, TypeAccess)
	return a
}

// Check returns the mistakes in an API that has its defaults.
func (a API) Check(issuer string) (f Faults) {
	switch {
	case a.ID == "":
		f.add("id", `id is missing; add the audience that the API expects, such as "id: https://api.example.com"`)
	case !IsID(a.ID) || strings.Contains(a.ID, "#"):
		f.add("id", `id must be at most %d ASCII characters with no spaces and no "#"; put what users see in name`, maxID)
	case SameAudience(a.ID, issuer) || a.ID == UserinfoAudience(issuer):
		f.add("id", "that id is the audience of Sidekey's own tokens; give the API its own address")
	}
	if a.Name != a.ID {
		f = append(f, checkName(a.Name)...)
	}
	if a.TokenAlg != "RS256" && a.TokenAlg != "ES256" {
		f.add("token_alg", "token_alg %.40q is not supported; use RS256 or ES256", a.TokenAlg)
	}
	if a.TokenType != TypeAccess && a.TokenType != TypeJWT {
		f.add("token_type", "token_type %.40q is not supported; use %s or %s", a.TokenType, TypeAccess, TypeJWT)
	}
	for i, scope := range a.Scopes {
		if slices.Contains(StandardScopes, scope) {
			f.add(entry("scopes", i), "%s is a standard scope, which a token for any API can have; remove it", scope)
		}
	}
	return append(f, CheckScopes(a.Scopes)...)
}

// UserinfoAudience returns the aud of a self-registered client's token that names no API. It is not the
// issuer, which some APIs take as theirs.
func UserinfoAudience(issuer string) string { return issuer + "/userinfo" }

// SameAudience reports whether two texts name one API. A URL parser adds a slash to a bare origin,
// and lowers its case, so clients send either.
func SameAudience(a, b string) bool {
	if a == b {
		return true
	}
	origin := uris.Origin(a)
	return origin != "" && origin == uris.Origin(b)
}

// APIs is the config's list.
type APIs []API

// Find returns the API that a client's resource or audience names.
func (all APIs) Find(name string) (API, bool) {
	if i := slices.IndexFunc(all, func(a API) bool { return SameAudience(a.ID, name) }); i >= 0 {
		return all[i], true
	}
	return API{}, false
}

// IDs returns the ids of all.
func (all APIs) IDs() []string {
	ids := make([]string, len(all))
	for i, a := range all {
		ids[i] = a.ID
	}
	return ids
}

// CheckAPIs returns the mistakes in a client's id and apis, given the config's APIs.
func (s Settings) CheckAPIs(all APIs) (f Faults) {
	known := all.IDs()
	if slices.Contains(known, s.ID) && s.ID != "" {
		f.add("id", "an API has the same id; %s", idClash)
	}
	for i, id := range s.APIs {
		if _, found := all.Find(id); !found {
			f.addUnknown(entry("apis", i), "API", id, known, "describe it under apis, at the top level of the config")
		}
	}
	return f
}

// API returns the API with that name, if the client may ask for it.
func (c *Client) API(name string) (API, bool) {
	api, found := c.apis.Find(name)
	listed := slices.ContainsFunc(c.APIs, func(id string) bool { return SameAudience(id, api.ID) })
	if !found || !listed && (c.Registration == nil || !api.Open) {
		return API{}, false
	}
	return api, true
}

// PassesOver reports whether a resource or audience means nothing for the client. That is so if it names no API
// and the client has none, since some libraries always send one.
func (c *Client) PassesOver(name string) bool {
	_, found := c.apis.Find(name)
	return !found && len(c.APIs) == 0 && c.Registration == nil
}

// KnowsScope reports whether a scope is a standard one, the client's own, or any API's.
func (c *Client) KnowsScope(scope string) bool {
	return len(c.Allowed([]string{scope})) > 0 || slices.ContainsFunc(c.apis, func(a API) bool { return slices.Contains(a.Scopes, scope) })
}

// Allowed returns those of the scopes that a token for the API can have: its own, and the standard ones.
func (a API) Allowed(scopes []string) []string { return standardOr(a.Scopes, scopes) }

func standardOr(own, scopes []string) []string {
	return slices.DeleteFunc(slices.Clone(scopes), func(scope string) bool {
		return !slices.Contains(StandardScopes, scope) && !slices.Contains(own, scope)
	})
}

// Access is what a client asks of one API, or was granted. It is stored as JSON, and shown on the phone.
type Access struct {
	ID     string   `json:"id"`
	Name   string   `json:"name"`
	Scopes []string `json:"scopes"`
}
