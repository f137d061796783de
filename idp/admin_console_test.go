package idp_test

import (
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestTheConsoleNeedsLevelTwoAndEndsWithItsSignIn(t *testing.T) {
	w, ctx := start(t, withAdmin, func(c *idp.Config) { c.Issuer += "/id" }), t.Context()
	ada := seat{w, w.sameOrigin(), w.NewPhone(t, "ada", "admins")}
	_, err := w.alice.Scan(ctx, ada.get("/").Payload(), withPIN)
	refusedAs(t, err, "not_allowed")
	_, err = ada.phone.Scan(ctx, ada.get("/").Payload(), kiosk)
	refusedAs(t, err, "pin_required")
	check(t, ada.phone.Deny(ctx, ada.asked(), false))
	equal(t, "the page after signing in", ada.signIn("/admin/users?search=ali", withPIN).URL, w.Issuer+"/admin/users?search=ali")

	signIns, err := ada.phone.SignIns(ctx)
	check(t, err)
	check(t, ada.phone.EndSignIn(ctx, signIns[0].ID))
	kept := ada.post("/users/new", "name", "typed before the end")
	equal(t, "a form after End on the phone", []any{kept.Status, kept.Fields().Get("name")}, []any{401, "typed before the end"})

	// A session at level 1 is not enough, and one at level 2 only while it is young.
	w.wiki.SignIn(ada.Browser, ada.phone, own)
	stepUp := ada.get("/")
	ada.allow(stepUp)
	ada.Get(stepUp.URL)
	w.Clock.Advance(11 * time.Hour)
	equal(t, "after 11 hours", verdict(ada.get("/")), "reached")
	w.Clock.Advance(2 * time.Hour)
	equal(t, "after 13 hours", verdict(ada.get("/")), "not signed in")
}

func TestTheConsoleCanDemandAPasskey(t *testing.T) {
	w := start(t, named, withAdmin, func(c *idp.Config) { c.Admin.PhishingResistant = true })
	page := w.browser.Get(w.Issuer + "/admin/")
	equal(t, "the page has a code to relay, and asks for a passkey", []bool{strings.Contains(page.Body, "data-payload"), strings.Contains(page.Body, "passkey")}, []bool{false, true})
}

func TestSidekeysOwnClientsGetNoTokens(t *testing.T) {
	w := start(t, withAdmin)
	for _, id := range []string{clients.Console, clients.HomePage} {
		equal(t, "authorize", w.open("client_id", id, "redirect_uri", w.Issuer+"/admin/callback").Status, 400)
		for _, grant := range []string{"authorization_code", "refresh_token", "client_credentials"} {
			refused := w.browser.Post(w.Issuer+"/token", url.Values{"client_id": {id}, "grant_type": {grant}, "code": {"x"}, "refresh_token": {"x"}, "redirect_uri": {"x"}})
			equal(t, grant, refused.JSON()["error"], "unauthorized_client")
		}
		equal(t, "the device grant", w.browser.Post(w.Issuer+"/device_authorization", url.Values{"client_id": {id}}).Status, 400)
	}
	equal(t, "a gate at Sidekey's own origin", w.browser.Get(w.Issuer+"/gate/signin?uri=/&origin="+w.Issuer).Status, 400)
}

func TestEachActThatLetsSomeoneInWaitsForThePhone(t *testing.T) {
	w := start(t, withAdmin, func(c *idp.Config) { c.Issuer += "/id" })
	ada, alice := w.seat("ada", "admins"), w.userPath("alice")
	w.AddUser(t, "bob")
	w.AddUser(t, "off")
	check(t, w.setDisabled(w.User(t, "off").ID, true))
	check(t, w.SaveClient(t, clients.Settings{ID: "shop", SecretHash: clients.HashSecret("old"), Grants: machine}))
	file := base64.RawURLEncoding.EncodeToString([]byte("username,groups\nnew,helpdesk\n"))
	update := base64.RawURLEncoding.EncodeToString([]byte("username,email\nnew,new@example.net\n"))
	app := []string{"min_trust", "1", "grants", "client_credentials", "id_token_alg", "RS256"}
	for _, act := range []struct {
		path, shows string
		form        []string
	}{
		{alice + "/link", "Stop working when the link is used", nil},
		{alice + "/pass", "alice", nil},
		{alice + "/edit", "Becomes an admin", []string{"name", "alice", "email", "alice@example.com", "groups", "admins", "version", "*"}},
		{alice + "/edit", "thief@example.com", []string{"name", "alice", "email", "thief@example.com", "version", "*"}},
		{alice + "/edit", "root", []string{"name", "root", "email", "thief@example.com", "version", "*"}},
		{alice + "/edit", "{Claim role admin}", []string{"name", "root", "email", "thief@example.com", "claims", "role=admin", "version", "*"}},
		{alice + "/confirm", "1 phone", nil},
		{alice + "/reopen", "root", nil},
		{alice + "/lost", "Stop working now", nil},
		{w.userPath("off") + "/enable", "off", nil},
		{w.userPath("off") + "/remove", "off", nil},
		{"/invite?user=" + w.User(t, "bob").ID, "bob", nil},
		{"/users/new", "Joins the help desk", []string{"name", "carol", "groups", "helpdesk", "link", "show"}},
		{"/users/new", "dave", []string{"name", "dave", "link", "later"}},
		{"/import", "Become admins or help desk", []string{"file_content", file, "apply", "on"}},
		{"/import", "{Changes new, who has a role email; e-mail new@example.net}", []string{"file_content", update, "update", "on", "apply", "on"}},
		{"/apps/new?recipe=grafana", "https://g.example.com/login/generic_oauth", []string{"id", "g", "home_url", "https://g.example.com", "min_trust", "1"}},
		{"/apps/new", "client_credentials", append([]string{"id", "robot"}, app...)},
		{"/app/edit?id=shop", "{Introspect Yes}", append([]string{"introspect", "on", "version", "*"}, app...)},
		{"/app/rotate?id=shop", "works for 1 hour more", []string{"overlap", "1h"}},
		{"/keys/new", "Until it is revoked", []string{"name", "k", "role", "admin", "expires_in", "never"}},
	} {
		before := len(w.actsOf("admin ada"))
		waiting := ada.post(act.path, act.form...)
		again := ada.Post(waiting.URL, waiting.Fields())
		equal(t, act.path+": acts before the answer, and the number", []any{len(w.actsOf("admin ada")) - before, again.Number()}, []any{0, waiting.Number()})
		contains(t, fmt.Sprint(ada.asked().Prompt.Act), act.shows)
		equal(t, act.path+" once approved", ada.approve(waiting).Status, 200)
		done := len(w.actsOf("admin ada"))
		if replay := ada.Post(waiting.URL, waiting.Fields()); done == before || len(w.actsOf("admin ada")) > done && !strings.HasSuffix(act.path, "/edit") {
			t.Errorf("%s left %d events, and then its replay gave %d", act.path, done-before, replay.Status)
		}
	}
}

func TestAnApprovalIsGoodForItsOwnActAndSessionAlone(t *testing.T) {
	w, ctx := start(t, withAdmin), t.Context()
	ada, link := w.seat("ada", "admins"), w.userPath("alice")+"/link"
	elsewhere := seat{w, w.sameOrigin(), ada.phone}
	elsewhere.signIn("/admin/", withPIN)
	w.AddUser(t, "bob")

	waiting := ada.post(link)
	refusedAs(t, ada.phone.Approve(ctx, ada.asked(), withPIN), "number_required")
	refusedAs(t, ada.phone.Approve(ctx, ada.asked(), phone.Answer{Number: waiting.Number()}), "pin_required")
	ada.allow(waiting)
	secret := waiting.Fields().Get("approval")
	refusedWith(w, ada.post(w.userPath("bob")+"/link", "approval", secret), 403, "no longer what your phone showed")
	refusedWith(w, ada.post(link, "approval", secret, "phones", "keep"), 403, "no longer what your phone showed")
	refusedWith(w, ada.post(w.userPath("alice")+"/pass", "approval", secret), 403, "no longer what your phone showed")
	refusedWith(w, elsewhere.post(link, "approval", secret), 403, "expired or has been used")
	equal(t, "two uses at once", race(2, func(int) string { return fmt.Sprint(ada.post(link, "approval", secret).Status) }), map[string]int{"200": 1, "403": 1})

	waiting = ada.post(link)
	ada.allow(waiting)
	w.Clock.Advance(61 * time.Second)
	refusedWith(w, ada.Post(waiting.URL, waiting.Fields()), 403, "expired")

	waiting = ada.post("/users/new", "name", "kept as typed")
	ada.allow(waiting)
	refusedWith(w, ada.Post(waiting.URL, idptest.Set(waiting.Fields(), "cancel_approval", "on")), 403, `value="kept as typed"`)
	refusedWith(w, ada.Post(waiting.URL, waiting.Fields()), 403, "denied or cancelled")

	// "This wasn't me" ends the session that asked, and no other.
	elsewhere.post(link)
	check(t, ada.phone.Deny(ctx, ada.asked(), true))
	equal(t, "the two sessions", []string{verdict(elsewhere.get("/")), verdict(ada.get("/"))}, []string{"not signed in", "reached"})
	equal(t, "all that was done", w.actsOf("admin ada"), []any{"link_made"})
}

func TestAFormKeepsWhatWasTypedAndNamesTheField(t *testing.T) {
	w := start(t, withAdmin)
	ada := w.seat("ada", "admins")
	const typed = `"><script>alert(1)</script>`
	for _, c := range []struct {
		path, field, cause string
		form               []string
	}{
		{"/users/new", "email", "not an e-mail address", []string{"name", typed, "email", "nope"}},
		{"/users/new", "name", "already exists", []string{"name", "ALICE", "display_name", typed}},
		{"/users/new", "display_name", "control character", []string{"name", typed, "display_name", "a\r\nBcc: x@example.com"}},
		{"/users/new", "claims", "works out the claim", []string{"name", typed, "claims", "sub=1"}},
		{"/apps/new?recipe=gitea", "home_url", "address", []string{"id", "g", "name", typed, "home_url", "git.example.com", "min_trust", "1"}},
		{"/apps/new?recipe=nextcloud", "id", "letters, digits", []string{"id", "$(reboot)", "name", typed, "home_url", "https://c.example.com", "min_trust", "1"}},
		{"/apps/new", "id", "Another client", []string{"id", "wiki", "name", typed, "min_trust", "1", "grants", "client_credentials"}},
		{"/apps/new", "redirect_uris", "has a fragment", []string{"id", "a", "name", typed, "min_trust", "1", "grants", "authorization_code", "redirect_uris", "https://a.example.com/#x"}},
		{"/apps/new", "shared_idle", "out of range", []string{"id", "a", "name", typed, "min_trust", "1", "grants", "client_credentials", "shared_idle", "1s"}},
		{"/keys/new", "name", "letters, digits", []string{"name", typed, "role", "admin", "expires_in", "1d"}},
	} {
		page := ada.post(c.path, c.form...)
		equal(t, c.cause+": the field, and what was typed", []string{page.Find(`<li><a href="#(\w+)"`), page.Find(`value="(&#34;[^"]*)"`)}, []string{c.field, typed})
		contains(t, page.Find(`(?s)id="`+c.field+`"[^>]*aria-invalid="true".*?class="wrong">([^<]+)`), c.cause)
		equal(t, "the page has the script, or a status below 400", strings.Contains(page.Body, "<script>") || page.Status < 400, false)
	}
	refusedWith(w, ada.get("/audit?from=yesterday"), 400, `value="yesterday"`)
	refusedWith(w, ada.get("/audit?user=%00%ff"), 404, "No user has")
	refusedWith(w, ada.get("/users?after=%25&search=a"), 400, "no page of this list")
	refusedWith(w, ada.post("/import", "file_content", strings.Repeat("A", 6<<20)), 413, "larger than")
}

func TestAnEditOfAStaleCopyIsRefused(t *testing.T) {
	w := start(t, withAdmin)
	ada, edit := w.seat("ada", "admins"), w.userPath("alice")+"/edit"
	form := idptest.Set(ada.get(edit).Fields(), "name", "alice", "email", "alice@example.com", "groups", "staff", "display_name", "Typed")
	_, err := w.Admin(t).AddGroup(t.Context(), w.User(t, "alice"), "ops")
	check(t, err)
	refusedWith(w, ada.Post(w.Issuer+"/admin"+edit, form), 412, `value="Typed"`)
	equal(t, "her groups", w.User(t, "alice").Groups, []string{"staff", "ops"})
}

func TestNobodyRemovesTheLastAdmin(t *testing.T) {
	w := start(t, withAdmin)
	w.AddUser(t, "ada", "admins")
	w.AddUser(t, "away", "admins")
	w.AddUser(t, "almost", "Admins", "admins2")
	s := w.script(roles.Admin)
	succeeds(t, s.call("POST /users/away/disable"))
	for _, line := range []string{"DELETE /users/ada", "POST /users/ada/disable", "DELETE /users/ada/groups/admins", "PATCH /users/ada"} {
		refusedWith(w, s.ifMatch("*").call(line, `{"groups": []}`), 409, "leave no admin")
	}
	contains(t, codeOf(w.Admin(t).RemoveUser(t.Context(), w.User(t, "ada"))), "leave no admin")
	succeeds(t, s.call("POST /imports", `{"csv": "username,groups\nada,staff", "update": true}`))
	equal(t, "her groups after an import", w.User(t, "ada").Groups, []string{"admins", "staff"})
	succeeds(t, s.call("POST /users/ada/lockdown"))

	succeeds(t, s.call("POST /users/away/enable"))
	names := []string{"ada", "away"}
	equal(t, "two who remove each other", race(2, func(i int) string { return fmt.Sprint(s.call("DELETE /users/" + names[i]).Status) }), map[string]int{"204": 1, "409": 1})
}

func TestTheConsoleKeepsAnAdminWhoCanOpenIt(t *testing.T) {
	w := start(t, withAdmin)
	ada := w.seat("ada", "admins")
	w.AddUser(t, "next", "admins")
	refusedWith(w, ada.post(w.userPath("ada")+"/disable"), 409, "leave no admin")
	w.NewPhone(t, "next")
	ada.post(w.userPath("ada") + "/disable")
	equal(t, "disabled once the other has a phone", w.User(t, "ada").Disabled, true)
}

func TestAnUpstreamNeitherOpensTheConsoleNorJoinsAnAdminByAddress(t *testing.T) {
	f, mock := federateWithMock(t, func(u *idp.Upstream) { u.TrustEmail = true })
	f.Restart(t, withAdmin)
	f.AddUser(t, "bob", "admins")
	mock.Play(asBob("email_verified", true))
	_, err := f.trySelfEnroll("bob")
	identities, _ := f.Store.Identities(t.Context(), f.User(t, "bob").ID)
	equal(t, "a phone by his address, and his identities", []any{err == nil, len(identities)}, []any{false, 0})
	equal(t, "the upstream is offered for the wiki, and for the console",
		[]bool{strings.Contains(f.open().Body, "/upstream/mock/"), strings.Contains(f.browser.Get(f.Issuer+"/admin/").Body, "/upstream/mock/")}, []bool{true, false})
}

func TestAnUpstreamsGroupGivesARoleOnlyThroughGroupMap(t *testing.T) {
	f, mock := federateWithMock(t, func(u *idp.Upstream) { u.Claims.Groups = "groups" })
	f.Restart(t, withAdmin)
	mock.Play(asBob("groups", []string{"admins", "IT"}))
	bob := seat{f.world, f.sameOrigin(), f.selfEnroll("bob")}
	refusedWith(f.world, bob.signIn("/admin/", withPIN), 403, "neither an admin")
	mapping := func(groupMap map[string]string) string {
		f.Restart(t, func(c *idp.Config) { c.Upstreams[0].GroupMap = groupMap })
		return verdict(bob.get("/users"))
	}
	equal(t, "with a group_map that has not been applied yet", mapping(map[string]string{"IT": "admins"}), "403")
	f.elsewhere().claimsOf("bob")
	equal(t, "once it has been", verdict(bob.get("/keys")), "reached")
	equal(t, "with that entry gone", mapping(map[string]string{"IT": "staff"}), "403")
	equal(t, "with no group_map again", mapping(nil), "403")
	refusedWith(f.world, f.script(roles.HelpDesk).call("POST /users/bob/invite"), 403, "Only an admin")

	_, err := f.Admin(t).AddGroup(t.Context(), f.User(t, "bob"), "admins")
	check(t, err)
	equal(t, "once an admin has given the group", verdict(bob.get("/keys")), "reached")
}

func TestTheUsersPageSaysWhyTheyCannotGetIn(t *testing.T) {
	w := start(t, named, withAdmin, withPlaces, limitedTo("Office"),
		withClient(idp.Client{ID: "payroll", AllowedGroups: []string{"Staff"}}), withClient(idp.Client{ID: "vault", MinTrust: 3}),
		withClient(idp.Client{ID: "bank", PhishingResistant: true}))
	for _, id := range []string{"payroll", "vault"} {
		_, err := w.alice.Claim(t.Context(), w.browser.Get(w.Website(t, id).AuthURL()).Payload())
		equal(t, "refused at "+id, err != nil, true)
	}
	body := w.seat("hal", "helpdesk").get(w.userPath("alice")).Body
	for _, words := range []string{
		"but letter case counts", "It needs trust level 3", "It needs a passkey, and they have none", "Only from Office",
		"group: the user is in none", "level: the app asks",
	} {
		contains(t, body, words)
	}
}

func TestTheExportKeepsUsersTextAsText(t *testing.T) {
	w := start(t, withAdmin)
	names := map[string]string{
		`=HYPERLINK("http://x")`: `'=HYPERLINK("http://x")`, "+1": "'+1", "-1": "'-1", "@SUM(1)": "'@SUM(1)", "\uff1d1+1": "'\uff1d1+1",
		"a;=1+1": "a;'=1+1", `a; "=1`: `a; "'=1`, "mary-jane": "mary-jane", "Zo\u00eb, \"Z\"": "Zo\u00eb, \"Z\"",
	}
	for name := range names {
		_, err := w.Admin(t).AddUser(t.Context(), admin.User{Name: name})
		check(t, err)
	}
	page := w.seat("hal", "helpdesk").get("/audit.csv?kind=user_added")
	text, marked := strings.CutPrefix(page.Body, "\ufeff")
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	check(t, err)
	equal(t, "the mark, the type and the rows", []any{marked, page.Header.Get("Content-Type"), len(rows)}, []any{true, "text/csv; charset=utf-8", len(names) + 1})
	for name, want := range names {
		equal(t, name+" is there as "+want, slices.ContainsFunc(rows, func(row []string) bool { return row[2] == want }), true)
	}
	equal(t, "the API's export", w.script(roles.HelpDesk).call("GET /audit.csv?kind=user_added").Body, page.Body)
}
