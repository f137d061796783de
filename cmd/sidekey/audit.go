package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/idp"
)

const maxEvents = 1_000_000

type eventView struct {
	At      time.Time `json:"at"`
	Kind    string    `json:"kind"`
	UserID  string    `json:"user_id"`
	User    string    `json:"user"`
	Client  string    `json:"client"`
	Address string    `json:"address"`
	Detail  string    `json:"detail"`
	Actor   string    `json:"actor"`
}

func auditCommand() *cobra.Command {
	var (
		user, since string
		kinds       []string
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
			query := admin.EventQuery{Kinds: kinds}
			if cmd.Flag("since").Changed {
				var err error
				if query.Within, err = idp.ParseDuration(since); err != nil || query.Within <= 0 {
					return fmt.Errorf("--since is %q; give a length of time, such as 90m, 24h or 7d", since)
				}
			}
			if cmd.Flag("user").Changed {
				query.User = &user
			}
			return listEvents(cmd, a, query, limit)
		}),
	}
	cmd.Flags().StringVar(&user, "user", "", "only the events of the user with this `name` or e-mail address; a removed user is found by name")
	cmd.Flags().StringSliceVar(&kinds, "kind", nil, "only events of these `kinds`, such as signed_in,pin_locked")
	cmd.Flags().StringVar(&since, "since", "", "only events within this `time`, such as 24h or 7d")
	cmd.Flags().IntVar(&limit, "limit", 1000, "the most `events` to list")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func listEvents(cmd *cobra.Command, a shell, query admin.EventQuery, limit int) error {
	query.Limit = limit + 1 // The one more tells whether the list is cut short.
	events, err := a.Events(cmd.Context(), query)
	if err != nil {
		return err
	}
	list := make([]eventView, min(len(events), limit))
	for i, e := range events[:len(list)] {
		list[i] = eventView{e.At.Time().UTC(), e.Kind, e.UserID, e.UserName, e.ClientID, e.Address, e.Detail, e.Actor}
	}
	err = table[eventView]{
		header: []string{"AT", "EVENT", "USER", "CLIENT", "ADDRESS", "DETAIL"},
		row: func(e eventView) []string {
			return []string{when(e.At), e.Kind, cmp.Or(e.User, e.UserID), e.Client, e.Address, e.Detail}
		},
		empty: "There are no such events.",
	}.print(cmd, list)
	if err != nil || len(events) <= limit {
		return err
	}
	return printLines(cmd.ErrOrStderr(), "There are older events too; raise --limit to see them.")
}
