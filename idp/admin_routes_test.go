package idp_test

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// Who may use a route.
type rank int

const (
	anyone rank = iota
	helpDesk
	admins
)

// consoleRanks has every page. One that takes a POST is the same for both methods.
var consoleRanks = map[string]rank{
	"/admin": anyone, "/admin/callback": anyone, "/admin/signout": anyone, "/admin/api/openapi.json": anyone,

	"/admin/": helpDesk, "/admin/approval": helpDesk, "/admin/users": helpDesk, "/admin/users/:id": helpDesk, "/admin/invite": helpDesk,
	"/admin/users/:id/link": helpDesk, "/admin/users/:id/lost": helpDesk, "/admin/users/:id/stolen": helpDesk,
	"/admin/users/:id/pass": helpDesk, "/admin/users/:id/withdraw": helpDesk, "/admin/users/:id/revoke": helpDesk,
	"/admin/users/:id/end": helpDesk, "/admin/audit": helpDesk, "/admin/audit.csv": helpDesk,

	"/admin/recoveries/:id/approve": admins, "/admin/recoveries/:id/deny": admins, "/admin/users/new": admins, "/admin/import": admins,
	"/admin/users/:id/edit": admins, "/admin/users/:id/disable": admins, "/admin/users/:id/enable": admins,
	"/admin/users/:id/remove": admins, "/admin/users/:id/unlink": admins, "/admin/users/:id/reopen": admins, "/admin/users/:id/reset": admins,
	"/admin/users/:id/confirm": admins,
	"/admin/apps":              admins, "/admin/apps/recipes": admins, "/admin/apps/new": admins, "/admin/app": admins, "/admin/app/edit": admins,
	"/admin/app/rotate": admins, "/admin/app/end-overlap": admins, "/admin/app/remove": admins,
	"/admin/keys": admins, "/admin/keys/new": admins, "/admin/keys/revoke": admins,
}

var apiRanks = map[string]rank{
	"GET /overview": helpDesk, "GET /audit": helpDesk, "GET /audit.csv": helpDesk, "GET /users": helpDesk, "GET /users/{user}": helpDesk,
	"POST /invitations": helpDesk, "POST /users/{user}/invite": helpDesk, "POST /users/{user}/lost-phone": helpDesk,
	"POST /users/{user}/lockdown": helpDesk, "POST /users/{user}/pass": helpDesk, "POST /users/{user}/withdraw": helpDesk,
	"DELETE /users/{user}/phones/{phone}": helpDesk, "DELETE /users/{user}/sign-ins/{sign_in}": helpDesk,

	"POST /users": admins, "PATCH /users/{user}": admins, "DELETE /users/{user}": admins, "POST /imports": admins,
	"PUT /users/{user}/groups/{group}": admins, "DELETE /users/{user}/groups/{group}": admins,
	"POST /users/{user}/disable": admins, "POST /users/{user}/enable": admins, "DELETE /users/{user}/upstreams/{upstream}": admins,
	"POST /users/{user}/recovery/reopen": admins, "POST /users/{user}/recovery/reset": admins, "POST /users/{user}/confirm": admins,
	"POST /recoveries/{recovery}/approve": admins, "POST /recoveries/{recovery}/deny": admins,
	"GET /clients": admins, "POST /clients": admins, "GET /clients/{client}": admins, "PATCH /clients/{client}": admins,
	"DELETE /clients/{client}": admins, "POST /clients/{client}/secret": admins, "DELETE /clients/{client}/old-secret": admins,
	"GET /recipes": admins, "GET /keys": admins, "POST /keys": admins, "DELETE /keys/{key}": admins,
}

// verdict tells apart the replies that decide who gets in. Any other below 500 means that the route was reached.
func verdict(p *idptest.Page) string {
	switch {
	case p.Status == http.StatusUnauthorized, strings.Contains(p.URL, "/signin/"):
		return "not signed in"
	case p.Status == http.StatusForbidden, p.Status >= 500:
		return fmt.Sprint(p.Status)
	}
	return "reached"
}

// actsOf returns the kinds of event that someone's acts have left.
func (w *world) actsOf(actor string) []any {
	return w.api(w.auditor()).column("GET /audit?actor="+url.QueryEscape(actor), "kind")
}

func (w *world) auditor() string {
	_, key, err := w.Admin(w.t).NewKey(w.t.Context(), seal.NewID(), roles.HelpDesk, 0)
	check(w.t, err)
	return key
}

