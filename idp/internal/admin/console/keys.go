package console

import (
	"cmp"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// This file manages the keys of the admin API.

func listKeys(v *visit) error {
	found, err := v.AdminKeys(v.ctx, v.paging())
	if err != nil {
		return err
	}
	return v.show("keys", "API keys", struct {
		Keys  []admin.Key
		Pager pager
	}{found.Items, v.pager(found.Next)})
}

func newKeyForm(v *visit) (*form, error) {
	return &form{
		Title: "Make an API key", Button: "Make the key", Back: v.url("/keys"),
		Text: []string{"A key acts with no approval on a phone, so keep it as you would an admin’s password. It works only while you are an admin."},
		Fields: []*field{
			text("name", "Name", "The audit trail shows it. Use letters, digits and ._-", "").required(),
			choice("radio", "role", "Role", string(roles.HelpDesk), string(roles.HelpDesk), "Help desk", string(roles.Admin), "Admin"),
			choice("select", "expires_in", "Expires", "90d", "1d", "In a day", "30d", "In 30 days", "90d", "In 90 days", "365d", "In a year", "never", "Never"),
		},
		do: func() error {
			life, err := config.ParseLife(v.value("expires_in"))
			if err != nil {
				return refusal.Invalid("console.key_life", "%.200s", err).With("field", "expires_in")
			}
			key, secret, err := v.NewKey(v.ctx, v.value("name"), roles.Role(v.value("role")), life)
			if err != nil {
				return err
			}
			return v.show("key", "The key "+key.Name, secret)
		},
	}, nil
}

func revokeKeyForm(v *visit) (*form, error) {
	keys, err := admin.Every(func(p admin.Paging) (admin.Page[admin.Key], error) { return v.AdminKeys(v.ctx, p) })
	name := v.query("name")
	if err != nil || !slices.ContainsFunc(keys, func(k admin.Key) bool { return k.Name == name }) {
		return nil, cmp.Or[error](err, refusal.New("not_found", "console.unknown_key", "There is no such key."))
	}
	return &form{
		Title: "Revoke the key " + name, Button: "Revoke", Danger: true, Back: v.url("/keys"),
		Text: []string{"It stops working at once, and so do the keys, passes and unmailed links that it has made. If it has leaked, the audit trail shows what else it did."},
		do:   func() error { return v.then("/keys", "done", "key_revoked")(v.RevokeKey(v.ctx, name)) },
	}, nil
}
