package idp_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/admin/recipes"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestAScriptAddsChangesAndListsUsers(t *testing.T) {
	w := start(t, withAdmin, func(c *idp.Config) { c.Issuer += "/id" })
	s := w.script(roles.Admin)
	added := s.call("POST /users", `{"name": "a/b c", "email": "ab@example.com", "display_name": "\u00c9mile Zola", "groups": ["50%", "ops"], "claims": {"locale": "fr"}}`)
	equal(t, "the new user", []any{added.Status, added.JSON()["groups"], added.JSON()["state"]}, []any{201, []string{"50%", "ops"}, "not_enrolled"})
	path, read := "/users/"+url.PathEscape("a/b c"), added.Header.Get("ETag")
	refusedWith(w, s.call("POST /users", `{"name": "other", "email": "AB@example.com"}`), 409, `"location":"body.email"`)
	refusedWith(w, s.call("POST /users", `{"name": "other", "gruops": []}`), 422, "gruops")

	refusedWith(w, s.call("PATCH "+path, `{"email": ""}`), 428, "If-Match")
	changed := succeeds(t, s.ifMatch(read).call("PATCH "+path, `{"email": "", "claims": {"locale": "", "team": "x"}}`))
	equal(t, "after a change", []any{changed["email"], changed["display_name"], changed["claims"]}, []any{"", "\u00c9mile Zola", map[string]any{"team": "x"}})
	refusedWith(w, s.ifMatch(read).call("PATCH "+path, `{"groups": []}`), 412, "urn:sidekey:error:stale")
	equal(t, "eight groups added at once", race(8, func(i int) string { return fmt.Sprint(s.call(fmt.Sprint("PUT /users/alice/groups/g", i)).Status) }), map[string]int{"200": 8})
	equal(t, "her groups", len(w.User(t, "alice").Groups), 9)

	for query, want := range map[string][]any{
		"search=%C3%A9MILE": {"a/b c"}, "search=LICE%40": {"alice"}, "search=%25": nil, "search=_": nil, "group=50%25": {"a/b c"}, "group=OPS": nil,
		"only=not_enrolled": {"a/b c"}, "only=no_recovery": {"alice"}, "only=barred": nil,
	} {
		equal(t, query, s.column("GET /users?"+query, "name"), want)
	}
	refusedWith(w, s.call("GET /users/nobody"), 404, "unknown_user")
	refusedWith(w, s.call("GET /nothing"), 404, "openapi.json")
	equal(t, "another method", s.call("PUT /users").Status, 405)
}

func TestPagesHoldEachEntryOnceWhileTheListChanges(t *testing.T) {
	w := start(t, withAdmin)
	w.Clock.Freeze() // So every event has the same time.
	s := w.script(roles.Admin)
	for i := range 7 {
		s.call("POST /users", fmt.Sprintf(`{"name": "user%d"}`, i))
	}
	for _, list := range []struct{ query, member string }{{"/audit?kind=user_added", "user"}, {"/audit?kind=user_added,pass_made,user_added", "user"}, {"/users?search=user", "name"}} {
		seen, pages := map[any]int{}, 0
		for after := ""; pages == 0 || after != ""; pages++ {
			page := succeeds(t, s.call("GET "+list.query+"&limit=3&after="+after))
			for _, item := range page["items"].([]any) {
				seen[item.(map[string]any)[list.member]]++
			}
			if after = page.Text("next"); list.member == "name" {
				s.call("DELETE /users/user0")
			}
		}
		equal(t, list.query, []any{fmt.Sprint(seen), pages}, []any{"map[user0:1 user1:1 user2:1 user3:1 user4:1 user5:1 user6:1]", 3})
	}
}

