// Package users says what a user's profile may hold, and whether they may sign in. It is not an API.
package users

import (
	"context"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
)

// Why a user or phone cannot act.
var (
	ErrUnknown  = refusal.New("unknown_user", "users.unknown", "There is no such user.")
	ErrDisabled = refusal.New("user_disabled", "users.disabled", "This account is disabled. Ask your admin.")
	ErrLapsed   = refusal.New("upstream_required", "users.lapsed",
		"Your organisation has not confirmed your account. Sign in there again, or ask your admin.")
	ErrUnknownPhone = refusal.New("unknown_phone", "users.unknown_phone",
		"This phone is no longer enrolled. Ask your admin for a new enrol link.")
)

// User is a person.
type User = store.User

// Admit returns nil unless the user is barred, and then says why.
func Admit(u store.User) error {
	switch {
	case u.Disabled:
		return ErrDisabled
	case u.Lapsed != "":
		return ErrLapsed.With("upstream", u.Lapsed)
	}
	return nil
}

// Admitted loads a user, and returns them with what Admit says.
func Admitted(ctx context.Context, st *store.Store, id string) (store.User, error) {
	user, err := st.User(ctx, id)
	if err != nil {
		return user, err
	}
	return user, Admit(user)
}

// InGroups reports whether u is in one of the groups. No groups at all admit everyone.
func InGroups(u store.User, groups []string) bool {
	return len(groups) == 0 || slices.ContainsFunc(u.Groups, func(g string) bool { return slices.Contains(groups, g) })
}

// A Row is a user in a spreadsheet.
type Row struct {
	// Number is the one that the spreadsheet shows.
	Number int
	User   store.User
	// Err is what was wrong with the row as it was read. Nil means nothing.
	Err error
}
