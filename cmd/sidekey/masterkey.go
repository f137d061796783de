package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store"
)

func masterKeyCommand() *cobra.Command {
	var newKeyFile string
	rotate := &cobra.Command{
		Use:   "rotate",
		Short: "Replace the master key, and seal new data with a new data key; works while serving",
		Args:  argsAsInUse,
		RunE: withConfig(func(cmd *cobra.Command, config idp.Config, _ []string) error {
			data := storeOptions(config)
			path, err := store.RotateMasterKey(cmd.Context(), data, newKeyFile)
			if err != nil {
				return err
			}
			if key, err := os.ReadFile(path); err == nil { //nolint:gosec // The admin chose the path.
				data.MasterKey, data.MasterKeyPath = strings.TrimSpace(string(key)), path
			}
			noteOnData(cmd, config, data, audit.MasterKeyRotated, "")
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
