package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func masterKeyCommand() *cobra.Command {
	var (
		newKeyFile string
		how        admin.Resealing
	)
	rotate := &cobra.Command{
		Use:   "rotate",
		Short: "Replace the master key, and seal all secrets again with a new data key; works while serving",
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
			done, err := data.Reseal(cmd.Context(), path, how)
			if err != nil {
				return fmt.Errorf("%s\nNot all secrets are sealed again: %w\nWith the new key in the config, run %s", where, err, resealCommand)
			}
			result := resealResult(done)
			result["key_file"] = path
			return report(cmd, result, append([]string{
				where,
				"Running servers go on. Every server and command needs the new key from its next start.",
				"Earlier backups still need the old key; make a new backup now.",
			}, resealLines(done)...)...)
		}),
	}
	rotate.Flags().StringVar(&newKeyFile, "new-key-file", "", "take the new key from this `file`, made if it is missing, and leave the old file alone")
	reseal := &cobra.Command{
		Use:   "reseal",
		Short: "Finish a rotation: seal again what an older key still opens; works while serving",
		Args:  argsAsInUse,
		RunE: onData(func(cmd *cobra.Command, data admin.Data, _ []string) error {
			done, err := data.Reseal(cmd.Context(), "", how)
			if err != nil {
				return err
			}
			return report(cmd, resealResult(done), resealLines(done)...)
		}),
	}
	cmd := group("master-key", "Rotate the key that protects the database", rotate, reseal)
	cmd.PersistentFlags().BoolVar(&how.EndOldTokens, "end-old-tokens", false, "revoke the tokens from earlier releases, which an old key can forge")
	cmd.PersistentFlags().BoolVar(&how.Upgraded, "all-upgraded", false, "say that no server of an earlier release runs, although one did lately")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

const resealCommand = `"sidekey master-key reseal"`

func resealResult(done admin.Resealed) map[string]any {
	return map[string]any{
		"resealed": done.Values, "unreadable": done.Unreadable, "silent_servers": done.Silent, "pins_resealed": !done.Uncovered,
		"old_tokens": done.OldTokens, "ended_tokens": done.EndedTokens,
	}
}

// resealLines says what was done, and then each thing that an old key can still do.
func resealLines(done admin.Resealed) []string {
	lines := []string{fmt.Sprintf("Secrets sealed again: %d.", done.Values)}
	add := func(count int, format string) {
		if count > 0 {
			lines = append(lines, fmt.Sprintf(format, count))
		}
	}
	add(done.EndedTokens, "Token families from earlier releases that were revoked: %d.")
	add(done.Unreadable, "Secrets that no key opens, and that were left as they are: %d.")
	add(done.Silent, "Servers that did not confirm the new key: %d. They may have crashed. If one still runs, restart it, and run "+resealCommand+".")
	add(done.OldTokens, "Token families from earlier releases, which an old key can forge until their next refresh: %d. "+
		`If the key has leaked, run "sidekey master-key reseal --end-old-tokens".`)
	if done.Uncovered {
		lines = append(lines, "PIN hashes and waiting requests were left as they are, since a server of an earlier release may be running. "+
			"Once every server has been started with this release, run "+`"sidekey master-key reseal --all-upgraded".`)
	}
	return lines
}
