package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/idp"
)

type lockdownView struct {
	User string `json:"user"`
	// Unlinked and Kept hold the ids of upstreams.
	Unlinked []string `json:"unlinked"`
	Kept     []string `json:"kept"`
	ToDo     []string `json:"to_do"`
}

func lockDownUser(cmd *cobra.Command, a shell, u admin.User, _ []string) error {
	had, err := a.LockDown(cmd.Context(), u)
	if err != nil {
		return err
	}
	v := lockdownView{User: u.Name, Unlinked: []string{}, Kept: []string{}}
	for _, id := range had {
		byEmail := slices.ContainsFunc(a.config.Upstreams, func(up idp.Upstream) bool { return up.ID == id.UpstreamID && up.TrustEmail })
		if id.Owner || byEmail {
			v.ToDo = append(v.ToDo, fmt.Sprintf("Change their password at %s, and end their sessions there: that password still signs them in.", id.UpstreamID))
		}
		if id.Owner && !id.Dated {
			v.ToDo = append(v.ToDo, fmt.Sprintf("If %s does not say when it signs people in, they must then join it again on their new phone.", id.UpstreamID))
		}
		if id.Owner {
			v.Kept = append(v.Kept, id.UpstreamID)
			continue
		}
		v.Unlinked = append(v.Unlinked, id.UpstreamID)
		v.ToDo = append(v.ToDo, untiedAdvice(id))
	}
	v.ToDo = append(v.ToDo,
		"End their sessions at websites that have no back-channel logout.",
		`Once you know that you are speaking to them, give them a link from "sidekey user link". They should choose a different PIN.`,
		"Have them set up recovery again, and replace each secret in their vault at its website: a thief with the PIN may have copied it.")
	lines := []string{
		fmt.Sprintf("Locked down %q. Their phones, sign-ins, tokens, passkeys, voice profile, recovery code, step-up secrets,", u.Name),
		"extensions, enrol link, waiting recoveries and joined upstream accounts have ended. Their vault is kept.",
		"", "What remains to do:",
	}
	for _, step := range v.ToDo {
		lines = append(lines, "- "+step)
	}
	return report(cmd, v, lines...)
}

func untiedAdvice(id admin.Identity) string {
	if id.Lapse != "" {
		return fmt.Sprintf(`The account %q at %s was shutting them out, so they are now disabled. If they have not left, run "sidekey user enable".`, id.Subject, id.UpstreamID)
	}
	return fmt.Sprintf("If the account %q at %s is theirs, have them join it again: until then it gives no groups, and is not rechecked.", id.Subject, id.UpstreamID)
}
