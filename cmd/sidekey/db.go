package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func dbCommand() *cobra.Command {
	cmd := group("db", "Move the data to PostgreSQL", &cobra.Command{
		Use:   "copy",
		Short: `Copy the SQLite database in "data_dir" to the empty PostgreSQL one in "database"`,
		Args:  argsAsInUse,
		RunE: onData(func(cmd *cobra.Command, data admin.Data, _ []string) error {
			rows, err := data.CopyToPostgres(cmd.Context())
			if err != nil {
				return err
			}
			return report(cmd, map[string]any{"rows": rows}, fmt.Sprintf("Copied and verified %d rows.", rows),
				"The SQLite file is no longer used. The master key is the same, and every replica needs it.")
		}),
	})
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
