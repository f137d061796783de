package idp_test

import (
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func lifeOf(t *testing.T, token string) time.Duration {
	claims := part(t, token, 1)
	return time.Unix(int64(claims["exp"].(float64)), 0).Sub(time.Unix(int64(claims["iat"].(float64)), 0))
}

func TestAClientHasItsOwnLifetimes(t *testing.T) {
	w := frozen(t, withClient(idp.Client{ID: "blog", Secret: "s"}), changeWiki(func(c *idp.Client) {
		c.Lifetimes = idp.ClientLifetimes{AccessToken: time.Minute, IDToken: 2 * time.Minute, RefreshToken: time.Hour}
	}))
	wikis, blog := w.signIn(own), w.Website(t, "blog")
	blogs := blog.SignIn(idptest.NewBrowser(t), w.alice, own)
	machines := succeeds(t, w.basic("wiki", idptest.ClientSecret)).Text("access_token")
	equal(t, "the lifetimes", []any{lifeOf(t, wikis.AccessToken), lifeOf(t, machines), lifeOf(t, wikis.IDToken), lifeOf(t, blogs.AccessToken)},
		[]any{time.Minute, time.Minute, 2 * time.Minute, 15 * time.Minute})
	w.Clock.Advance(time.Hour)
	failsWith(t, w.refresh(wikis.RefreshToken), 400, "invalid_grant", "expired")
	succeeds(t, blog.Call("token", "grant_type", "refresh_token", "refresh_token", blogs.RefreshToken))
}

func TestAKeyStaysPublishedForAClientsLongerTokens(t *testing.T) {
	w := frozen(t, changeWiki(func(c *idp.Client) { c.Lifetimes.AccessToken = 10 * day }))
	token := w.signIn(own).AccessToken
	check(t, w.Admin(t).RotateSigningKeys(t.Context(), 0))
	w.Clock.Advance(9 * day)
	contains(t, w.published(), part(t, token, 0).Text("kid"))
	succeeds(t, w.wiki.Userinfo(token))
}

func TestAClientsOwnClaimsGoWhereTheAdminChooses(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) {
		c.VisibleGroups = []string{"wiki-*", "staff"}
		c.Claims = []idp.Claim{
			{Name: "role", Value: "Admin", Groups: []string{"ops"}},
			{Name: "role", Value: "Viewer"},
			{Name: "policy", Values: []string{"readonly"}, In: []string{"access_token"}},
			{Name: "policy", Values: []string{"readonly", "consoleAdmin"}, Groups: []string{"ops"}, In: []string{"access_token"}},
			{Name: "floor", Attribute: "floor", Type: "number", In: []string{"userinfo"}},
			{Name: "teams", Attribute: "groups", In: []string{"id_token"}},
			{Name: "upn", Attribute: "email", In: []string{"id_token"}},
		}
	}))
	bob := w.NewPhone(t, "bob", "ops", "staffroom", "wiki-editors")
	user := w.User(t, "bob")
	check(t, users.SetAttribute(&user, "floor", "3"))
	check(t, w.update(user))
	of := func(claims idptest.Object) string {
		text, err := json.Marshal([]any{claims["role"], claims["policy"], claims["floor"], claims["teams"], claims["upn"], claims["groups"]})
		check(t, err)
		return string(text)
	}
	tokens := w.wiki.SignIn(w.browser, bob, kiosk, "scope", "openid groups")
	equal(t, "the ID token", of(tokens.Claims), `["Admin",null,null,["wiki-editors"],"bob@example.com",["wiki-editors"]]`)
	equal(t, "userinfo", of(succeeds(t, w.wiki.Userinfo(tokens.AccessToken))), `["Admin",null,3,null,null,["wiki-editors"]]`)
	equal(t, "the access token", of(part(t, tokens.AccessToken, 1)), `[null,["readonly","consoleAdmin"],null,null,null,null]`)
	equal(t, "introspection", of(succeeds(t, w.wiki.Call("introspection", "token", tokens.AccessToken))), `[null,["readonly","consoleAdmin"],null,null,null,["wiki-editors"]]`)
	equal(t, "another user", of(w.signIn(kiosk, "scope", "openid").Claims), `["Viewer",null,null,["staff"],"alice@example.com",null]`)
	equal(t, "the client's own token", of(w.accessOf(w.basic("wiki", idptest.ClientSecret))), `[null,["readonly"],null,null,null,null]`)
	equal(t, "what the phone says is shared", w.claim(w.open("scope", "openid").Payload()).Prompt.Shares, []string{"profile", "email", "groups"})
}

