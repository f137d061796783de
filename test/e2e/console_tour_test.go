package e2e

import (
	"path/filepath"
	"strings"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/cdptest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// tourTheRest opens the pages that the story has not come by.
func (o office) tourTheRest(admin desk) {
	spare, err := phone.Enroll(o.t.Context(), o.run("user", "link", "nomail"), phone.Options{PIN: idptest.PIN})
	idptest.Check(o.t, err)
	code, err := spare.NewRecoveryCode(o.t.Context(), phone.Consent{PIN: idptest.PIN})
	idptest.Check(o.t, err)
	applicant, err := phone.NewApplicant(o.issuer)
	idptest.Check(o.t, err)
	_, err = applicant.Recover(o.t.Context(), phone.Recovery{User: "nomail", Code: code}, phone.Options{PIN: idptest.PIN})
	idptest.Check(o.t, err)
	o.post.Refuse(550, "no such mailbox")
	o.run("user", "invite", "member")
	idptest.Eventually(o.t, "the overview has the failure", func() bool {
		admin.open(o.issuer + "/admin/")
		return strings.Contains(admin.text("main"), "no such mailbox")
	})
	admin.audit("console-overview")
	admin.tour("Approve", "passed the checks", "recovery")
	admin.press("Cancel")
	admin.tour("Deny", "Deny the recovery", "recovery-deny")
	admin.tour("Audit", "User locked down", "audit")

	// The keyboard alone reaches the page past the menu, searches, and opens a user.
	admin.tour("Users", "No Mailbox", "users")
	admin.open(o.issuer + "/admin/users")
	for _, keys := range []string{kb.Tab + kb.Enter, strings.Repeat(kb.Tab, 4) + "nomail" + kb.Enter} {
		cdptest.Run(admin, chromedp.KeyEvent(keys))
	}
	cdptest.Await[bool](admin, "one user", `() => document.querySelectorAll("tbody tr").length === 1`)
	admin.tour("nomail", "Can they get in?", "user")
	for control, shown := range map[string]string{
		"Edit": "More settings", "New link": "replaces their others", "Lost phone": "stop working now", "Revoke": "A passkey on that phone",
		"Remove": "cannot be undone", "Delete all": "Their phones keep working",
	} {
		admin.tour(control, shown, "user-"+strings.ToLower(strings.Fields(control)[0]))
		admin.press("Cancel")
		admin.See("Can they get in?")
	}
	admin.press("Users")
	admin.tour("Add a user", "Their enrol link", "user-add")
	o.tourTheRarerUserActs(admin)

	admin.tour("Apps", "Payroll", "apps")
	admin.tour("Payroll", "changed only there", "app-in-config")
	admin.open(o.issuer + "/admin/apps/recipes")
	admin.tour("Grafana", "The app’s address", "app-recipe")
	admin.fill("The app’s address", "https://grafana.example.com")
	admin.press("Add the app")
	admin.approve("https://grafana.example.com/login/generic_oauth")
	admin.See("[auth.generic_oauth]")
	admin.audit("console-app-from-recipe")
	admin.tour("New secret", "The present secret", "app-rotate")
	admin.press("Make the secret")
	admin.approve("Make a new secret")
	admin.See("The old secret works until")
	admin.tour("Stop it now", "once the app has its new secret", "app-end-overlap")
	admin.press("Stop it")
	admin.See("The old secret has stopped working.")
	admin.tour("Edit", "Redirect URIs", "app-edit")
	admin.press("Cancel")
	admin.tour("Remove", "Nobody can then sign in", "app-remove")
	admin.press("Remove for good")
	admin.See("The app is removed.")

	admin.press("Keys")
	admin.tour("Make a key", "Expires", "key-new")
	admin.fill("Name", "onboarding")
	admin.press("Make the key")
	admin.approve("onboarding")
	admin.See("sidekey_admin_")
	admin.audit("console-key")
	admin.tour("Done", "admin admin", "keys")
	admin.tour("Revoke", "It stops working at once", "key-revoke")
	admin.press("Revoke")
	admin.See("There are no keys.")

	// A form that is sent after its sign-in has ended is kept.
	admin.press("Make a key")
	admin.fill("Name", "later")
	admin.app.press("Sign out of")
	admin.app.See("Sign-in ended")
	admin.tour("Make the key", "has kept what you typed", "signed-out")
}

// tourTheRarerUserActs does what a user's page offers only in some states.
func (o office) tourTheRarerUserActs(admin desk) {
	openUser := func(name string) {
		admin.press("Users")
		admin.See("No Mailbox")
		admin.press(name)
		admin.See("Can they get in?")
	}
	openUser("member")
	admin.tour("Disable", "until an admin enables", "user-disable")
	admin.tour("Disable", "The user is disabled.", "user-disabled")
	admin.tour("Enable", "They can sign in again", "user-enable")
	admin.press("Enable")
	admin.approve("member")
	admin.See("The user is enabled.")

	o.run("user", "link", "member")
	openUser("member")
	admin.tour("Withdraw the link", "Neither will work", "user-withdraw")
	admin.press("Withdraw")
	admin.See("no longer work")

	openUser("helper")
	admin.tour("End", "Its tokens stop working", "user-end")
	admin.press("End it")
	admin.See("The sign-in has ended.")

	// The office has no upstream, so a user who is tied to one, and whose link the help desk saw, is stored directly.
	st, err := store.Open(o.t.Context(), store.Options{Dir: filepath.Join(o.dir, "data")})
	idptest.Check(o.t, err)
	defer func() { idptest.Check(o.t, st.Close()) }()
	idptest.Check(o.t, st.AddFederatedUser(o.t.Context(),
		store.User{ID: "tied", Name: "tied", Unconfirmed: true, CreatedAt: store.At(time.Now())},
		store.Identity{UpstreamID: "corp", Subject: "tied", UserID: "tied", Groups: []string{}}))
	openUser("tied")
	admin.audit("console-user-tied")
	admin.tour("Confirm their phones", "not through the help desk", "user-confirm")
	admin.press("Confirm")
	admin.approve("tied")
	admin.See("Their phones are confirmed.")
	admin.tour("Untie", "They lose the groups", "user-unlink")
	admin.press("Untie")
	admin.approve("tied")
	admin.See("The upstream is untied.")
	admin.open(o.issuer + "/admin/users/tied/reopen")
	admin.See("too many failed tries")
	admin.audit("console-user-reopen")
}
