package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func listPhones(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	list, err := a.Phones(cmd.Context(), u)
	if err != nil {
		return err
	}
	return table[admin.Phone]{
		header: []string{"ID", "NAME", "ENROLLED", "LAST USED", "PIN LOCKED UNTIL"},
		row: func(p admin.Phone) []string {
			return []string{p.ID, p.Name, when(p.CreatedAt), when(p.LastUsedAt), when(p.PINLockedUntil)}
		},
		empty: fmt.Sprintf(`%q has no phone; "sidekey user link" makes a link that enrols one.`, u.Name),
	}.print(cmd, list)
}

func revokePhone(cmd *cobra.Command, a shell, u admin.User, rest []string) error {
	id := rest[0]
	if err := a.RevokePhone(cmd.Context(), u, id); err != nil {
		return err
	}
	return report(cmd, map[string]string{"user": u.Name, "revoked": id},
		fmt.Sprintf("Revoked phone %s of %q, and ended the sign-ins that it approved.", id, u.Name),
		"If they use an authenticator app for step-up codes, they must set it up again.",
		`A passkey on that phone still signs in. If it was stolen, run "sidekey user lockdown".`)
}

func confirmPhones(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	if err := a.ConfirmPhones(cmd.Context(), u); err != nil {
		return err
	}
	said := fmt.Sprintf("Confirmed the phones of %q. They have any role that their groups give, and their vault opens.", u.Name)
	if u.Unconfirmed {
		said += " Any recovery code or voice profile is deleted, as the help desk could have left it."
	}
	return report(cmd, admin.ProfileOf(u), said)
}
