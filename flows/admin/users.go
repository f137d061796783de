package admin

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/enroll"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// FindUser returns the user with that id, name or e-mail address, or users.ErrUnknown.
func (a Admin) FindUser(ctx context.Context, nameOrEmail string) (User, error) {
	u, err := a.parts.Store.FindUser(ctx, nameOrEmail)
	if errors.Is(err, store.ErrNotFound) {
		return u, users.ErrUnknown.Saying("admin.unknown_user",
			`no user has the name or e-mail address %q; "sidekey user list" shows them all`, nameOrEmail)
	}
	return u, err
}

// Account is a user, with their phones and the upstreams that they are tied to.
type Account struct {
	User
	Phones     []Phone
	Identities []Identity
}

// Accounts returns every user, by name.
func (a Admin) Accounts(ctx context.Context) ([]Account, error) {
	all, err := a.parts.Store.Users(ctx)
	list := make([]Account, len(all))
	for i := 0; i < len(all) && err == nil; i++ {
		list[i], err = a.Account(ctx, all[i])
	}
	return list, err
}

// Account returns one user's account.
func (a Admin) Account(ctx context.Context, u User) (account Account, err error) {
	account.User = u
	if account.Phones, err = a.parts.Store.Phones(ctx, u.ID); err == nil {
		account.Identities, err = a.parts.Store.Identities(ctx, u.ID)
	}
	return account, err
}

// AddUser checks u, gives it an id and saves it.
func (a Admin) AddUser(ctx context.Context, u User) (User, error) {
	if err := cmp.Or(users.Tidy(&u), users.CheckNewName(u.Name)); err != nil {
		return User{}, err
	}
	u.ID, u.CreatedAt = seal.NewID(), a.now()
	u.ChangedAt = u.CreatedAt
	err := a.act(ctx, audit.UserAdded, u, groupsOf(u), func(e store.Event) error { return a.parts.Store.AddUser(ctx, u, e) })
	return u, a.explain(ctx, u, err)
}

// UpdateUser checks and saves a changed profile, and returns it as it was stored. changed names
// what was set, for the audit trail, which is not given the personal data itself.
func (a Admin) UpdateUser(ctx context.Context, u User, changed ...string) (User, error) {
	if err := users.Tidy(&u); err != nil {
		return User{}, err
	}
	// A name from before the rule can stay.
	if refused := users.CheckNewName(u.Name); refused != nil {
		if was, err := a.parts.Store.User(ctx, u.ID); err != nil || was.Name != u.Name {
			return User{}, refused
		}
	}
	u.ChangedAt = a.now()
	detail := "set " + strings.Join(changed, ", ") + "; " + groupsOf(u)
	if err := a.act(ctx, audit.UserChanged, u, detail, func(e store.Event) error { return a.parts.Store.UpdateUser(ctx, u, e) }); err != nil {
		return User{}, a.explain(ctx, u, err)
	}
	return a.parts.Store.User(ctx, u.ID)
}

func groupsOf(u User) string { return "groups: " + cmp.Or(strings.Join(u.Groups, ", "), "none") }

// explain names the user that u clashes with.
func (a Admin) explain(ctx context.Context, u User, err error) error {
	if !errors.Is(err, store.ErrConflict) {
		return err
	}
	if other, err := a.parts.Store.FindUser(ctx, u.Name); err == nil && other.ID != u.ID {
		return refusal.Invalid("admin.name_taken",
			"user %q already exists, and letter case does not tell names apart; choose another name", other.Name)
	}
	if other, err := a.parts.Store.FindUser(ctx, u.Email); err == nil && other.ID != u.ID {
		return refusal.Invalid("admin.email_taken", "the e-mail address %q already belongs to user %q", u.Email, other.Name)
	}
	return users.ErrUnknown
}

// SetDisabled disables a user, ending their sign-ins and tokens, or enables them again.
func (a Admin) SetDisabled(ctx context.Context, u User, disabled bool) error {
	kind := audit.UserEnabled
	if disabled {
		kind = audit.UserDisabled
	}
	return a.act(ctx, kind, u, "", func(e store.Event) error {
		return orRefusal(a.parts.Store.SetUserDisabled(ctx, u.ID, disabled, e.At, e), users.ErrUnknown)
	})
}

// RemoveUser deletes a user, with their phones, sign-ins and tokens.
func (a Admin) RemoveUser(ctx context.Context, u User) error {
	return a.act(ctx, audit.UserRemoved, u, "", func(e store.Event) error {
		return orRefusal(a.parts.Store.RemoveUser(ctx, u.ID, e.At, e), users.ErrUnknown)
	})
}

// NewLink returns a link that enrols one phone, and when it expires. The user's earlier link stops working.
func (a Admin) NewLink(ctx context.Context, u User) (link string, expires time.Time, err error) {
	if u.Disabled {
		return "", expires, users.ErrDisabled.Saying("admin.link_for_disabled",
			`user %q is disabled, so no link would work; run "sidekey user enable" first`, u.Name)
	}
	token, expires := seal.NewToken(), a.parts.Trail.Now().Add(a.parts.LinkLife)
	err = a.act(ctx, audit.LinkMade, u, "", func(e store.Event) error {
		return a.parts.Store.SetLink(ctx, store.Link{Hash: seal.Hash(token), UserID: u.ID, ExpiresAt: store.At(expires)}, e)
	})
	return enroll.URL(a.parts.Issuer, token), expires, err
}

// RevokePhone ends a phone's key, and the sign-ins and tokens that it approved.
func (a Admin) RevokePhone(ctx context.Context, u User, phoneID string) error {
	return a.act(ctx, audit.PhoneRevoked, u, "phone "+phoneID+", by an admin", func(e store.Event) error {
		return orRefusal(a.parts.Store.RevokePhone(ctx, u.ID, phoneID, e.At, e),
			users.ErrUnknownPhone.Saying("admin.unknown_phone",
				`the user has no phone with the id %q; "sidekey user phones" lists theirs`, phoneID))
	})
}

// Unlink unties a user from an upstream, takes away the groups that it gave, and ends their sign-ins.
func (a Admin) Unlink(ctx context.Context, u User, upstreamID string) error {
	err := a.act(ctx, audit.UpstreamUnlinked, u, upstreamID, func(e store.Event) error {
		return a.parts.Store.DeleteIdentity(ctx, u.ID, upstreamID, e.At, e)
	})
	if errors.Is(err, store.ErrNotFound) {
		return refusal.New("not_found", "admin.not_linked",
			`%q is not tied to the upstream %q; "sidekey user list" shows their upstreams`, u.Name, upstreamID)
	}
	return err
}
