package upstream

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// admit maps a user's groups, leaves out the attributes that are of no use, and applies the config's limits.
func admit(c config.Upstream, id Identity) (Identity, error) {
	for _, field := range []*string{&id.Name, &id.DisplayName, &id.Email, &id.PhoneNumber} {
		// Package federation has the exact limits. This one keeps a sign-in small enough to get there.
		if len(*field) > users.MaxURL {
			id.Warnings, *field = append(id.Warnings, fmt.Sprintf("The value that begins %.20q is far too long.", *field)), ""
		}
	}
	id.Name = cmp.Or(id.Name, id.Email, id.Subject)
	id.EmailVerified = id.EmailVerified && id.Email != ""
	var fit users.User
	for _, name := range users.ProfileClaims {
		if err := users.SetAttribute(&fit, name, id.Attributes[name]); err != nil {
			id.Warnings = append(id.Warnings, err.Error())
		}
	}
	id.Attributes = fit.Attributes
	given := id.Groups
	id.Groups = mapGroups(c, given)
	inGroup := slices.ContainsFunc(c.AllowedGroups, func(allowed string) bool {
		return slices.ContainsFunc(id.Groups, func(group string) bool { return sameGroup(c, group, allowed) })
	})
	var cause string
	switch {
	case len(c.AllowedDomains) > 0 && !id.EmailVerified:
		cause = fmt.Sprintf("%.200q has no verified e-mail address, which allowed_domains needs.", id.Name)
	case len(c.AllowedDomains) > 0 && !inDomains(id.Email, c.AllowedDomains):
		cause = fmt.Sprintf("%.300q is in none of allowed_domains.", id.Email)
	case len(c.AllowedGroups) > 0 && !inGroup:
		cause = fmt.Sprintf("%.200q is in none of allowed_groups; the upstream's groups for them are %s.", id.Name, some(given))
	default:
		return id, nil
	}
	return Identity{}, because(ErrNotAllowed, "%s", strings.Join(append([]string{cause}, id.Warnings...), " "))
}

// some quotes the start of a list that may be long.
func some(names []string) string {
	const shown = 20
	if len(names) > shown {
		return fmt.Sprintf("%.200q and %d more", names[:shown], len(names)-shown)
	}
	return fmt.Sprintf("%.200q", names)
}

func mapGroups(c config.Upstream, given []string) []string {
	groups := []string{}
	for _, group := range given {
		if len(c.GroupMap) == 0 && group != "" {
			groups = append(groups, group)
		}
		for theirs, ours := range c.GroupMap {
			if sameGroup(c, group, theirs) {
				groups = append(groups, ours)
			}
		}
	}
	slices.Sort(groups)
	return slices.Compact(groups)
}

// sameGroup ignores letter case where the upstream does.
func sameGroup(c config.Upstream, a, b string) bool {
	return a == b || c.Type != config.UpstreamOIDC && sameLetters(a, b)
}

func inDomains(email string, domains []string) bool {
	at := strings.LastIndexByte(email, '@')
	return at > 0 && slices.ContainsFunc(domains, func(domain string) bool { return sameLetters(email[at+1:], domain) })
}

// sameLetters is strings.EqualFold, except that the Kelvin sign is no "k" and the long s no "s".
func sameLetters(a, b string) bool { return len(a) == len(b) && strings.EqualFold(a, b) }
