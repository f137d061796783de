// Package roles says who is an admin, and who is the help desk. It is not an API.
package roles

import (
	"context"
	"errors"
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
// become an admin by that, so a group from there counts only if a group_map gave it, and still would. Nor
// must the help desk, by putting a phone of its own into an account that is later given a role.
func (r Rules) Of(u store.User, identities []store.Identity) Role {
	if u.Barred() || u.Unconfirmed {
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

// Find returns the role of the user with that id, who may be gone.
func (r Rules) Find(ctx context.Context, st *store.Store, userID string) (Role, error) {
	u, err := st.User(ctx, userID)
	if errors.Is(err, store.ErrNotFound) {
		return None, nil
	} else if err != nil {
		return None, err
	}
	identities, err := st.Identities(ctx, userID)
	if err != nil {
		return None, err
	}
	return r.Of(u, identities), nil
}

// StandsBy reports whether a link or a pass for u, which its maker has seen, could still be made. It is no way
// to keep a role after losing it, or to get one.
func (r Rules) StandsBy(ctx context.Context, st *store.Store, m store.Maker, u store.User) (bool, error) {
	if m.ByHelpDesk && r.IsStaff(u) {
		return false, nil
	}
	if m.KeyID != "" {
		if there, err := st.HasAdminKey(ctx, m.KeyID); !there {
			return false, err
		}
	}
	if m.MakerID == "" {
		return true, nil
	}
	role, err := r.Find(ctx, st, m.MakerID)
	return role == Admin || role == HelpDesk && m.ByHelpDesk, err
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
