package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func recoveryCommand() *cobra.Command {
	cmd := group("recovery", "Oversee the recovery of lost phones",
		&cobra.Command{Use: "list", Short: "List the recoveries that wait", Args: argsAsInUse, RunE: asAdmin(listRecoveries)},
		&cobra.Command{Use: "approve ID", Short: "Confirm a recovery, and end its hold", Args: argsAsInUse, RunE: decideRecovery(true)},
		&cobra.Command{Use: "deny ID", Short: "Refuse a recovery", Args: argsAsInUse, RunE: decideRecovery(false)},
		onUser("reopen USER", "Allow recovery by passkey or voice again, after five failures", reopenRecovery),
		onUser("reset USER", "Delete a user's passkeys, voice profile and recovery code", resetRecovery))
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func listRecoveries(cmd *cobra.Command, a shell, _ []string) error {
	list, err := a.WaitingRecoveries(cmd.Context())
	if err != nil {
		return err
	}
	return table[admin.Recovery]{
		header: []string{"ID", "USER", "NEW PHONE", "OLD PHONES", "FROM", "BEGUN", "WAITS FOR"},
		row: func(r admin.Recovery) []string {
			old, waitsFor := "kept", when(r.ReadyAt)
			if r.Stolen {
				old = "stolen"
			} else if r.Replace {
				old = "revoked"
			}
			if r.NeedsAdmin {
				waitsFor = "an admin"
			}
			return []string{r.ID, r.User, r.Phone, old, r.Browser + " at " + r.Address, when(r.CreatedAt), waitsFor}
		},
		empty: "No recovery is waiting.",
	}.print(cmd, list)
}

func decideRecovery(approve bool) runFunc {
	return asAdmin(func(cmd *cobra.Command, a shell, args []string) error {
		p, err := a.DecideRecovery(cmd.Context(), args[0], approve)
		if err != nil {
			return err
		}
		line := fmt.Sprintf("Denied the recovery of %q.", p.User)
		if approve {
			line = fmt.Sprintf("Approved the recovery of %q. The new phone is enrolled when it next asks.", p.User)
		}
		return report(cmd, p, line)
	})
}

func reopenRecovery(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	if err := a.ReopenRecovery(cmd.Context(), u); err != nil {
		return err
	}
	return report(cmd, admin.ProfileOf(u), fmt.Sprintf("%q can try to recover by passkey or voice again.", u.Name))
}

func resetRecovery(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	if err := a.ResetRecovery(cmd.Context(), u); err != nil {
		return err
	}
	return report(cmd, admin.ProfileOf(u),
		fmt.Sprintf("Deleted the passkeys, voice profile and recovery code of %q, and denied any recovery that waited.", u.Name),
		`The sign-ins that those made have ended. Their phones still work; after a theft, run "sidekey user lockdown".`)
}
