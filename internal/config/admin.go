package config

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/trust"
)

// Admin turns on the console and the admin API, and says who may use them. The zero value leaves both off.
type Admin struct {
	// Groups holds the groups whose members are admins.
	Groups []string `yaml:"groups"`
	// HelpDeskGroups holds the groups whose members are the help desk. Empty means that there is none.
	HelpDeskGroups []string `yaml:"helpdesk_groups"`
	// MinTrust is the lowest trust level that opens the console and approves its acts. Zero means 2.
	MinTrust int `yaml:"min_trust"`
	// PhishingResistant opens the console only to a passkey that was used on the sign-in page.
	PhishingResistant bool `yaml:"phishing_resistant"`
}

func (r resolver) admin(a *Admin, issuer string) {
	const section place = "admin"
	r.subjects[section] = "admin"
	if len(a.Groups) == 0 {
		if len(a.HelpDeskGroups) > 0 || a.MinTrust != 0 || a.PhishingResistant || r.written(section.at("groups")) {
			r.addf(section.at("groups"), `groups is missing or empty; list the admins' group, as "groups: [admins]"`)
		}
		return
	}
	r.groupNames(section.at("groups"), a.Groups)
	r.groupNames(section.at("helpdesk_groups"), a.HelpDeskGroups)
	for i, group := range a.HelpDeskGroups {
		if slices.Contains(a.Groups, group) {
			r.addf(section.at("helpdesk_groups").at(i), "%q is also in groups, so its members would be admins; keep it in one list", group)
		}
	}
	if !r.written(section.at("min_trust")) {
		a.MinTrust = cmp.Or(a.MinTrust, 2)
	}
	if a.MinTrust < 2 || a.MinTrust > int(trust.Highest) {
		r.addf(section.at("min_trust"), "min_trust is %d; make it 2 or 3", a.MinTrust)
	}
	if origin := clients.OriginOf(issuer); a.PhishingResistant && origin != "" && !biometric.PasskeysWorkAt(origin) {
		r.addf(section.at("phishing_resistant"), "phishing_resistant would admit nobody, as passkeys need the issuer to have a domain name")
	}
}

func (r resolver) groupNames(p place, groups []string) {
	for i, group := range groups {
		if group == "" || group != strings.TrimSpace(group) {
			r.addf(p.at(i), "group %q is empty or has spaces around it; write its exact name", group)
		}
	}
}
