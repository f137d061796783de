package admin

import (
	"context"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// ConfirmPhones is an admin's word that all of a user's phones and passkeys are their own, after a link that the
// help desk saw. They can then have a role, and their vault opens.
func (a Admin) ConfirmPhones(ctx context.Context, u User) error {
	if err := a.mustBeAdmin(); err != nil {
		return err
	}
	account, err := a.Account(ctx, u)
	if err != nil {
		return err
	}
	var phones, passkeys, ids []string
	for _, p := range account.PhoneList {
		phones, ids = append(phones, p.Name), append(ids, p.ID)
	}
	for _, p := range account.Passkeys {
		passkeys = append(passkeys, p.Name)
	}
	act := about("Confirm that a user’s phones are their own", u).with(count(len(phones), "phone"), some(phones)).with(count(len(passkeys), "passkey"), some(passkeys))
	if err := a.confirm(ctx, a.withGroups(act, "Groups", u.Groups), u.ID, ids, account.Passkeys); err != nil {
		return err
	}
	return a.act(ctx, audit.PhonesConfirmed, u, count(len(phones), "phone")+", "+count(len(passkeys), "passkey"), func(e store.Event) error {
		return orRefusal(a.parts.Store.ConfirmUser(ctx, e), users.ErrUnknown)
	})
}
