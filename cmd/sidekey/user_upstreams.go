package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func upstreamsText(list []admin.Upstream) string {
	names := make([]string, len(list))
	for i, v := range list {
		if names[i] = v.ID; v.Lapse != "" {
			names[i] += " (" + v.Lapse + ")"
		}
	}
	return strings.Join(names, ", ")
}

func unlinkUser(cmd *cobra.Command, a shell, u admin.User, rest []string) error {
	id := rest[0]
	if err := a.Unlink(cmd.Context(), u, id); err != nil {
		return err
	}
	return report(cmd, map[string]string{"user": u.Name, "unlinked": id},
		fmt.Sprintf("Untied %q from %s, took away the groups that it gave, and ended their sign-ins.", u.Name, id),
		`Their phones work whatever that upstream says. If they have left, run "sidekey user disable".`)
}
