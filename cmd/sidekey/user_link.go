package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/users"
)

func linkUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	return printLink(cmd, a, u, fmt.Sprintf("Made a new link for %q; any earlier one no longer works.", u.Name))
}

// printLink makes an enrol link and prints it last, where scripts look for it.
func printLink(cmd *cobra.Command, a shell, u admin.User, headline string) error {
	link, expires, err := a.NewLink(cmd.Context(), u)
	if errors.Is(err, users.ErrDisabled) {
		return err
	} else if err != nil {
		return fmt.Errorf(`make an enrol link: %w; try again with "sidekey user link"`, err)
	}
	out := cmd.OutOrStdout()
	if !wantsJSON(cmd) && isTerminal(out) {
		if err := printQR(out, link); err != nil {
			return err
		}
	}
	return report(cmd,
		struct {
			userView
			Link    string    `json:"link"`
			Expires time.Time `json:"link_expires_at"`
		}{viewOf(u), link, expires.Truncate(time.Second).UTC()},
		headline,
		"Have them open this link on their phone. It works once, until "+when(expires)+":",
		link)
}
