package main

import (
	"time"

	"github.com/spf13/cobra"
)

func keysCommand() *cobra.Command {
	cmd := group("keys", "List and rotate the keys that sign tokens",
		&cobra.Command{Use: "list", Short: "List the signing keys", Args: argsAsInUse, RunE: asAdmin(listKeys)},
		keysRotateCommand())
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func keysRotateCommand() *cobra.Command {
	var after time.Duration
	cmd := &cobra.Command{
		Use:   "rotate",
		Short: "Publish new signing keys now, to take over a little later",
		Args:  argsAsInUse,
		RunE: asAdmin(func(cmd *cobra.Command, a shell, _ []string) error {
			if err := a.RotateSigningKeys(cmd.Context(), after); err != nil {
				return err
			}
			return listKeys(cmd, a, nil)
		}),
	}
	cmd.Flags().DurationVar(&after, "after", time.Hour, "how long websites get to learn the new keys before they sign; 0 for at once")
	return cmd
}

type keyView struct {
	ID        string    `json:"id"`
	Algorithm string    `json:"algorithm"`
	State     string    `json:"state"`
	SignsFrom time.Time `json:"signs_from"`
}

func listKeys(cmd *cobra.Command, a shell, _ []string) error {
	all, err := a.SigningKeys(cmd.Context())
	if err != nil {
		return err
	}
	list := make([]keyView, len(all))
	for i, k := range all {
		list[i] = keyView{k.ID, k.Algorithm, k.State, k.SignsFrom.UTC()}
	}
	return table[keyView]{
		header: []string{"ID", "ALGORITHM", "STATE", "SIGNS FROM"},
		row:    func(k keyView) []string { return []string{k.ID, k.Algorithm, k.State, when(k.SignsFrom)} },
		empty:  `There are no keys yet; "sidekey serve" makes them at its first start.`,
	}.print(cmd, list)
}
