package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/idp/phone"
)

func listSignIns(cmd *cobra.Command, p *phone.Phone, _ []string) error {
	list, err := p.SignIns(cmd.Context())
	if err != nil {
		return err
	}
	return table[phone.SignIn]{
		header: []string{"ID", "STATE", "WEBSITES", "TRUST", "BROWSER", "ADDRESS", "AT"},
		row: func(s phone.SignIn) []string {
			return []string{s.ID, stateOf(s), websitesOf(s), strconv.Itoa(s.TrustLevel), s.Browser, cmp.Or(s.Place, s.Address), when(s.At)}
		},
		empty: "There are no sign-ins yet.",
	}.print(cmd, list)
}

func stateOf(s phone.SignIn) string {
	switch {
	case s.Open:
		return "open"
	case s.Ended:
		return "ended"
	}
	return s.Kind
}

// toldAs holds the words for phone.Website.Told.
var toldAs = map[string]string{
	"confirmed": "told", "gated": "locked by the gate", "trying": "being told", "left": "signed out there",
	"asked": "asked by the browser", "untold": "not told",
}

func websitesOf(s phone.SignIn) string {
	names := slices.Clone(s.Clients)
	for i, w := range s.Websites {
		if words := toldAs[w.Told]; words != "" && i < len(names) {
			names[i] += " (" + words + ")"
		}
	}
	return strings.Join(names, ", ")
}

func endSignIn(cmd *cobra.Command, p *phone.Phone, args []string) error {
	if len(args) == 0 {
		list, err := p.SignIns(cmd.Context())
		if err != nil {
			return err
		}
		switch open := slices.DeleteFunc(list, func(s phone.SignIn) bool { return !s.Open }); len(open) {
		case 0:
			return errors.New(`no sign-in is open; "sidekey phone sign-ins" lists the ended ones`)
		case 1:
			args = []string{open[0].ID}
		default:
			return fmt.Errorf(`%d sign-ins are open; give the id of one, from "sidekey phone sign-ins"`, len(open))
		}
	}
	if err := p.EndSignIn(cmd.Context(), args[0]); err != nil {
		return err
	}
	list, err := p.SignIns(cmd.Context())
	if err != nil {
		return fmt.Errorf("the sign-in has ended, but its websites could not be listed: %w", err)
	}
	lines := []string{"Ended sign-in " + args[0] + "."}
	for _, s := range list {
		for _, w := range s.Websites {
			if s.ID == args[0] && w.Told == "untold" {
				lines = append(lines, w.Name+" was not told, and may still be signed in. Sign out there too.")
			}
		}
	}
	return report(cmd, map[string]string{"ended": args[0]}, lines...)
}
