package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/idp/phone"
)

func phoneApproveCommand() *cobra.Command {
	var given answer
	cmd := onPhone("approve [ID]", "Answer a pending request; without ID, the only one",
		func(cmd *cobra.Command, p *phone.Phone, args []string) error {
			if err := given.check(cmd); err != nil {
				return err
			}
			pending, err := p.Pending(cmd.Context())
			if err != nil {
				return err
			}
			if len(args) > 0 {
				pending = slices.DeleteFunc(pending, func(r phone.Request) bool { return r.ID != args[0] })
			}
			switch {
			case len(pending) == 1:
				return given.send(cmd, p, pending[0])
			case len(pending) > 1:
				return fmt.Errorf(`%d requests are pending; give the id of one, from "sidekey phone pending"`, len(pending))
			case len(args) > 0:
				return fmt.Errorf(`no pending request has the id %q; it may have expired, and "sidekey phone pending" lists the rest`, args[0])
			}
			return errors.New(`no request is pending; begin a sign-in, and pass its code to "sidekey phone scan"`)
		})
	given.addFlags(cmd)
	return cmd
}

// An answer is what the flags say to a request.
type answer struct {
	phone.Answer
	deny, notMe bool
	// fields holds each NAME=VALUE, which check moves into Values.
	fields []string
}

func (a *answer) any() bool {
	return a.PIN != "" || a.Number != "" || a.OwnComputer || a.deny || a.notMe || len(a.fields) > 0 || a.Entry != "" || a.AlsoHere
}

func (a *answer) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&a.PIN, "pin", "", "the `PIN`, for trust level 2; always checked and counted")
	flags.StringVar(&a.Number, "number", "", "the `number` that the computer shows")
	flags.StringArrayVar(&a.fields, "field", nil, "a form's answer, as `NAME=VALUE`; repeat it for several")
	flags.StringVar(&a.Entry, "entry", "", "the vault entry whose code the site gets, by `name or id`")
	flags.BoolVar(&a.AlsoHere, "also-here", false, "use that entry although it belongs to another site")
	flags.BoolVar(&a.OwnComputer, "own-computer", false, "let a session stay on the computer")
	flags.BoolVar(&a.deny, "deny", false, "deny the request")
	flags.BoolVar(&a.notMe, "not-me", false, "deny it, and report that someone else began it")
}

// check runs before a code is claimed, which can happen only once.
func (a *answer) check(cmd *cobra.Command) error {
	if cmd.Flag("pin").Changed && a.PIN == "" {
		return errors.New("--pin is empty; give the PIN, or leave the flag out to approve at trust level 1")
	}
	a.Values = map[string]string{}
	for _, field := range a.fields {
		// The errors quote no value, which may be a secret.
		name, value, ok := strings.Cut(field, "=")
		if !ok || name == "" {
			return errors.New("a --field is not NAME=VALUE; write it like --field tax_id=12345")
		}
		if _, twice := a.Values[name]; twice {
			return fmt.Errorf("--field gives %q twice; keep one", name)
		}
		a.Values[name] = value
	}
	return nil
}

// flagToMend names the flag behind each refusal that leaves the request waiting.
var flagToMend = map[string]string{
	"pin_required": "--pin", "wrong_pin": "--pin",
	"number_required": "--number", "wrong_number": "--number",
	"bad_value": "--field", "entry_required": "--entry",
}

func (a *answer) send(cmd *cobra.Command, p *phone.Phone, r phone.Request) error {
	if a.deny || a.notMe {
		if err := p.Deny(cmd.Context(), r, a.notMe); err != nil {
			return err
		}
		if a.PIN != "" {
			if err := p.CheckPIN(cmd.Context(), a.PIN); err != nil {
				return fmt.Errorf("%w\nThe request was denied all the same", err)
			}
		}
		return reportRequest(cmd, r, "denied")
	}
	err := p.Approve(cmd.Context(), r, a.Answer)
	switch refusal, ok := errors.AsType[*phone.Error](err); {
	case err == nil:
		return reportRequest(cmd, r, "approved")
	case ok && refusal.Code == "second_origin":
		return fmt.Errorf("%w\nThe request still waits; deny it, or add --also-here if you are sure of the site", err)
	case !ok || flagToMend[refusal.Code] == "", refusal.Code == "wrong_number" && refusal.TriesLeft == 0:
		return err
	default:
		flag := strings.TrimSpace(flagToMend[refusal.Code] + " " + refusal.Field)
		return fmt.Errorf("%w\nThe request still waits; run the command again with the right %s", err, flag)
	}
}

func reportRequest(cmd *cobra.Command, r phone.Request, state string) error {
	view := requestViewOf(r)
	view.State = state
	lines := []string{
		fmt.Sprintf("%s request %s.", strings.ToUpper(state[:1])+state[1:], r.ID),
		"  website   " + websiteOf(r.Prompt),
		"  user      " + r.Prompt.User,
		"  asked by  " + askedBy(r.Prompt),
	}
	if len(r.Prompt.Shares) > 0 {
		lines = append(lines, "  shares    "+strings.Join(r.Prompt.Shares, ", "))
	}
	for _, api := range r.Prompt.APIs {
		lines = append(lines, "  API       "+strings.Join(append([]string{api.Name}, api.Scopes...), ", "))
	}
	return report(cmd, view, append(lines, websitesWords(r.Prompt)...)...)
}
