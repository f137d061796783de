package main

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func userCommand() *cobra.Command {
	cmd := group("user", "Manage users and their phones",
		userAddCommand(), userImportCommand(), userSetCommand(),
		&cobra.Command{Use: "list", Short: "List the users", Args: argsAsInUse, RunE: asAdmin(listUsers)},
		onUser("link NAME", "Make a link that enrols one more phone; the user's earlier link stops working", linkUser),
		onUser("unlink NAME UPSTREAM", "Untie a user from an upstream, which then neither signs them in nor shuts them out", unlinkUser),
		onUser("disable NAME", "Stop a user from signing in, and end their sign-ins", disableUser),
		onUser("enable NAME", "Let a disabled user sign in again", enableUser),
		onUser("lockdown NAME", "After a theft: end all that could sign a user in, and keep their vault", lockDownUser),
		onUser("remove NAME", "Delete a user and their phones for good, and end their sign-ins", removeUser),
		onUser("phones NAME", "List a user's phones", listPhones),
		onUser("revoke NAME PHONE", "Revoke the phone with that id, and end the sign-ins that it approved", revokePhone))
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

// onUser returns a command whose first argument is a user's name, e-mail address or id.
func onUser(use, short string, run func(cmd *cobra.Command, a shell, u admin.User, rest []string) error) *cobra.Command {
	return &cobra.Command{
		Use:   use,
		Short: short,
		Args:  argsAsInUse,
		RunE: asAdmin(func(cmd *cobra.Command, a shell, args []string) error {
			u, err := a.FindUser(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return run(cmd, a, u, args[1:])
		}),
	}
}

type userView struct {
	ID          string            `json:"id"`
	Name        string            `json:"name"`
	DisplayName string            `json:"display_name"`
	Email       string            `json:"email"`
	PhoneNumber string            `json:"phone_number"`
	Address     string            `json:"address"`
	Groups      []string          `json:"groups"`
	Claims      map[string]string `json:"claims"`
	Disabled    bool              `json:"disabled"`
	CreatedAt   time.Time         `json:"created_at"`
}

func viewOf(u admin.User) userView {
	claims := map[string]string{} // A script gets {}, and never null.
	maps.Copy(claims, u.Attributes)
	return userView{u.ID, u.Name, u.DisplayName, u.Email, u.PhoneNumber, u.Address, u.Groups, claims, u.Disabled, u.CreatedAt.Time().UTC()}
}

func listUsers(cmd *cobra.Command, a shell, _ []string) error {
	all, err := a.Accounts(cmd.Context())
	if err != nil {
		return err
	}
	type entry struct {
		userView
		Phones    int           `json:"phones"`
		Upstreams upstreamViews `json:"upstreams"`
	}
	list := make([]entry, len(all))
	for i, u := range all {
		list[i] = entry{viewOf(u.User), len(u.Phones), upstreamsOf(u)}
	}
	return table[entry]{
		header: []string{"USER", "NAME", "E-MAIL", "GROUPS", "UPSTREAMS", "PHONES", "STATE"},
		row: func(u entry) []string {
			state := "enabled"
			if u.Disabled {
				state = "disabled"
			} else if u.Upstreams.lapsed() {
				state = "lapsed"
			}
			return []string{u.Name, u.DisplayName, u.Email, strings.Join(u.Groups, ", "), u.Upstreams.String(), strconv.Itoa(u.Phones), state}
		},
		empty: `There are no users yet; "sidekey user add NAME" adds one.`,
	}.print(cmd, list)
}

func disableUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	u.Disabled = true
	if err := a.SetDisabled(cmd.Context(), u, u.Disabled); err != nil {
		return err
	}
	return report(cmd, viewOf(u), fmt.Sprintf("Disabled %q and ended their sign-ins.", u.Name))
}

func enableUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	u.Disabled = false
	if err := a.SetDisabled(cmd.Context(), u, u.Disabled); err != nil {
		return err
	}
	return report(cmd, viewOf(u), fmt.Sprintf("Enabled %q.", u.Name))
}

func removeUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	if err := a.RemoveUser(cmd.Context(), u); err != nil {
		return err
	}
	return report(cmd, viewOf(u), fmt.Sprintf("Removed %q, with their phones and sign-ins.", u.Name))
}
