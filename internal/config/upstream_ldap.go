package config

import (
	"cmp"
	"net/url"
	"regexp"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/sidekey-idp/sidekey/internal/uris"
)

// A directory takes an attribute that it does not know for no match (RFC 4511, section 4.5.1.7).
const defaultFilter = "(&(objectClass=person)(|(uid={name})(sAMAccountName={name})(userPrincipalName={name})(mail={name})))"

var (
	attributeName = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*$`)
	// A recheck puts "*" for {name}, which only a plain "=" reads as "any".
	inexactName = regexp.MustCompile(`[:~<>]=[^()]*\{name\}`)
)

func (r resolver) ldapUpstream(u *Upstream, p place) {
	r.ldapURL(u, p)
	switch hasPassword := r.upstreamSecret(p, "bind_password", &u.BindPassword, &u.BindPasswordFile, &u.BindPasswordEnv); {
	case u.BindDN != "" && !hasPassword:
		r.addf(p.at("bind_password"), "bind_dn needs bind_password; add it, or remove bind_dn to search anonymously")
	case u.BindDN == "" && hasPassword:
		r.addf(p.at("bind_dn"), "bind_password needs bind_dn; name the account that searches")
	}
	if _, err := ldap.ParseDN(u.BaseDN); err != nil || u.BaseDN == "" {
		r.addf(p.at("base_dn"), `base_dn must say where the users are; write it in quotes, like "dc=example,dc=com"`)
	}
	if _, err := ldap.ParseDN(u.GroupBaseDN); err != nil {
		r.addf(p.at("group_base_dn"), `group_base_dn is no DN; write it like "ou=groups,dc=example,dc=com"`)
	}
	u.Filter = cmp.Or(u.Filter, defaultFilter)
	if !isFilter(u.Filter) || !strings.Contains(u.Filter, "{name}") || inexactName.MatchString(u.Filter) {
		r.addf(p.at("filter"), `filter must be an LDAP filter that compares {name} by a plain "=", like "(uid={name})"`)
	}
	if f := u.GroupFilter; f != "" && (!isFilter(f) || !strings.Contains(f, "{dn}") && !strings.Contains(f, "{name}")) {
		r.addf(p.at("group_filter"), `group_filter must be an LDAP filter with {dn} or {name}, like "(member={dn})"`)
	}
	if u.NestedGroups && u.GroupFilter+u.Claims.Groups != "" {
		r.addf(p.at("nested_groups"), "nested_groups finds the groups itself; remove it, or group_filter and claims.groups")
	}
	if a := u.IDAttribute; a != "" && (!attributeName.MatchString(a) || strings.EqualFold(a, "dn")) {
		r.addf(p.at("id_attribute"), "id_attribute must name an attribute that never changes, such as entryUUID")
	}
	if u.Claims.EmailVerified != "" {
		r.addf(p.at("claims").at("email_verified"), "a directory's e-mail addresses all count as verified; remove email_verified")
	}
}

func (r resolver) ldapURL(u *Upstream, p place) {
	address, err := url.Parse(u.URL)
	switch {
	case err != nil || address.Scheme != "ldap" && address.Scheme != "ldaps" || address.Hostname() == "" ||
		!strings.EqualFold(strings.TrimSuffix(u.URL, "/"), address.Scheme+"://"+address.Host):
		r.addf(p.at("url"), "url must name the server alone; write it like ldaps://ldap.example.com")
	case address.Scheme == "ldaps" && u.StartTLS:
		r.addf(p.at("start_tls"), "ldaps is encrypted from the start; remove start_tls")
	case address.Scheme == "ldap" && !u.StartTLS && !uris.IsLoopback(address.Hostname()):
		r.addf(p.at("url"), `plain LDAP would send passwords unencrypted; use ldaps://, or add "start_tls: true"`)
	}
}

func isFilter(text string) bool {
	_, err := ldap.CompileFilter(text)
	return err == nil
}
