package idp_test

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func withAdmin(c *idp.Config) {
	c.Admin = idp.Admin{Groups: []string{"admins"}, HelpDeskGroups: []string{"helpdesk"}}
}

// A script calls the admin API.
type script struct {
	w *world
	*idptest.Browser
}

func (w *world) api(key string) script {
	b := idptest.NewBrowser(w.t)
	b.Header = http.Header{"Authorization": {"Bearer " + key}, "Content-Type": {"application/json"}}
	return script{w, b}
}

// script makes a key as a command does, named for its role.
func (w *world) script(role roles.Role) script {
	_, key, err := w.Admin(w.t).NewKey(w.t.Context(), string(role), role, 0)
	check(w.t, err)
	return w.api(key)
}

// call takes a method and a path, as "GET /users".
func (s script) call(line string, body ...string) *idptest.Page {
	s.w.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	return s.Do(method, s.w.Issuer+"/admin/api"+path, strings.Join(body, ""))
}

func (s script) ifMatch(version string) script {
	b := *s.Browser
	b.Header = b.Header.Clone()
	b.Header.Set("If-Match", version)
	return script{s.w, &b}
}

// column returns one member of each item of a list.
func (s script) column(line, member string) (values []any) {
	s.w.t.Helper()
	for _, item := range succeeds(s.w.t, s.call(line))["items"].([]any) {
		values = append(values, item.(map[string]any)[member])
	}
	return values
}

// refusedWith checks a problem's status, and that its words or its field hold some text.
func refusedWith(w *world, p *idptest.Page, status int, words string) {
	w.t.Helper()
	if p.Status != status || !strings.Contains(p.Body, words) {
		w.t.Errorf("%s gave %d, want %d with %q:\n%s", p.URL, p.Status, status, words, p.Body)
	}
}

// A seat is someone at the console, on a shared computer.
type seat struct {
	w *world
	*idptest.Browser
	phone *phone.Phone
}

// sameOrigin returns a browser whose forms come from Sidekey's own pages.
func (w *world) sameOrigin() *idptest.Browser {
	b := idptest.NewBrowser(w.t)
	b.Header.Set("Origin", clients.OriginOf(w.Issuer))
	return b
}

// seat enrols a user, and signs them in to the console.
func (w *world) seat(name string, groups ...string) seat {
	w.t.Helper()
	s := seat{w, w.sameOrigin(), w.NewPhone(w.t, name, groups...)}
	equal(w.t, "the console's status", s.signIn("/admin/", withPIN).Status, 200)
	return s
}

func (s seat) signIn(path string, answer phone.Answer) *idptest.Page {
	s.w.t.Helper()
	page := s.Get(s.w.Issuer + path)
	_, err := s.phone.Scan(s.w.t.Context(), page.Payload(), answer)
	check(s.w.t, err)
	return s.Get(page.URL)
}

func (s seat) get(path string) *idptest.Page {
	s.w.t.Helper()
	return s.Get(s.w.Issuer + "/admin" + path)
}

// post takes the form's names and values in turn.
func (s seat) post(path string, form ...string) *idptest.Page {
	s.w.t.Helper()
	values := url.Values{}
	for i := 0; i < len(form); i += 2 {
		values.Add(form[i], form[i+1])
	}
	return s.Post(s.w.Issuer+"/admin"+path, values)
}

// asked returns the request that waits on the seat's phone.
func (s seat) asked() phone.Request {
	s.w.t.Helper()
	pending, err := s.phone.Pending(s.w.t.Context())
	if err != nil || len(pending) != 1 {
		s.w.t.Fatalf("the phone has %+v (%v)", pending, err)
	}
	return pending[0]
}

// allow approves on the phone what a page waits for.
func (s seat) allow(waiting *idptest.Page) {
	s.w.t.Helper()
	number := waiting.Number()
	check(s.w.t, s.phone.Approve(s.w.t.Context(), s.asked(), phone.Answer{PIN: idptest.PIN, Number: number}))
}

// approve is allow, and then sends the form again.
func (s seat) approve(waiting *idptest.Page) *idptest.Page {
	s.w.t.Helper()
	s.allow(waiting)
	return s.Post(waiting.URL, waiting.Fields())
}

func (w *world) userPath(name string) string { return "/users/" + w.User(w.t, name).ID }

func (w *world) typePass(page *idptest.Page, pass string) *idptest.Page {
	w.t.Helper()
	return w.browser.Post(page.URL+"/pass", url.Values{"pass": {pass}})
}

func (w *world) signInByPass(pass string) idptest.Tokens {
	w.t.Helper()
	return w.wiki.Exchange(w.typePass(w.open("scope", "openid profile"), pass).Response().Get("code"))
}
