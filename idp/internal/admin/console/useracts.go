package console

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
)

// This file holds the buttons on a user's page that only need to be confirmed.

// confirming returns a form with no fields. done is a key of results.
func (v *visit) confirming(u admin.User, f form, done string, act func() error) (*form, error) {
	f.do = func() error { return v.then(userPath(u), "done", done)(act()) }
	return &f, nil
}

func stolenForm(v *visit, u admin.User) (*form, error) {
	f := &form{Title: "Lock down " + u.Name, Button: "Lock down now", Danger: true, Text: []string{
		"This ends their phones, sign-ins, tokens, passkeys, voice profile, recovery code, extensions, link, pass and joined accounts. Their vault is kept.",
		"They cannot sign in with a phone until they get a new link.",
	}}
	if v.Acts.Roles.IsStaff(u) {
		f.Text = append(f.Text, "The API keys that they have made stop working. So do their passes, and their links that were not mailed.")
	}
	if u.ID == v.me.ID {
		f.Text = append(f.Text, `This is your own account. Another admin, or "sidekey user link", must then let you back in.`)
	}
	f.do = func() error {
		lockdown, err := v.LockDown(v.ctx, u)
		if err != nil {
			return err
		}
		return v.show("lockdown", u.Name+" is locked down", struct {
			admin.Lockdown
			URL string
		}{lockdown, v.url(userPath(u))})
	}
	return f, nil
}

func withdrawForm(v *visit, u admin.User) (*form, error) {
	return v.confirming(u, form{Title: "Withdraw the link and pass of " + u.Name, Button: "Withdraw", Danger: true, Text: []string{
		"Neither will work, and no reminder will be mailed.",
	}}, "withdrawn", func() error { return v.Withdraw(v.ctx, u) })
}

func revokeForm(v *visit, u admin.User) (*form, error) {
	phones, err := v.Phones(v.ctx, u)
	i := slices.IndexFunc(phones, func(p admin.Phone) bool { return p.ID == v.query("phone") })
	if err != nil || i < 0 {
		return nil, cmp.Or[error](err, users.ErrUnknownPhone.Saying("console.unknown_phone", "The user no longer has that phone."))
	}
	return v.confirming(u, form{Title: "Revoke a phone of " + u.Name, Button: "Revoke", Danger: true, Text: []string{
		fmt.Sprintf("The phone %q stops working, and the sign-ins that it approved end.", phones[i].Name),
		"A passkey on that phone still signs in. If it was stolen, use Stolen phone instead.",
	}}, "revoked", func() error { return v.RevokePhone(v.ctx, u, phones[i].ID) })
}

func endForm(v *visit, u admin.User) (*form, error) {
	return v.confirming(u, form{Title: "End a sign-in of " + u.Name, Button: "End it", Danger: true, Text: []string{
		"Its tokens stop working, and the websites that can be told are told. Any other may keep its own session open.",
	}}, "ended", func() error { return v.EndSignIn(v.ctx, u, v.query("sign_in")) })
}

func disableForm(v *visit, u admin.User) (*form, error) {
	return v.confirming(u, form{Title: "Disable " + u.Name, Button: "Disable", Danger: true, Text: []string{
		"Their sign-ins end, and they cannot sign in until an admin enables them. Their phones and vault are kept.",
	}}, "disabled", func() error { return v.SetDisabled(v.ctx, u, true) })
}

func enableForm(v *visit, u admin.User) (*form, error) {
	return v.confirming(u, form{Title: "Enable " + u.Name, Button: "Enable", Text: []string{
		"They can sign in again, with the phones and groups that they had.",
	}}, "enabled", func() error { return v.SetDisabled(v.ctx, u, false) })
}

func removeUserForm(v *visit, u admin.User) (*form, error) {
	return &form{Title: "Remove " + u.Name, Button: "Remove for good", Danger: true, Text: []string{
		"This deletes the user with their phones and vault, and cannot be undone. Their events stay in the audit trail. Any API keys, passes and unmailed links that they made stop working.",
		"Someone whom an upstream still vouches for can come back as a new user. To keep them out, disable them instead.",
	}, do: func() error { return v.then("/users", "done", "removed")(v.RemoveUser(v.ctx, u)) }}, nil
}

func unlinkForm(v *visit, u admin.User) (*form, error) {
	id := v.query("upstream")
	summary, err := v.Summary(v.ctx, u)
	if err != nil || !slices.ContainsFunc(summary.Upstreams, func(tie admin.Upstream) bool { return tie.ID == id }) {
		return nil, cmp.Or[error](err, refusal.New("not_found", "console.unknown_upstream", "The user is not tied to that upstream."))
	}
	return v.confirming(u, form{Title: "Untie " + u.Name + " from " + id, Button: "Untie", Danger: true, Text: []string{
		"They lose the groups that it gave, and their sign-ins end. Their phones then work whatever that upstream says.",
	}}, "unlinked", func() error { return v.Unlink(v.ctx, u, id) })
}

func reopenForm(v *visit, u admin.User) (*form, error) {
	return v.confirming(u, form{Title: "Reopen recovery for " + u.Name, Button: "Reopen", Text: []string{
		"Recovery by passkey or voice closes after too many failed tries. Reopen it only if those tries were their own.",
	}}, "reopened", func() error { return v.ReopenRecovery(v.ctx, u) })
}

func resetForm(v *visit, u admin.User) (*form, error) {
	return v.confirming(u, form{Title: "Reset recovery for " + u.Name, Button: "Delete them", Danger: true, Text: []string{
		"This deletes their passkeys, voice profile and recovery code, and ends the sign-ins that those made. Their phones keep working.",
	}}, "reset", func() error { return v.ResetRecovery(v.ctx, u) })
}

func confirmForm(v *visit, u admin.User) (*form, error) {
	return v.confirming(u, form{Title: "Confirm the phones of " + u.Name, Button: "Confirm", Text: []string{
		"Ask them, and not through the help desk, whether every phone, passkey and upstream account on their page is their own. If one is not, use Stolen phone.",
		"Once you confirm, they have any role that their groups give, and their vault opens.",
		"If the help desk saw their link, it could also have left a recovery code or a voice profile. Confirming then deletes both, and tells the user.",
	}}, "confirmed", func() error { return v.ConfirmPhones(v.ctx, u) })
}
