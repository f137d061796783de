// Package roles says who is an admin, and who is the help desk. It is not an API.
package roles

import (
	"slices"

	"github.com/sidekey-idp/sidekey/store"
)

// Role is what someone may do in the console and the admin API. Its values are stored, and sent by the API.
type Role string

// The roles. Each may do all that the one before it may.
const (
	None     Role = ""
	HelpDesk Role = "helpdesk"
	Admin    Role = "admin"
)

// Covers reports whether r may do all that other may. A role that only a later release knows covers none, and none covers it.
func (r Role) Covers(other Role) bool {
	rising := []Role{None, HelpDesk, Admin}
	needed := slices.Index(rising, other)
	return needed >= 0 && slices.Index(rising, r) >= needed
}

// Rules is what the config says of roles. Under the zero value nobody has one.
type Rules struct {
	AdminGroups, HelpDeskGroups []string
	// Mapped holds, by upstream, the groups that its group_map can give.
	Mapped map[string][]string
}

// On reports whether there are roles at all.
func (r Rules) On() bool { return len(r.AdminGroups) > 0 }

// Groups returns every group that gives a role.
func (r Rules) Groups() []string { return slices.Concat(r.AdminGroups, r.HelpDeskGroups) }

// Of returns the role of a user who has those identities. Whoever can name a group at an upstream must not
// become an admin by that, so a group from there counts only if a group_map gave it, and still would.
func (r Rules) Of(u store.User, identities []store.Identity) Role {
	if u.Barred() {
		return None
	}
	counts := func(group string) bool {
		return slices.Contains(u.Groups, group) && !slices.ContainsFunc(identities, func(id store.Identity) bool {
			return slices.Contains(id.Groups, group) && (!id.Mapped || !slices.Contains(r.Mapped[id.UpstreamID], group))
		})
	}
	switch {
	case slices.ContainsFunc(r.AdminGroups, counts):
		return Admin
	case slices.ContainsFunc(r.HelpDeskGroups, counts):
		return HelpDesk
	}
	return None
}

// Gives reports whether a group gives a role.
func (r Rules) Gives(group string) bool {
	return slices.Contains(r.AdminGroups, group) || slices.Contains(r.HelpDeskGroups, group)
}

// IsStaff reports whether a user is in a group that gives a role, even if it does not count just now.
// The help desk can do nothing to such a user, since the role may come back.
func (r Rules) IsStaff(u store.User) bool { return slices.ContainsFunc(u.Groups, r.Gives) }

// Admins describes the admins to the store, which keeps the last one.
func (r Rules) Admins() store.Admins {
	return store.Admins{Groups: r.AdminGroups, Is: func(u store.User, ids []store.Identity) bool { return r.Of(u, ids) == Admin }}
}
