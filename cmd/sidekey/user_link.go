package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/users"
)

func userLinkCommand() *cobra.Command {
	var replace bool
	cmd := onUser("link NAME", "Make a link that enrols one more phone; the user's earlier link stops working",
		func(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
			return printLink(cmd, a, u, admin.Handover{Keep: !replace}, fmt.Sprintf("Made a new link for %q; any earlier one no longer works.", u.Name))
		})
	cmd.Flags().BoolVar(&replace, "replace", false, "revoke the user's other phones when the link is used")
	return cmd
}

func lostPhone(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	return printLink(cmd, a, u, admin.Handover{Lost: true}, fmt.Sprintf("Revoked the phones of %q, and ended their sign-ins.", u.Name),
		`Their passkeys still sign in. If the phone was stolen, run "sidekey user lockdown".`)
}

// printLink makes an enrol link and prints it last, where scripts look for it.
func printLink(cmd *cobra.Command, a shell, u admin.User, h admin.Handover, headlines ...string) error {
	made, err := a.InviteOne(cmd.Context(), u, h)
	if errors.Is(err, users.ErrDisabled) {
		return err
	} else if err != nil {
		return fmt.Errorf(`make an enrol link: %w; try again with "sidekey user link"`, err)
	}
	out := cmd.OutOrStdout()
	if !wantsJSON(cmd) && isTerminal(out) {
		if err := printQR(out, made.Link); err != nil {
			return err
		}
	}
	return report(cmd,
		struct {
			admin.Profile
			Link    string    `json:"link"`
			Expires time.Time `json:"link_expires_at"`
		}{admin.ProfileOf(u), made.Link, made.ExpiresAt},
		append(headlines, "Have them open this link on their phone. It works once, until "+when(made.ExpiresAt)+":", made.Link)...)
}

func makePass(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	pass, err := a.NewPass(cmd.Context(), u)
	if err != nil {
		return err
	}
	return report(cmd, pass, fmt.Sprintf(`On the sign-in page, %q chooses "I have a pass from the help desk". It works once, until %s:`, u.Name, when(pass.ExpiresAt)), pass.Pass)
}

func withdraw(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	if err := a.Withdraw(cmd.Context(), u); err != nil {
		return err
	}
	return report(cmd, admin.ProfileOf(u), fmt.Sprintf("The link and the pass of %q no longer work.", u.Name))
}