func TestEveryConsoleRouteAdmitsItsRoleAndNoOther(t *testing.T) {
	w := start(t, withAdmin)
	admin, desk, user := w.seat("ada", "admins"), w.seat("hal", "helpdesk"), w.seat("una", "helpdesk")
	// This gives a user a console cookie that is otherwise good: the strongest that someone with no role can hold.
	_, err := w.Admin(t).RemoveGroup(t.Context(), w.User(t, "una"), "helpdesk")
	check(t, err)
	nobody, seen := w.sameOrigin(), map[string]bool{}
	crossSite := *admin.Browser
	crossSite.Header = http.Header{"Origin": {"https://wiki.example.com"}}
	w.script(roles.Admin)

	for i, route := range w.Provider().Routes() {
		needs, known := consoleRanks[route.Path]
		if seen[route.Path] = true; !strings.HasPrefix(route.Path, "/admin") || route.Path == "/admin/api/*" || known && needs == anyone {
			continue
		} else if !known {
			t.Errorf("%s %s is a route that this test does not know", route.Method, route.Path)
			continue
		}
		name := fmt.Sprint("target", i)
		w.AddUser(t, name)
		check(t, w.SaveClient(t, clients.Settings{ID: name, SecretHash: clients.HashSecret(name), Grants: machine}))
		try := func(b *idptest.Browser, about string) string {
			return verdict(b.Do(route.Method, w.Issuer+strings.ReplaceAll(route.Path, ":id", w.User(t, about).ID)+"?id="+name, ""))
		}
		what, byDesk := route.Method+" "+route.Path, map[rank]string{helpDesk: "reached", admins: "403"}[needs]
		equal(t, what+" as nobody, a user, the help desk and an admin",
			[]string{try(nobody, name), try(user.Browser, name), try(desk.Browser, name), try(admin.Browser, name)},
			[]string{"not signed in", "not signed in", byDesk, "reached"})
		if strings.HasPrefix(route.Path, "/admin/users/:id/") {
			equal(t, what+" by the help desk, about an admin and about itself", []string{try(desk.Browser, "ada"), try(desk.Browser, "hal")}, []string{"403", "403"})
		}
		if route.Method != http.MethodGet {
			equal(t, what+" from another site", try(&crossSite, name), "403")
		}
	}
	for path := range consoleRanks {
		equal(t, path+" is a route", seen[path], true)
	}
	equal(t, "what the user did", w.actsOf("helpdesk una"), []any(nil))
}

func TestOnlyAFormOfTheConsolesOwnChangesAnything(t *testing.T) {
	w := start(t, withAdmin)
	admin := w.seat("ada", "admins")
	disable := w.Issuer + "/admin" + w.userPath("alice") + "/disable"
	for _, headers := range []http.Header{
		{}, {"Origin": {"null"}}, {"Origin": {w.Issuer + ".example.com"}}, {"Sec-Fetch-Site": {"same-site"}},
		{"Sec-Fetch-Site": {"cross-site"}, "Origin": {w.Issuer}}, {"Sec-Fetch-Site": {"none"}},
	} {
		b := *admin.Browser
		b.Header = headers
		refusedWith(w, b.Post(disable, nil), 403, "own pages")
		refusedWith(w, b.Post(w.Issuer+"/admin/signout", nil), 403, "own pages")
	}
	admin.Get(disable)
	equal(t, "disabled by a GET or by another site", w.User(t, "alice").Disabled, false)
	admin.Header = http.Header{"Sec-Fetch-Site": {"same-origin"}}
	admin.Post(disable, nil)
	equal(t, "disabled by the form", w.User(t, "alice").Disabled, true)
}

func TestEveryAPIRouteAdmitsItsRoleAndNoOther(t *testing.T) {
	w := start(t, withAdmin)
	admin, desk, browser := w.script(roles.Admin), w.script(roles.HelpDesk), w.seat("ada", "admins")
	nobody, cookie, user := w.api(""), script{w, browser.Browser}, w.api(w.signIn(withPIN).AccessToken)
	var lines []string
	for path, methods := range succeeds(t, nobody.call("GET /openapi.json"))["paths"].(map[string]any) {
		for method := range methods.(map[string]any) {
			lines = append(lines, strings.ToUpper(method)+" "+path)
		}
	}
	slices.Sort(lines)
	equal(t, "the API's routes", lines, slices.Sorted(maps.Keys(apiRanks)))

	for i, line := range lines {
		name := fmt.Sprint("target", i)
		w.AddUser(t, name)
		try := func(s script, about string) string {
			body := ""
			if line == "POST /invitations" {
				body = `{"users": ["` + about + `"]}`
			}
			return verdict(s.call(strings.NewReplacer("{user}", about, "{", "", "}", "").Replace(line), body))
		}
		byDesk := map[rank]string{helpDesk: "reached", admins: "403"}[apiRanks[line]]
		equal(t, line+" as nobody, an admin's cookie, a user's token, the help desk and an admin",
			[]string{try(nobody, name), try(cookie, name), try(user, name), try(desk, name), try(admin, name)},
			[]string{"not signed in", "not signed in", "not signed in", byDesk, "reached"})
		if !strings.HasPrefix(line, "GET ") {
			equal(t, line+" by the help desk, about an admin", try(desk, "ada"), "403")
		}
	}
}

func TestWithoutAdminNoneOfItIsThere(t *testing.T) {
	w := start(t, withAdmin)
	script, pass := w.script(roles.Admin), succeeds(t, w.script(roles.HelpDesk).call("POST /users/alice/pass")).Text("pass")
	w.Restart(t, func(c *idp.Config) { c.Admin = idp.Admin{} })
	for _, route := range w.Provider().Routes() {
		if strings.HasPrefix(route.Path, "/admin") || strings.HasPrefix(route.Path, "/home") {
			t.Errorf("%s is served", route.Path)
		}
	}
	equal(t, "the API's status", script.call("GET /users").Status, 404)
	page := w.typePass(w.open(), pass)
	equal(t, "a pass leads to a website, or is offered", page.Location != "" || strings.Contains(page.Body, "have a pass"), false)
}
