package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/internal/config"
)

func adminCommand() *cobra.Command {
	newKey := &cobra.Command{Use: "new NAME", Short: "Make a key; the last line printed is its secret", Args: argsAsInUse, RunE: asAdmin(newAdminKey)}
	newKey.Flags().String("role", string(roles.Admin), "the key's `role`: admin or helpdesk")
	newKey.Flags().String("expires", config.FormatDuration(admin.KeyLife), "how long it lasts: a `time` such as 12h or 365d, or never")
	cmd := group("admin", "Manage access to the admin API", group("key", "Manage the admin API's keys", newKey,
		&cobra.Command{Use: "list", Short: "List the keys", Args: argsAsInUse, RunE: asAdmin(listAdminKeys)},
		&cobra.Command{Use: "revoke NAME", Short: "Revoke a key, and the keys that it has made", Args: argsAsInUse, RunE: asAdmin(revokeAdminKey)}))
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func newAdminKey(cmd *cobra.Command, a shell, args []string) error {
	life, err := config.ParseLife(cmd.Flag("expires").Value.String())
	if err != nil {
		return fmt.Errorf("--expires %w", err)
	}
	key, secret, err := a.NewKey(cmd.Context(), args[0], roles.Role(cmd.Flag("role").Value.String()), life)
	if err != nil {
		return err
	}
	return report(cmd, struct {
		admin.Key
		Secret string `json:"key"`
	}{key, secret},
		fmt.Sprintf("Made the key %q, with the role %s. It expires: %s.", key.Name, key.Role, cmp.Or(when(key.ExpiresAt), "never")),
		fmt.Sprintf(`Send it to %s/admin/api/ as "Authorization: Bearer KEY". It is not shown again:`, a.config.Issuer), secret)
}

func listAdminKeys(cmd *cobra.Command, a shell, _ []string) error {
	list, err := admin.Every(func(p admin.Paging) (admin.Page[admin.Key], error) { return a.AdminKeys(cmd.Context(), p) })
	if err != nil {
		return err
	}
	return table[admin.Key]{
		header: []string{"NAME", "ROLE", "MADE BY", "LAST USED", "EXPIRES", "STATE"},
		row: func(k admin.Key) []string {
			return []string{k.Name, string(k.Role), k.MadeBy, when(k.LastUsedAt), when(k.ExpiresAt), cmp.Or(k.Stopped, "works")}
		},
		empty: `There are no keys; "sidekey admin key new NAME" makes one.`,
	}.print(cmd, list)
}

func revokeAdminKey(cmd *cobra.Command, a shell, args []string) error {
	if err := a.RevokeKey(cmd.Context(), args[0]); err != nil {
		return err
	}
	return report(cmd, map[string]string{"revoked": args[0]}, fmt.Sprintf("Revoked the key %q, and any that it made.", args[0]))
}