func TestAnImportUpdatesFromFilledCellsAndHasADryRun(t *testing.T) {
	w := start(t, withAdmin)
	s := w.script(roles.Admin)
	w.AddUser(t, "bob", "ops")
	const file = `"username,name,email,groups\nALICE,Alice A,,sales\nbob,,bob@example.com,\ncarol,,,"`
	refusedWith(w, s.call("POST /imports", `{"csv": `+file+`}`), 400, "row 3: \\\"bob\\\" already belongs")
	refusedWith(w, s.call("POST /imports", `{"update": true, "csv": "username,email\nnew,\nrobert,bob@example.com"}`), 400, "row 3")
	refusedWith(w, s.call("POST /imports", `{"update": true, "csv": "username\nbob\nbob@example.com"}`), 400, "row 2 is also")
	for _, run := range []struct {
		dry  bool
		want []any
	}{{true, []any{1, 1, 1, "", 2}}, {false, []any{1, 1, 1, "Alice A", 3}}, {false, []any{0, 0, 3, "Alice A", 3}}} {
		done := succeeds(t, s.call("POST /imports", fmt.Sprintf(`{"update": true, "dry_run": %t, "csv": %s}`, run.dry, file)))
		equal(t, "added, changed, unchanged, her name and the users", []any{
			len(done["added"].([]any)), len(done["changed"].([]any)), done["unchanged"], w.User(t, "alice").DisplayName, len(s.column("GET /users", "id")),
		}, run.want)
	}
	alice := w.User(t, "alice")
	equal(t, "alice and bob", []any{alice.Name, alice.Email, alice.Groups, w.User(t, "bob").Groups}, []any{"alice", "alice@example.com", []string{"sales"}, []string{"ops"}})
}

func TestAnImportNamesInTheTrailThoseWhomItGivesARole(t *testing.T) {
	w := start(t, withAdmin)
	s := w.script(roles.Admin)
	succeeds(t, s.call("POST /imports", `{"csv": "username,groups\nbob,staff\ncarol,helpdesk"}`))
	equal(t, "who is named", s.column("GET /audit?kind=user_added&actor=key+admin", "user"), []any{"carol"})
}

func TestAStoredClientIsSafeAndItsSecretRotatesWithAnOverlap(t *testing.T) {
	w := start(t, withAdmin)
	s := w.script(roles.Admin)
	made := s.call("POST /clients", `{"id": "shop", "redirect_uris": ["https://shop.example.com/cb"], "grants": ["authorization_code", "refresh_token", "client_credentials"]}`).JSON()
	first := made.Text("secret")
	equal(t, "a new client", []any{made["shared_refresh"], made["lifetimes"]}, []any{true, map[string]any{"shared_idle": "30m", "shared_sign_in": "8h"}})
	second := succeeds(t, s.call("POST /clients/shop/secret", `{"overlap": "1h"}`)).Text("secret")
	works := func(secrets ...string) (statuses []int) {
		for _, secret := range secrets {
			statuses = append(statuses, w.basic("shop", secret).Status)
		}
		return statuses
	}
	refusedWith(w, s.ifMatch(made.Text("version")).call("PATCH /clients/shop", `{"name": "Shop"}`), 412, "stale")
	succeeds(t, s.ifMatch("*").call("PATCH /clients/shop", `{"name": "Shop", "allowed_groups": []}`))
	equal(t, "within the overlap", works(first, second), []int{200, 200})
	w.Clock.Advance(time.Hour)
	equal(t, "after it", works(first, second), []int{401, 200})
	third := succeeds(t, s.call("POST /clients/shop/secret")).Text("secret")
	s.call("DELETE /clients/shop/old-secret")
	equal(t, "after it is stopped", works(second, third), []int{401, 200})
	equal(t, "a secret is shown again, or stored", strings.Contains(s.call("GET /clients").Body+s.call("GET /audit").Body+w.Stored(t)+w.Log.String(), third), false)

	refusedWith(w, s.ifMatch("*").call("PATCH /clients/wiki", `{}`), 409, "in the config")
	refusedWith(w, s.call("POST /clients", `{"id": "wiki", "gate": ["https://a.example.com"]}`), 409, "taken")
	refusedWith(w, s.call("POST /clients", `{"id": "a", "gate": ["`+w.Issuer+`"]}`), 400, "body.gate.0")
	refusedWith(w, s.call("POST /clients", `{"id": "a", "gate": ["https://a.example.com"], "allowed_groups": []}`), 400, "allowed_groups is empty")
	equal(t, "the clients, and which are in the config", []any{s.column("GET /clients", "id"), s.column("GET /clients", "in_config")}, []any{[]any{"shop", "wiki"}, []any{false, true}})
}