func TestNoClaimThatSidekeySendsCanBeGivenAnotherValue(t *testing.T) {
	w := start(t)
	reply := succeeds(t, w.newSigner().exchange(w.wiki, w.ownCode("scope", "openid profile email groups")))
	sent := succeeds(t, w.wiki.Call("introspection", "token", reply.Text("access_token")))
	maps.Copy(sent, part(t, reply.Text("id_token"), 1))
	for _, name := range succeeds(t, w.browser.Get(w.Issuer+"/.well-known/openid-configuration"))["claims_supported"].([]any) {
		sent[name.(string)] = true
	}
	for name := range sent {
		for _, spelling := range []string{name, strings.ToUpper(name)} {
			w.Config.Clients[0].Claims = []idp.Claim{{Name: spelling, Value: "x"}}
			contains(t, codeOf(idp.Check(w.Config)), "the claim "+spelling+" is reserved")
		}
	}
}

func TestTheGateSendsOnlyTheVisibleGroups(t *testing.T) {
	w := start(t, gated(func(c *idp.Client) { c.VisibleGroups, c.AllowedGroups = []string{"print*"}, []string{"staff"} }))
	w.alice = w.NewPhone(t, "bob", "staff", "printing")
	v := w.visitor(printer, "")
	w.enter(v, "/", kiosk)
	equal(t, "the groups", v.get("/").Header.Get("Remote-Groups"), "printing")
}

func TestAMinimalIDTokenLeavesTheRestToUserinfo(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.MinimalIDToken, c.Claims = true, []idp.Claim{{Name: "role", Value: "Viewer"}} }))
	tokens := w.signIn(own, "claims", `{"id_token": {"email": null}}`)
	equal(t, "the ID token's claims", slices.Sorted(maps.Keys(tokens.Claims)), strings.Fields("acr amr at_hash aud auth_time email exp iat iss nonce sid sub"))
	info := succeeds(t, w.wiki.Userinfo(tokens.AccessToken))
	equal(t, "userinfo", []any{info["name"], info["role"], info["trust_level"], info["own_computer"]}, []any{"alice", "Viewer", 1, true})
}

func TestIntrospectionGivesTheUsernameAndTheClaimsOfTheScopes(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "api", Secret: "s", Introspect: true, VisibleGroups: []string{"api-*"}}))
	ask := func(token string) []any {
		found := succeeds(t, w.Website(t, "api").Call("introspection", "token", token))
		return []any{found["active"], found["username"], found["email"], found["groups"]}
	}
	equal(t, "with email", ask(w.signIn(kiosk, "scope", "openid email").AccessToken), []any{true, "alice", "alice@example.com", nil})
	equal(t, "with groups that the caller may not see", ask(w.signIn(kiosk, "scope", "openid groups").AccessToken), []any{true, "alice", nil, []any{}})
	equal(t, "a client's own", ask(succeeds(t, w.basic("wiki", idptest.ClientSecret)).Text("access_token")), []any{true, nil, nil, nil})
}

func TestAClientThatCannotKeepUpKeepsItsRefreshToken(t *testing.T) {
	w := frozen(t, changeWiki(func(c *idp.Client) { c.KeepRefreshToken, c.Lifetimes.RefreshToken = true, time.Hour }))
	token := w.signIn(own).RefreshToken
	for range 3 {
		w.Clock.Advance(40 * time.Minute)
		equal(t, "racing refreshes", race(5, func(int) string { return w.refresh(token).JSON().Text("refresh_token") }), map[string]int{token: 5})
	}
	w.change(func(c *idp.Config) { c.Clients[0].KeepRefreshToken = false })
	next := succeeds(t, w.refresh(token)).Text("refresh_token")
	w.change(func(c *idp.Config) { c.Clients[0].KeepRefreshToken = true })
	succeeds(t, w.refresh(next))
	w.Clock.Advance(time.Minute)
	failsWith(t, w.refresh(token), 400, "invalid_grant", "used before")
	failsWith(t, w.refresh(next), 400, "invalid_grant", "revoked")

	token = w.anew().signIn(own).RefreshToken
	w.Clock.Advance(time.Hour)
	failsWith(t, w.refresh(token), 400, "invalid_grant", "expired")
}

// keyServer stands in for a client that publishes its keys.
type keyServer struct {
	*httptest.Server
	body    atomic.Value
	fetches atomic.Int32
}

func serveKeys(t *testing.T, body string) *keyServer {
	s := new(keyServer)
	s.body.Store(body)
	s.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.fetches.Add(1)
		if to, moved := strings.CutPrefix(s.body.Load().(string), "moved to "); moved {
			http.Redirect(w, r, to, http.StatusFound)
			return
		}
		_, _ = w.Write([]byte(s.body.Load().(string)))
	}))
	t.Cleanup(s.Close)
	return s
}

