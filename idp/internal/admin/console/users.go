package console

import (
	"maps"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
)

// This file lists, shows, adds and edits users.

func listUsers(v *visit) error {
	q := admin.UserQuery{Search: v.query("search"), Group: v.query("group"), Only: admin.Standing(v.query("only"))}
	found, err := v.Users(v.ctx, q, v.paging())
	if err != nil {
		return err
	}
	return v.show("users", "Users", struct {
		Users   []admin.Summary
		Filters []*field
		Pager   pager
	}{found.Items, []*field{
		text("search", "Name or e-mail", "", q.Search), text("group", "Group", "", q.Group),
		choice("select", "only", "Show", string(q.Only), "", "Everyone", string(admin.OnlyNotEnrolled), "Never enrolled",
			string(admin.OnlyUninvited), "Never enrolled, no link", string(admin.OnlyNoPhone), "No phone now",
			string(admin.OnlyNoRecovery), "No way to recover", string(admin.OnlyBarred), "Disabled or lapsed"),
	}, v.pager(found.Next)})
}

func showUser(v *visit) error {
	u, err := v.FindUser(v.ctx, v.c.Param("id"))
	if err != nil {
		return err
	}
	account, err := v.Account(v.ctx, u)
	if err != nil {
		return err
	}
	// The open ones come first, and all of those are shown.
	const latest = 10
	for len(account.SignIns) > latest && !account.SignIns[len(account.SignIns)-1].Open {
		account.SignIns = account.SignIns[:len(account.SignIns)-1]
	}
	return v.show("user", u.Name, struct {
		admin.Account
		URL     string
		MayHelp bool
	}{account, v.url(userPath(u)), v.MayHelp(u) == nil})
}

func userPath(u admin.User) string { return "/users/" + u.ID }

// userForm finds the user in the path, and leads back to their page.
func userForm(build func(*visit, admin.User) (*form, error)) func(*visit) (*form, error) {
	return func(v *visit) (*form, error) {
		u, err := v.FindUser(v.ctx, v.c.Param("id"))
		if err == nil {
			err = v.MayHelp(u)
		}
		if err != nil {
			return nil, err
		}
		f, err := build(v, u)
		if err == nil {
			f.Back = v.url(userPath(u))
		}
		return f, err
	}
}

func (v *visit) profileFields(u admin.User) (usual, more []*field) {
	var claims []string
	for _, name := range slices.Sorted(maps.Keys(u.Attributes)) {
		claims = append(claims, name+"="+u.Attributes[name])
	}
	rules := v.Acts.Roles
	hint := "One on each line. Letter case counts. Admins are in " + strings.Join(rules.AdminGroups, " or ")
	if len(rules.HelpDeskGroups) > 0 {
		hint += ", and the help desk in " + strings.Join(rules.HelpDeskGroups, " or ")
	}
	return []*field{
			text("name", "User name", "Websites show it, and some find the account by it.", u.Name).required(),
			text("display_name", "Full name", "", u.DisplayName),
			input("email", "email", "E-mail address", "Websites are told that it is verified.", u.Email),
			lines("groups", "Groups", hint+".", u.Groups),
		}, []*field{
			text("phone_number", "Phone number", "", u.PhoneNumber), text("address", "Postal address", "", u.Address),
			lines("claims", "Other claims", "One on each line, such as given_name=VALUE.", claims),
		}
}

func (v *visit) readProfile(u *admin.User) error {
	u.Name, u.DisplayName, u.Email, u.Groups = v.value("name"), v.value("display_name"), v.value("email"), v.list("groups")
	u.PhoneNumber, u.Address, u.Attributes = v.value("phone_number"), v.value("address"), nil
	for _, line := range v.list("claims") {
		name, value, ok := strings.Cut(line, "=")
		if !ok {
			return refusal.Invalid("console.claim_line", `%.80q has no "="; write it like given_name=VALUE.`, line).With("field", "claims")
		}
		if err := users.SetAttribute(u, strings.TrimSpace(name), value); err != nil {
			return refusal.InField("claims", err)
		}
	}
	return nil
}

func newUserForm(v *visit) (*form, error) {
	f := &form{Title: "Add a user", Button: "Add the user", Back: v.url("/users")}
	f.Fields, f.More = v.profileFields(admin.User{})
	link := choice("radio", "link", "Their enrol link", "show", "show", "Show it here", "later", "Make it later")
	if v.Mails() {
		link.Options, link.Values = append([]option{{"mail", "Mail it, if they have an address"}}, link.Options...), []string{"mail"}
	}
	f.Fields = append(f.Fields, link)
	f.do = func() error {
		var u admin.User
		if err := v.readProfile(&u); err != nil {
			return err
		}
		if v.value("link") == "later" {
			u, err := v.AddUser(v.ctx, u)
			return v.then(userPath(u), "done", "added")(err)
		}
		u, invitation, err := v.AddAndInvite(v.ctx, u, admin.Handover{Mail: v.value("link") == "mail"})
		return v.showInvitation(u, invitation, err)
	}
	return f, nil
}

func editUserForm(v *visit, u admin.User) (*form, error) {
	f := &form{Title: "Edit " + u.Name, Button: "Save"}
	f.Fields, f.More = v.profileFields(u)
	f.Fields = append(f.Fields, input("hidden", "version", "", "", u.Version()))
	summary, err := v.Summary(v.ctx, u)
	if len(summary.Upstreams) > 0 {
		f.Text = []string{"What an upstream says of this user replaces your changes at its next recheck, apart from groups and claims that you add."}
	}
	f.do = func() error {
		_, err := v.UpdateUser(v.ctx, u, v.value("version"), v.readProfile)
		return v.then(userPath(u), "done", "saved")(err)
	}
	return f, err
}
