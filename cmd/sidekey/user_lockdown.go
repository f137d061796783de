package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func lockDownUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	v, err := a.LockDown(cmd.Context(), u)
	if err != nil {
		return err
	}
	lines := []string{
		fmt.Sprintf("Locked down %q. Their phones, sign-ins, tokens, passkeys, voice profile, recovery code, step-up secrets,", u.Name),
		"extensions, enrol link, waiting recoveries and joined upstream accounts have ended. Their vault is kept.",
		"", "What remains to do:",
	}
	for _, step := range v.ToDo {
		lines = append(lines, "- "+step)
	}
	return report(cmd, v, lines...)
}
