package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/idp"
)

const maxEvents = 1_000_000

func auditCommand() *cobra.Command {
	var (
		user, since string
		query       admin.EventQuery
		limit       int
	)
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "List sign-ins, reports and admins' changes, newest first",
		Args:  argsAsInUse,
		RunE: asAdmin(func(cmd *cobra.Command, a shell, _ []string) error {
			if limit < 1 || limit > maxEvents {
				return fmt.Errorf("--limit is %d; give one from 1 to %d", limit, maxEvents)
			}
			if cmd.Flag("since").Changed {
				within, err := idp.ParseDuration(since)
				if err != nil || within <= 0 {
					return fmt.Errorf("--since is %q; give a length of time, such as 90m, 24h or 7d", since)
				}
				query.Since = a.config.Now().Add(-within)
			}
			if cmd.Flag("user").Changed {
				query.User = &user
			}
			return listEvents(cmd, a, query, limit)
		}),
	}
	cmd.Flags().StringVar(&user, "user", "", "only the events of the user with this `name` or e-mail address; a removed user is found by name")
	cmd.Flags().StringSliceVar(&query.Kinds, "kind", nil, "only events of these `kinds`, such as signed_in,pin_locked")
	cmd.Flags().StringVar(&query.Client, "client", "", "only the events of the client with this `id`")
	cmd.Flags().StringVar(&query.Actor, "actor", "", "only the events of this `actor`, such as 'key NAME'")
	cmd.Flags().StringVar(&since, "since", "", "only events within this `time`, such as 24h or 7d")
	cmd.Flags().IntVar(&limit, "limit", 1000, "the most `events` to list")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func listEvents(cmd *cobra.Command, a shell, query admin.EventQuery, limit int) error {
	page, err := a.Events(cmd.Context(), query, admin.Paging{Limit: limit})
	if err != nil {
		return err
	}
	err = table[admin.Event]{
		header: []string{"AT", "EVENT", "USER", "CLIENT", "ADDRESS", "DETAIL", "ACTOR"},
		row: func(e admin.Event) []string {
			return []string{when(e.At), e.Kind, cmp.Or(e.User, e.UserID), e.Client, e.Address, e.Detail, e.Actor}
		},
		empty: "There are no such events.",
	}.print(cmd, page.Items)
	if err != nil || page.Next == "" {
		return err
	}
	return printLines(cmd.ErrOrStderr(), "There are older events too; raise --limit to see them.")
}
