package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/idp/phone"
)

// requestView has the prompt as an object, where the API has it in a string.
type requestView struct {
	ID        string          `json:"id"`
	Kind      string          `json:"kind"`
	State     string          `json:"state"`
	ExpiresIn int             `json:"expires_in"`
	Prompt    json.RawMessage `json:"prompt"`

	prompt phone.Prompt
}

func requestViewOf(r phone.Request) requestView {
	state := "claimed"
	if r.Prompt.Pushed {
		state = "pending"
	}
	return requestView{r.ID, r.Kind, state, r.ExpiresIn, json.RawMessage(r.Prompt.Raw), r.Prompt}
}

func listPending(cmd *cobra.Command, p *phone.Phone, _ []string) error {
	pending, err := p.Pending(cmd.Context())
	if err != nil {
		return err
	}
	list := make([]requestView, len(pending))
	for i, r := range pending {
		list[i] = requestViewOf(r)
	}
	err = table[requestView]{
		header: []string{"ID", "KIND", "WEBSITE", "PIN", "NUMBER", "ASKED BY"},
		row: func(r requestView) []string {
			website := r.prompt.Client.Name
			if r.Kind == phone.KindCode {
				website = r.prompt.Client.Origin
			}
			number := "none"
			if r.prompt.Number {
				number = "required"
			}
			return []string{r.ID, r.Kind, website, r.prompt.PIN, number, askedBy(r.prompt)}
		},
		empty: "No request is pending.",
	}.print(cmd, list)
	if err != nil || wantsJSON(cmd) {
		return err
	}
	var lines []string
	for _, r := range pending {
		if words := websitesWords(r.Prompt); len(words) > 0 {
			lines = append(append(lines, "", fmt.Sprintf("Request %s, in the words of %s:", r.ID, r.Prompt.Client.Name)), words...)
		}
	}
	return printLines(cmd.OutOrStdout(), lines...)
}

// websitesWords returns the lines for a prompt's act, new phone, message and form.
func websitesWords(p phone.Prompt) []string {
	var lines []string
	if p.Act.Title != "" {
		lines = append(lines, "  act       "+p.Act.Title)
	}
	for _, fact := range p.Act.Facts {
		lines = append(lines, "            "+fact.Label+": "+fact.Value)
	}
	if p.NewPhone.Replace {
		lines = append(lines, fmt.Sprintf("  enrols    %q, and revokes every other phone", p.NewPhone.Name))
	} else if p.NewPhone.Name != "" {
		lines = append(lines, fmt.Sprintf("  enrols    %q", p.NewPhone.Name))
	}
	if p.Message != "" {
		lines = append(lines, "  message   "+p.Message)
	}
	if p.Form == nil {
		return lines
	}
	lines = append(lines, "  form      "+p.Form.Title)
	for _, field := range p.Form.Fields {
		kind := field.Kind
		if len(field.Options) > 0 {
			kind = fmt.Sprintf("one of %q", field.Options)
		}
		if field.Required {
			kind += ", required"
		}
		lines = append(lines, fmt.Sprintf("  field     %s: %s (%s)", field.Name, field.Label, kind))
	}
	return lines
}

func websiteOf(p phone.Prompt) string {
	if p.Kind == phone.KindCode {
		return p.Client.Origin
	}
	if p.Unvouched != nil {
		return fmt.Sprintf("%s, which calls itself %q (no admin has vouched for it)", p.Unvouched.Address, p.Unvouched.Name)
	}
	return strings.TrimSpace(p.Client.Name + " " + p.Client.Origin)
}

func askedBy(p phone.Prompt) string {
	if p.Browser == "" && p.Address == "" {
		return "the website itself"
	}
	text := strings.TrimSpace(p.Browser + " at " + cmp.Or(p.Place, p.Address))
	if p.OtherNetwork {
		text += " (not on this phone's network)"
	}
	return text
}
