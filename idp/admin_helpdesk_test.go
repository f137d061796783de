package idp_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/mailtest"
)

func (w *world) enrol(link string) (*phone.Phone, error) {
	return phone.Enroll(w.t.Context(), link, phone.Options{PIN: idptest.PIN})
}

func (w *world) toldOf(p *phone.Phone) (kinds []string) {
	notices, err := p.Notices(w.t.Context())
	check(w.t, err)
	for _, n := range notices {
		kinds = append(kinds, n.Kind)
	}
	return kinds
}

func TestANewLinkReplacesThePhoneTellsTheUserAndIsARecovery(t *testing.T) {
	post := mailtest.Start(t, mailtest.Options{})
	w := start(t, withAdmin, post.Use)
	desk, token := w.script(roles.HelpDesk), w.signIn(own).RefreshToken
	made := succeeds(t, desk.call("POST /users/alice/invite", `{"mail": false}`))
	equal(t, "what her phone is told", w.toldOf(w.alice), []string{"link_made"})
	notice := post.Next(t)
	equal(t, "the notice's recipient and link", []any{notice.Recipients, notice.Link()}, []any{[]string{"alice@example.com"}, ""})
	contains(t, notice.Subject, "made a link that sets up a new phone")

	next, err := w.enrol(made.Text("link"))
	check(t, err)
	_, err = w.alice.Me(t.Context())
	refusedAs(t, err, "unknown_phone")
	stored, err := w.Store.Phone(t.Context(), next.ID())
	check(t, err)
	equal(t, "her old token, and that it was a recovery", []any{w.refresh(token).Status, stored.RecoveredAt != 0, stored.First}, []any{400, true, false})
	contains(t, post.Next(t).Subject, "replaced your earlier ones")

	_, err = w.enrol(succeeds(t, desk.call("POST /users/alice/invite", `{"mail": false, "keep_phones": true}`)).Text("link"))
	check(t, err)
	equal(t, "her phones, with keep_phones", succeeds(t, desk.call("GET /users/alice"))["phones"], 2)
	succeeds(t, desk.call("POST /users/alice/lost-phone"))
	equal(t, "after they are lost", succeeds(t, desk.call("GET /users/alice"))["phones"], 0)
}

func TestASecurityKeyOnAReplacingLinkReplacesThePhoneToo(t *testing.T) {
	w := start(t, named, withAdmin)
	link := succeeds(t, w.script(roles.HelpDesk).call("POST /users/alice/invite")).Text("link")
	equal(t, "the enrolment", w.enrollKey(link, w.newPasskey()).Status, 204)
	_, err := w.alice.Me(t.Context())
	refusedAs(t, err, "unknown_phone")
}

func TestWhatTheHelpDeskMadeIsUselessOnceItsUserHasARole(t *testing.T) {
	w := start(t, withAdmin)
	desk := w.script(roles.HelpDesk)
	link, pass := succeeds(t, desk.call("POST /users/alice/invite")).Text("link"), succeeds(t, desk.call("POST /users/alice/pass")).Text("pass")
	succeeds(t, w.script(roles.Admin).call("PUT /users/alice/groups/admins"))
	_, err := w.enrol(link)
	refusedAs(t, err, "link_gone")
	refusedWith(w, w.typePass(w.open(), pass), 403, "That pass is wrong")
}

func TestAPhoneThatMayBeTheHelpDesksGetsNoRoleAndNoVault(t *testing.T) {
	post := mailtest.Start(t, mailtest.Options{})
	w, ctx := start(t, withAdmin, post.Use), t.Context()
	w.fillVault(w.alice)
	desk, admin := w.script(roles.HelpDesk), w.script(roles.Admin)
	planted, err := w.enrol(succeeds(t, desk.call("POST /users/alice/invite", `{"mail": false, "keep_phones": true}`)).Text("link"))
	check(t, err)
	vault := func() []string {
		_, unlocking := planted.Unlock(ctx, idptest.PIN)
		_, exporting := planted.Export(ctx, pinOnly)
		return []string{codeOf(unlocking), codeOf(exporting)}
	}
	equal(t, "the vault", vault(), []string{"bad_standing", "bad_standing"})
	asked := w.extensionCall(w.pairExtension(planted), "/codes", `{"origin":"`+oldSite+`"}`)
	refusedAs(t, planted.Approve(ctx, seat{w, nil, planted}.asked(), phone.Answer{Number: asked.Text("number")}), "bad_standing")

	// Neither a promotion nor a report of theft from that phone itself makes it count.
	succeeds(t, admin.call("PUT /users/alice/groups/admins"))
	applicant, err := phone.NewApplicant(w.Issuer)
	check(t, err)
	status, err := applicant.Recover(ctx, phone.Recovery{User: "alice", Code: w.recoveryCode(planted)}, phone.Options{PIN: idptest.PIN, Stolen: true})
	check(t, err)
	planted = status.Phone
	s := seat{w, w.sameOrigin(), planted}
	refusedWith(w, s.signIn("/admin/", withPIN), 403, "an admin must confirm")
	equal(t, "the confirmation", admin.call("POST /users/alice/confirm").Status, 204)
	equal(t, "the console and the vault", []any{verdict(s.get("/keys")), vault()}, []any{"reached", []string{"<nil>", "<nil>"}})

	// A mailed link never passes through the help desk's hands.
	w.NewPhone(t, "bob")
	succeeds(t, desk.call("POST /users/bob/invite"))
	link := ""
	for link == "" {
		link = post.Next(t).Link()
	}
	_, err = w.enrol(link)
	equal(t, "after a mailed link", []any{err, w.User(t, "bob").Unconfirmed}, []any{nil, false})
}

