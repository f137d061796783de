package config

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sidekey-idp/sidekey/flows/clients"
)

const maxUpstreamName = 100

var (
	upstreamID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$`)
	domainName = regexp.MustCompile(`^[\pL\pN-]+(\.[\pL\pN-]+)*$`)
)

func (r resolver) upstreams(given []Upstream) []Upstream {
	upstreams := slices.Clone(given)
	ids := map[string]bool{}
	for i := range upstreams {
		u, p := &upstreams[i], place("upstreams").at(i)
		r.subjects[p] = fmt.Sprintf("upstream %.60q", u.ID)
		switch {
		case u.ID == "":
			r.subjects[p] = fmt.Sprintf("upstream number %d", i+1)
			r.addf(p.at("id"), `id is missing; add one, such as "id: corp"`)
		case !upstreamID.MatchString(u.ID):
			r.addf(p.at("id"), `id must be at most 64 letters, digits, "-" and "_"; put what users see in name`)
		case ids[u.ID]:
			r.addf(p.at("id"), "an earlier upstream has the same id; give each its own")
		}
		ids[u.ID] = true
		r.upstream(u, p)
	}
	return upstreams
}

func (r resolver) upstream(u *Upstream, p place) {
	switch u.Type {
	case UpstreamOIDC:
		r.oidcUpstream(u, p)
	case UpstreamGitHub:
		r.gitHubUpstream(u, p)
	case UpstreamLDAP:
		r.ldapUpstream(u, p)
	default:
		r.addf(p.at("type"), "type must be oidc, github or ldap; for Active Directory, write ldap")
		return
	}
	for field, value := range reflect.ValueOf(*u).Fields() {
		if types := strings.Fields(field.Tag.Get("for")); len(types) > 0 && !value.IsZero() && !slices.Contains(types, u.Type) {
			key := field.Tag.Get("yaml")
			r.addf(p.at(key), "%s is for the type %s, not %s; remove it", key, strings.Join(types, " or "), u.Type)
		}
	}
	if u.Name = cmp.Or(u.Name, u.ID); utf8.RuneCountInString(u.Name) > maxUpstreamName || strings.ContainsFunc(u.Name, unicode.IsControl) {
		r.addf(p.at("name"), "name must be one line of at most %d characters; shorten it", maxUpstreamName)
	}
	u.CAFile = r.path(u.CAFile)
	if _, err := u.Roots(); err != nil {
		r.addf(p.at("ca_file"), "%v", err)
	}
	u.SignInPage = cmp.Or(u.SignInPage, new(true))
	r.upstreamAdmission(u, p)
	r.upstreamTimes(u, p)
}

func (r resolver) upstreamAdmission(u *Upstream, p place) {
	if u.AllowedDomains != nil && len(u.AllowedDomains) == 0 {
		r.addf(p.at("allowed_domains"), "allowed_domains is empty; list a domain, or remove it to admit every user")
	}
	for i, domain := range u.AllowedDomains {
		if !domainName.MatchString(domain) {
			r.addf(p.at("allowed_domains").at(i), `%.60q is no domain; write it like example.com, with no "@" or "*"`, domain)
		}
	}
	if u.GroupMap != nil && len(u.GroupMap) == 0 {
		r.addf(p.at("group_map"), "group_map is empty; list a group, or remove it to keep every group")
	}
	r.faults(p, clients.CheckGroups(u.AllowedGroups))
	mapped := slices.Collect(maps.Values(u.GroupMap))
	for i, group := range u.AllowedGroups {
		if len(mapped) > 0 && !slices.Contains(mapped, group) {
			r.addf(p.at("allowed_groups").at(i), "group_map gives nobody the group %q; use a name from its right-hand side", group)
		}
	}
}

func (r resolver) upstreamTimes(u *Upstream, p place) {
	for _, setting := range []struct {
		key      string
		value    *time.Duration
		standard time.Duration
	}{{"recheck", &u.Recheck, time.Hour}, {"grace", &u.Grace, day}, {"sign_in_every", &u.SignInEvery, 7 * day}} {
		if *setting.value = cmp.Or(*setting.value, setting.standard); *setting.value < time.Second || *setting.value > 3650*day {
			r.addf(p.at(setting.key), "%s is out of range; make it from 1s to 3650d", setting.key)
		}
	}
}

// upstreamSecret moves a secret from its file or variable into value, and
// reports whether the admin gave one in any form.
func (r resolver) upstreamSecret(p place, key string, value, file, env *string) bool {
	given := *value+*file+*env != ""
	switch {
	case !r.atMostOne(p, key, *value, key+"_file", *file, key+"_env", *env):
	case *file != "":
		*value, *file = r.fromFile(p.at(key+"_file"), *file), ""
	case *env != "":
		*value, *env = r.fromEnv(p.at(key+"_env"), *env), ""
	case substitution.MatchString(*value):
		r.addf(p.at(key), "%s looks like a variable, which Sidekey does not expand; put its name in %[1]s_env", key)
	}
	if strings.Contains(*value, "\n") {
		r.addf(p.at(key), "%s has a line break; leave only the secret, on one line", key)
	}
	return given
}
