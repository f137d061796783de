package main

import (
	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func masterKeyCommand() *cobra.Command {
	var newKeyFile string
	rotate := &cobra.Command{
		Use:   "rotate",
		Short: "Replace the master key, and seal new data with a new data key; works while serving",
		Args:  argsAsInUse,
		RunE: onData(func(cmd *cobra.Command, data admin.Data, _ []string) error {
			path, err := data.RotateMasterKey(cmd.Context(), newKeyFile)
			if err != nil {
				return err
			}
			where := "The new master key is in " + path + "."
			if newKeyFile == "" {
				where += ` The old one is beside it, with ".old-" and the highest number.`
			}
			return report(cmd, map[string]any{"key_file": path}, where,
				"Running servers go on. Every server and command needs the new key from its next start.",
				"Earlier backups still need the old key; make a new backup now.")
		}),
	}
	rotate.Flags().StringVar(&newKeyFile, "new-key-file", "", "take the new key from this `file`, made if it is missing, and leave the old file alone")
	cmd := group("master-key", "Rotate the key that protects the database", rotate)
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}