func TestEachRecipeGivesItsAppsOwnSettings(t *testing.T) {
	w := start(t, withAdmin)
	s := w.script(roles.Admin)
	for _, r := range recipes.All {
		id, home := "my-"+r.ID, "https://"+r.ID+".test:8443"
		made := s.call("POST /clients", fmt.Sprintf(`{"id": %q, "recipe": %q, "home_url": %q}`, id, r.ID, home)).JSON()
		var code string
		for _, setting := range made["setup"].([]any) {
			if setting := setting.(map[string]any); setting["block"] == true {
				code += setting["value"].(string)
			}
		}
		want := []string{r.ID + ".test:8443 {"}
		if r.ID == "immich" { // It is set up in a form.
			want = nil
		} else if r.NeedsSecret() {
			want = []string{id, made.Text("secret"), w.Issuer}
		}
		for _, text := range want {
			contains(t, code, text)
		}
		equal(t, r.ID+" has a placeholder, and a secret", []bool{strings.Contains(code, "example.com") || strings.Contains(code, "SECRET"), made["secret"] != nil}, []bool{false, r.NeedsSecret()})
	}
}

func TestARecipeLeavesOutASecretThatWouldNeedQuoting(t *testing.T) {
	settings := clients.Settings{ID: "g", Recipe: "grafana", HomeURL: "https://g.example.com", SecretHash: "any"}
	var code string
	for _, setting := range recipes.Setup(settings, "https://id.example.com", "first\n[server]") {
		if setting.Block {
			code += setting.Value
		}
	}
	contains(t, code, "client_secret = SECRET\n")
}

func TestAKeyIsNoWayToKeepOrOutlastARole(t *testing.T) {
	w, ctx := start(t, withAdmin), t.Context()
	ada := w.seat("ada", "admins")
	w.AddUser(t, "other", "admins")
	secret := ada.approve(ada.post("/keys/new", "name", "first", "role", "admin", "expires_in", "1d")).Find(`>(sidekey_admin_[^<]+)<`)
	first := w.api(secret)
	child := func(name string) script {
		return w.api(first.call("POST /keys", `{"name": "`+name+`", "role": "admin", "expires_in": "never"}`).JSON().Text("key"))
	}
	second := child("second")
	statuses := func() []int { return []int{first.call("GET /keys").Status, second.call("GET /keys").Status} }
	equal(t, "the keys, and whether one is stored", []any{statuses(), strings.Contains(w.Stored(t)+w.Log.String(), secret)}, []any{[]int{200, 200}, false})
	equal(t, "the actors", first.column("GET /audit?kind=admin_key_made", "actor"), []any{"key first", "admin ada"})

	_, err := w.Admin(t).RemoveGroup(ctx, w.User(t, "ada"), "admins")
	check(t, err)
	equal(t, "while their maker is no admin", statuses(), []int{401, 401})
	_, err = w.Admin(t).AddGroup(ctx, w.User(t, "ada"), "admins")
	check(t, err)
	w.Clock.Advance(24 * time.Hour)
	equal(t, "after the first one's day", statuses(), []int{401, 401})
	w.Clock.Advance(-time.Hour)
	equal(t, "within it", statuses(), []int{200, 200})

	// A thief with her phone could have made all of these.
	link := succeeds(t, second.call("POST /users/alice/invite")).Text("link")
	pass := succeeds(t, second.call("POST /users/alice/pass")).Text("pass")
	w.lockDown("ada")
	_, err = phone.Enroll(ctx, link, phone.Options{PIN: idptest.PIN})
	equal(t, "after her lockdown", []any{statuses(), codeOf(err), w.typePass(w.open(), pass).Status}, []any{[]int{401, 401}, "link_gone", 403})

	first = w.script(roles.Admin)
	second = child("third")
	check(t, w.Admin(t).RevokeKey(ctx, "admin"))
	keys, err := w.Admin(t).AdminKeys(ctx, admin.Paging{Limit: 5})
	equal(t, "after the first is revoked", []any{statuses(), len(keys.Items), err}, []any{[]int{401, 401}, 0, nil})
}
