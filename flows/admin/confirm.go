package admin

import (
	"context"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// ConfirmPhones is an admin's word that all of a user's phones, passkeys and upstream accounts are their own, after a
// link that the help desk saw. They can then have a role, and their vault opens. Nobody can vouch for their recovery
// code or voice profile, so those are deleted, and the user is told.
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
	for _, tie := range account.Upstreams {
		act = act.with("Account at "+tie.ID, tie.Subject)
	}
	if account.Unconfirmed {
		act = act.with("Deletes", "Any recovery code and voice profile")
	}
	if err := a.confirm(ctx, a.withGroups(act, "Groups", u.Groups), u.ID, ids, account.Passkeys); err != nil {
		return err
	}
	e := a.event(audit.PhonesConfirmed, u, count(len(phones), "phone")+", "+count(len(passkeys), "passkey"))
	e.Tell = account.Unconfirmed
	return a.parts.Trail.Along(ctx, e, func(e store.Event) error { return orRefusal(a.parts.Store.ConfirmUser(ctx, e), users.ErrUnknown) })
}
