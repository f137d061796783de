package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Fill an empty data directory or database from a backup",
		Args:  argsAsInUse,
		RunE: onData(func(cmd *cobra.Command, data admin.Data, args []string) error {
			rows, err := data.Restore(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return report(cmd, map[string]any{"rows": rows}, fmt.Sprintf("Restored %d rows from %s.", rows, args[0]),
				"Phones, users and sign-ins that were revoked after the backup work again; revoke them anew.")
		}),
	}
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