func TestSomeoneWhoHasOnlyAnUpstreamIsToldOfTheHelpDesksLink(t *testing.T) {
	f, _ := federateWithMock(t)
	f.Restart(t, withAdmin)
	f.claimsOf("bob")
	planted, err := f.enrol(succeeds(t, f.script(roles.HelpDesk).call("POST /users/bob/invite")).Text("link"))
	check(t, err)
	stored, err := f.Store.Phone(t.Context(), planted.ID())
	check(t, err)
	equal(t, "the notices, and that it is a recovery", []any{f.toldOf(planted), stored.First, stored.RecoveredAt != 0}, []any{[]string{"phone_added", "link_made"}, false, true})
}

func TestALinkThatItsMakerSawGoesWithTheirRoleOrKey(t *testing.T) {
	post := mailtest.Start(t, mailtest.Options{})
	w := start(t, withAdmin, post.Use)
	w.AddUser(t, "boss", "admins")
	w.AddUser(t, "bob")
	ada, key := w.seat("ada", "admins"), w.script(roles.Admin)
	shown := ada.approve(ada.post(w.userPath("boss")+"/link", "route", "show")).Find(`>(http[^<]+#enroll=[^<]+)<`)
	pass := ada.approve(ada.post(w.userPath("boss") + "/pass")).Find(`id="pass"[^>]*>([^<]+)<`)
	ada.approve(ada.post(w.userPath("bob")+"/link", "route", "mail"))
	byKey := succeeds(t, key.call("POST /users/alice/invite", `{"mail": false}`)).Text("link")
	succeeds(t, key.call("DELETE /users/ada/groups/admins"))
	key.call("DELETE /keys/admin")
	for _, link := range []string{shown, byKey} {
		_, err := w.enrol(link)
		refusedAs(t, err, "link_gone")
	}
	refusedWith(w, w.typePass(w.open(), pass), 403, "That pass is wrong")

	w.lockDown("ada")
	mailed := ""
	for mailed == "" {
		mailed = post.Next(t).Link()
	}
	_, err := w.enrol(mailed)
	check(t, err)
}

func TestAPassSignsInOnceAtLevelOneAndLeavesNothing(t *testing.T) {
	w := start(t, withAdmin, withClient(idp.Client{ID: "payroll", AllowedGroups: []string{"finance"}}), withClient(idp.Client{ID: "till", SameNetwork: true}))
	desk := w.script(roles.HelpDesk)
	newPass := func() string { return succeeds(t, desk.call("POST /users/alice/pass")).Text("pass") }
	replaced, pass := newPass(), newPass()
	refusedWith(w, w.typePass(w.open(), replaced), 403, "That pass is wrong")

	// None of these spends it.
	for _, page := range []*idptest.Page{w.open("acr_values", level2), w.open("authorization_details", taxForm), w.browser.Get(w.Website(t, "till").AuthURL()), w.browser.Get(w.Issuer + "/admin/")} {
		equal(t, "where a pass is not enough", []any{strings.Contains(page.Body, "have a pass"), w.typePass(page, pass).URL}, []any{false, page.URL})
	}
	refusedWith(w, w.typePass(w.browser.Get(w.Website(t, "payroll").AuthURL()), pass), 403, "not in a group")
	refusedWith(w, w.typePass(w.open("login_hint", "bob"), pass), 403, "different user")

	contains(t, w.open().Body, "I have a pass from the help desk")
	tokens := w.signInByPass(" " + strings.ToLower(strings.ReplaceAll(pass, "-", " ")))
	equal(t, "the claims", []any{tokens.Claims["trust_level"], tokens.Claims["amr"], tokens.Claims["preferred_username"]}, []any{1, []string{"pass"}, "alice"})
	equal(t, "a refresh token, a session, or the pass in the clear", []any{tokens.RefreshToken, w.signedIn(), strings.Contains(w.Stored(t)+w.Log.String(), pass)}, []any{"", false, false})
	refusedWith(w, w.typePass(w.open(), pass), 403, "has been used")
	equal(t, "what her phone is told", w.toldOf(w.alice), []string{"pass_used", "pass_made", "pass_made"})
	_, err := w.enrol(w.Issuer + "/phone/#enroll=" + newPass())
	equal(t, "a pass enrols a phone", err == nil, false)

	pass = newPass()
	pages := []*idptest.Page{w.open(), w.open(), w.open()}
	equal(t, "three uses at once that reach the website", race(3, func(i int) string { return fmt.Sprint(w.typePass(pages[i], pass).Location != "") }), map[string]int{"true": 1, "false": 2})
	pass = newPass()
	w.Clock.Advance(15 * time.Minute)
	refusedWith(w, w.typePass(w.open(), pass), 403, "expired")
}

