package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func backupCommand() *cobra.Command {
	var noKey bool
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write the database and the master key to a new file; works while serving",
		Args:  argsAsInUse,
		RunE: onData(func(cmd *cobra.Command, data admin.Data, args []string) error {
			rows, unaudited, err := data.Backup(cmd.Context(), args[0], !noKey)
			if err != nil {
				return err
			}
			if unaudited != nil {
				cmd.PrintErrln(plain("This is done, but missing from the audit trail: " + unaudited.Error()))
			}
			note := "It includes the master key, so whoever reads it can sign in as anyone. Keep it as safe as the server."
			if noKey {
				note = "It lacks the master key, and cannot be restored without the present one. Keep that key too."
			}
			return report(cmd, map[string]any{"file": args[0], "rows": rows, "master_key_included": !noKey},
				fmt.Sprintf("Wrote %d rows to %s.", rows, args[0]), note)
		}),
	}
	cmd.Flags().BoolVar(&noKey, "no-key", false, "leave the master key out")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
