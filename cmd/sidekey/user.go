package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
)

func userCommand() *cobra.Command {
	cmd := group("user", "Manage users and their phones",
		userAddCommand(), userImportCommand(), userSetCommand(),
		&cobra.Command{Use: "list", Short: "List the users", Args: argsAsInUse, RunE: asAdmin(listUsers)},
		onUser("show NAME", "Show a user's phones, sign-ins and refusals, and which apps they can sign in to", showUser),
		group("group", "Put a user in one group, or take them out of it",
			onUser("add NAME GROUP", "Put a user in a group", addGroup), onUser("remove NAME GROUP", "Take a user out of a group", removeGroup)),
		userLinkCommand(), userInviteCommand(),
		onUser("lost NAME", "Revoke a user's phones now, and make a link that enrols their next one", lostPhone),
		onUser("pass NAME", "Make a pass that signs a user in once, at trust level 1, with no phone", makePass),
		onUser("confirm NAME", "Confirm that a user's phones are their own, after a link that the help desk saw", confirmPhones),
		onUser("withdraw NAME", "Delete a user's enrol link and pass", withdraw),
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

func listUsers(cmd *cobra.Command, a shell, _ []string) error {
	list, err := admin.Every(func(p admin.Paging) (admin.Page[admin.Summary], error) {
		return a.Users(cmd.Context(), admin.UserQuery{}, p)
	})
	if err != nil {
		return err
	}
	return table[admin.Summary]{
		header: []string{"USER", "NAME", "E-MAIL", "GROUPS", "UPSTREAMS", "PHONES", "STATE"},
		row: func(u admin.Summary) []string {
			state := "enabled"
			if u.State == admin.Disabled || u.State == admin.Lapsed {
				state = string(u.State)
			}
			return []string{u.Name, u.DisplayName, u.Email, strings.Join(u.Groups, ", "), upstreamsText(u.Upstreams), strconv.Itoa(u.Phones), state}
		},
		empty: `There are no users yet; "sidekey user add NAME" adds one.`,
	}.print(cmd, list)
}

func disableUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	u.Disabled = true
	if err := a.SetDisabled(cmd.Context(), u, u.Disabled); err != nil {
		return err
	}
	return report(cmd, admin.ProfileOf(u), fmt.Sprintf("Disabled %q and ended their sign-ins.", u.Name))
}

func enableUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	u.Disabled = false
	if err := a.SetDisabled(cmd.Context(), u, u.Disabled); err != nil {
		return err
	}
	return report(cmd, admin.ProfileOf(u), fmt.Sprintf("Enabled %q.", u.Name))
}

func removeUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	if err := a.RemoveUser(cmd.Context(), u); err != nil {
		return err
	}
	return report(cmd, admin.ProfileOf(u), fmt.Sprintf("Removed %q, with their phones and sign-ins.", u.Name))
}