func TestAClientChangesItsKeysAtItsJWKSURI(t *testing.T) {
	first, firstSet := newKey(t)
	second, secondSet := newKey(t)
	site := serveKeys(t, strings.Replace(firstSet, "[", `[{"kty":"unknown"},{"kty":"oct","k":"c2VjcmV0"},`, 1))
	w := frozen(t, withClient(idp.Client{ID: "job", JWKSURI: site.URL, Grants: machine}))
	call := func(by signer) *idptest.Page {
		return w.wiki.Call("token", append(by.assertion("job"), "client_id", "", "client_secret", "", "grant_type", machine[0])...)
	}
	old, next := signer{w, first}, signer{w, second}

	equal(t, "the errors", race(8, func(int) string { return call(old).JSON().Text("error") }), map[string]int{"": 8})
	site.body.Store(secondSet)
	for range 5 {
		failsWith(t, call(next), 401, "invalid_client", "none of the keys at the client's jwks_uri")
	}
	equal(t, "the fetches", site.fetches.Load(), 1)
	w.Clock.Advance(10 * time.Second)
	succeeds(t, call(next))
	failsWith(t, call(old), 401, "invalid_client", "none of the keys")

	// Keys outlast a failed fetch, but not their five minutes.
	site.body.Store("<html>")
	w.Clock.Advance(time.Minute)
	failsWith(t, call(old), 401, "invalid_client", "gave no keys")
	succeeds(t, call(next))
	for cause, body := range map[string]string{
		"no JSON key set": "<html>", "larger than": secondSet + strings.Repeat(" ", 64<<10), "answered 302": "moved to " + serveKeys(t, secondSet).URL,
		"more than 20": `{"keys":[` + strings.Repeat(secondSet[9:len(secondSet)-2]+",", 21) + `{}]}`,
	} {
		site.body.Store(body)
		w.Clock.Advance(5 * time.Minute)
		failsWith(t, call(next), 401, "invalid_client", "gave no keys")
		contains(t, w.Log.String(), cause)
	}
}

var filledField = regexp.MustCompile(`(?s)<input [^>]*?name="(\w+)"[^>]*? value="([^"]*)"([^>]*)>|` +
	`<textarea [^>]*name="(\w+)"[^>]*>(.*?)</textarea>|<select [^>]*name="(\w+)".*?value="([^"]*)" selected`)

// formOf returns what a browser would post from a page that nobody has edited.
func formOf(page *idptest.Page) url.Values {
	form := url.Values{}
	for _, m := range filledField.FindAllStringSubmatch(page.Body, -1) {
		if !strings.Contains(m[0], `type="checkbox"`) || strings.Contains(m[3], "checked") {
			form.Add(m[1]+m[4]+m[6], html.UnescapeString(m[2]+m[5]+m[7]))
		}
	}
	return form
}

func TestTheAdminAPIAndTheConsoleKeepEverySettingOfAClient(t *testing.T) {
	w := start(t, withAdmin, withAPIs)
	const settings = `"jwks_uri": "https://shop.example.com/keys", "apis": ["billing"], "visible_groups": ["shop-*"], "minimal_id_token": true,
		"claims": [{"name": "role", "value": "true", "groups": ["a, b", "x: y"]}, {"name": "policy", "values": ["1", "#", "null"], "in": ["userinfo"]}],
		"profile": "fapi2", "require_par": true, "require_signed_requests": true, "require_dpop": true, "keep_refresh_token": true,
		"lifetimes": {"access_token": "5m", "id_token": "1m", "refresh_token": "7d", "shared_idle": "30m", "shared_sign_in": "8h"}`
	var want idptest.Object
	check(t, json.Unmarshal([]byte("{"+settings+"}"), &want))
	script := w.script(roles.Admin)
	equal(t, "the status", script.call("POST /clients", `{"id": "shop", "redirect_uris": ["https://shop.example.com/back"], `+settings+"}").Status, 201)
	hasAll := func() {
		t.Helper()
		got := succeeds(t, script.call("GET /clients/shop"))
		for key, value := range want {
			equal(t, key, got[key], value)
		}
	}
	hasAll()
	row, err := w.Store.Client(t.Context(), "shop")
	check(t, err)
	contains(t, row.Settings, `"secret_hash":"none"`) // Or a replica that knows no jwks_uri would take it for a public client.

	seat := w.seat("root", "admins")
	page := seat.get("/app/edit?id=shop")
	form := formOf(page)
	form.Set("access_token", "6m")
	waiting := seat.Post(page.URL, form)
	contains(t, fmt.Sprint(seat.asked().Prompt), "Access 6m, ID 1m, refresh 168h")
	equal(t, "the form's status", seat.approve(waiting).Status, 200)
	want["lifetimes"].(map[string]any)["access_token"] = "6m"
	hasAll()

	form = formOf(seat.get("/app/edit?id=shop"))
	for text, cause := range map[string]string{"- {name: sub, value: x}": "is reserved", "- {nme: a}": "did you mean", "role": "list", "- {": "valid YAML",
		"- {name: a, value: a}\n---\n- {name: b, value: b}": "would be ignored"} {
		form.Set("claims", text)
		contains(t, seat.Post(page.URL, form).Body, cause)
	}
}
