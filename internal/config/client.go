package config

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	maxClientID   = 255
	maxClientName = 100
	maxTrust      = 3
)

var grants = []string{GrantCode, GrantRefresh, GrantClientCredentials, GrantDevice, GrantCIBA}

func (r resolver) clients(given []Client) []Client {
	clients := slices.Clone(given)
	ids := map[string]bool{}
	for i := range clients {
		c, p := &clients[i], place("clients").at(i)
		r.subjects[p] = fmt.Sprintf("client %.60q", c.ID)
		switch {
		case c.ID == "":
			r.subjects[p] = fmt.Sprintf("client number %d", i+1)
			r.addf(p.at("id"), `id is missing; add one, such as "id: wiki"`)
		case len(c.ID) > maxClientID || !isPrintableASCII(c.ID):
			r.addf(p.at("id"), "id must be at most %d ASCII characters with no spaces; put what users see in name", maxClientID)
		case ids[c.ID]:
			r.addf(p.at("id"), "an earlier client has the same id; give each its own")
		}
		ids[c.ID] = true
		r.client(c, p)
	}
	return clients
}

func (r resolver) client(c *Client, p place) {
	// Asked before the secret is read, so that a missing file is one mistake and not three.
	confidential := !c.Public() || r.written(p.at("secret"))
	r.clientSecret(c, p)
	r.clientKeys(c, p)
	r.grants(c, p, confidential)
	r.uris(c, p)
	r.notificationURI(c, p)
	r.admission(c, p)

	if c.Name != c.ID && (utf8.RuneCountInString(c.Name) > maxClientName || strings.ContainsFunc(c.Name, unicode.IsControl)) {
		r.addf(p.at("name"), "name must be one line of at most %d characters; shorten it", maxClientName)
	}
	c.Name = cmp.Or(c.Name, c.ID)
	if c.IDTokenAlg = cmp.Or(c.IDTokenAlg, "RS256"); c.IDTokenAlg != "RS256" && c.IDTokenAlg != "ES256" {
		r.addf(p.at("id_token_alg"), "id_token_alg %q is not supported; use RS256 or ES256", c.IDTokenAlg)
	}
	if c.Introspect && !confidential {
		r.addf(p.at("introspect"), "introspect needs a client that can authenticate; give it a secret or jwks")
	}
	c.UpstreamSignIn = cmp.Or(c.UpstreamSignIn, new(true))
	r.scopes(c.Scopes, p.at("scopes"))
}

func (r resolver) scopes(scopes []string, p place) {
	for i, scope := range scopes {
		// RFC 6749, section 3.3.
		if scope == "" || !isPrintableASCII(scope) || strings.ContainsAny(scope, `"\`) {
			r.addf(p.at(i), "scope %q must be ASCII with no spaces or quotes; list scopes one by one, as [read, write]", scope)
		}
	}
}

func (r resolver) grants(c *Client, client place, confidential bool) {
	p := client.at("grants")
	if len(c.Grants) == 0 {
		if r.written(p) {
			r.addf(p, "grants is empty; list some, or remove it to allow %s and %s", GrantCode, GrantRefresh)
		}
		c.Grants = []string{GrantCode, GrantRefresh}
	}
	for i, grant := range c.Grants {
		switch near := Nearest(strings.ReplaceAll(grant, ":", "_"), grants); {
		case (grant == GrantClientCredentials || grant == GrantCIBA) && !confidential:
			r.addf(p.at(i), "%s needs a client that can authenticate; give it a secret or jwks", grant)
		case grant == GrantRefresh && !slices.ContainsFunc(c.Grants, maySignIn):
			r.addf(p.at(i), "%s needs a grant that signs a user in; add %s, %s or %s, or remove it", grant, GrantCode, GrantDevice, GrantCIBA)
		case slices.Contains(grants, grant):
		case near != "":
			r.addf(p.at(i), "unknown grant %q; did you mean %q?", grant, near)
		default:
			r.addf(p.at(i), "unknown grant %q; the grants are %s", grant, strings.Join(grants, ", "))
		}
	}
}

// maySignIn is true of an unknown grant too, which is reported by itself.
func maySignIn(grant string) bool {
	return grant != GrantRefresh && grant != GrantClientCredentials
}

// admission resolves the settings that say who may sign in.
func (r resolver) admission(c *Client, p place) {
	if c.MinTrust == 0 && !r.written(p.at("min_trust")) {
		c.MinTrust = 1
	}
	if c.MinTrust < 1 || c.MinTrust > maxTrust {
		r.addf(p.at("min_trust"), "min_trust is %d; make it 1, 2 or 3", c.MinTrust)
	}
	r.allowedGroups(c.AllowedGroups, p.at("allowed_groups"))
}

func (r resolver) allowedGroups(groups []string, p place) {
	if groups != nil && len(groups) == 0 {
		r.addf(p, "allowed_groups is empty; list a group, or remove it to admit every user")
	}
	for i, group := range groups {
		if group == "" || group != strings.TrimSpace(group) {
			r.addf(p.at(i), "group %q is empty or has spaces around it; write its exact name", group)
		}
	}
}

// isPrintableASCII is false of a text with a space.
func isPrintableASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' })
}