func TestAPassRenewsNoSessionOnAnOwnComputer(t *testing.T) {
	w := start(t, withAdmin)
	w.signIn(own)
	pass := succeeds(t, w.script(roles.HelpDesk).call("POST /users/alice/pass")).Text("pass")
	tokens := w.wiki.Exchange(w.typePass(w.open("prompt", "select_account"), pass).Response().Get("code"))
	equal(t, "a refresh token, and a session", []any{tokens.RefreshToken, w.signedIn()}, []any{"", false})
}

func TestTheTrailDoesNotCallTheHelpDeskAnAdmin(t *testing.T) {
	w := start(t, withAdmin)
	for _, by := range []struct {
		role   roles.Role
		detail string
	}{{roles.HelpDesk, "by the help desk"}, {roles.Admin, "by an admin"}} {
		script, name := w.script(by.role), "user-"+string(by.role)
		id := w.NewPhone(t, name).ID()
		equal(t, "the revocation", script.call("DELETE /users/"+name+"/phones/"+id).Status, 204)
		succeeds(t, script.call("POST /users/"+name+"/lockdown"))
		contains(t, fmt.Sprint(succeeds(t, script.call("GET /audit?kind=phone_revoked&user="+name))), id+", "+by.detail)
		contains(t, fmt.Sprint(succeeds(t, script.call("GET /audit?kind=user_locked_down&user="+name))), by.detail)
	}
}

func TestAConfirmationVoidsTheRecoveryCodeThatTheHelpDeskCouldHaveLeft(t *testing.T) {
	w, ctx := start(t, withAdmin), t.Context()
	desk, admin := w.script(roles.HelpDesk), w.script(roles.Admin)
	planted, err := w.enrol(succeeds(t, desk.call("POST /users/alice/invite", `{"keep_phones": true}`)).Text("link"))
	check(t, err)
	code := w.recoveryCode(planted)
	_, err = w.SQL(t).Exec("INSERT INTO voices (user_id, model, sealed, counts_from, created_at) VALUES ($1, '', '', 0, 0)", w.User(t, "alice").ID)
	check(t, err)
	equal(t, "the revocation", desk.call("DELETE /users/alice/phones/"+planted.ID()).Status, 204)

	// Every phone on her page is now her own.
	equal(t, "the confirmation", admin.call("POST /users/alice/confirm").Status, 204)
	succeeds(t, admin.call("PUT /users/alice/groups/admins"))
	applicant, err := phone.NewApplicant(w.Issuer)
	check(t, err)
	_, err = applicant.Recover(ctx, phone.Recovery{User: "alice", Code: code}, phone.Options{PIN: idptest.PIN})
	refusedAs(t, err, "recovery_failed")
	equal(t, "the voice profile", succeeds(t, admin.call("GET /users/alice"))["has_voice"], false)
	equal(t, "that she is told", slices.Contains(w.toldOf(w.alice), "phones_confirmed"), true)

	// With nothing in doubt, a confirmation takes nothing away.
	w.recoveryCode(w.alice)
	equal(t, "a second confirmation", admin.call("POST /users/alice/confirm").Status, 204)
	equal(t, "her own code", succeeds(t, admin.call("GET /users/alice"))["has_recovery_code"], true)
}

func TestANewUserIsToldOfALinkThatTheHelpDeskKeepsFromTheirMailbox(t *testing.T) {
	post := mailtest.Start(t, mailtest.Options{})
	w := start(t, withAdmin, post.Use)
	w.AddUser(t, "bob")
	succeeds(t, w.script(roles.HelpDesk).call("POST /users/bob/invite", `{"mail": false}`))
	notice := post.Next(t)
	equal(t, "the notice's recipient", notice.Recipients, []string{"bob@example.com"})
	contains(t, notice.Subject, "made a link")
}

func TestTheHelpDeskMakesNoLinkOrPassForALeaver(t *testing.T) {
	w := start(t, withAdmin)
	_, err := w.SQL(t).Exec("UPDATE users SET lapsed = 'corp'")
	check(t, err)
	desk := w.script(roles.HelpDesk)
	for _, line := range []string{"POST /users/alice/invite", "POST /users/alice/pass"} {
		refusedWith(w, desk.call(line), 409, "no longer vouches")
	}
}
