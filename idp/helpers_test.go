package idp_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const (
	level1 = "urn:sidekey:trust:1"
	level2 = "urn:sidekey:trust:2"
	level3 = "urn:sidekey:trust:3"
)

var (
	check   = idptest.Check
	kiosk   = phone.Answer{}
	own     = phone.Answer{OwnComputer: true}
	withPIN = phone.Answer{PIN: idptest.PIN}
)

// world is one server, its wiki, alice's phone and a browser.
type world struct {
	*idptest.Server
	t       *testing.T
	wiki    *idptest.Website
	alice   *phone.Phone
	browser *idptest.Browser
}

func start(t *testing.T, changes ...func(*idp.Config)) *world {
	t.Helper()
	t.Parallel()
	s := idptest.Start(t, changes...)
	return &world{s, t, s.Website(t, idptest.ClientID), s.NewPhone(t, "alice", "staff"), idptest.NewBrowser(t)}
}

func (w *world) signIn(answer phone.Answer, changes ...string) idptest.Tokens {
	w.t.Helper()
	return w.wiki.SignIn(w.browser, w.alice, answer, changes...)
}

func (w *world) open(changes ...string) *idptest.Page {
	w.t.Helper()
	return w.browser.Get(w.wiki.AuthURL(changes...))
}

func (w *world) claim(code string) phone.Request {
	w.t.Helper()
	r, err := w.alice.Claim(w.t.Context(), code)
	check(w.t, err)
	return r
}

func (w *world) exchange(code string, changes ...string) *idptest.Page {
	w.t.Helper()
	return w.wiki.Call("token", append([]string{
		"grant_type", "authorization_code", "code", code, "redirect_uri", idptest.Callback, "code_verifier", idptest.Verifier,
	}, changes...)...)
}

func (w *world) refresh(token string, changes ...string) *idptest.Page {
	w.t.Helper()
	return w.wiki.Call("token", append([]string{"grant_type", "refresh_token", "refresh_token", token}, changes...)...)
}

func withClient(c idp.Client) func(*idp.Config) {
	return func(config *idp.Config) {
		if c.RedirectURIs == nil {
			c.RedirectURIs = []string{"https://" + c.ID + ".example.com/callback"}
		}
		config.Clients = append(config.Clients, c)
	}
}

func changeWiki(change func(*idp.Client)) func(*idp.Config) {
	return func(c *idp.Config) { change(&c.Clients[0]) }
}

func contains(t *testing.T, text, want string) {
	t.Helper()
	if !strings.Contains(text, want) {
		t.Errorf("%q is missing from:\n%s", want, text)
	}
}

func codeOf(err error) string {
	if refused, ok := errors.AsType[*phone.Error](err); ok {
		return refused.Code
	}
	return fmt.Sprint(err)
}

func refusedAs(t *testing.T, err error, code string) {
	t.Helper()
	equal(t, "the phone's error", codeOf(err), code)
}

// RFC 6749, appendix A.8.
var descriptionForm = regexp.MustCompile(`^[ !#-\[\]-~]+$`)

func failsWith(t *testing.T, page *idptest.Page, status int, code, cause string) {
	t.Helper()
	body := page.JSON()
	description := body.Text("error_description")
	if page.Status != status || body["error"] != code || !strings.Contains(description, cause) || !descriptionForm.MatchString(description) {
		t.Errorf("got %d %s, want %d %s naming %q", page.Status, page.Body, status, code, cause)
	}
}

func succeeds(t *testing.T, page *idptest.Page) idptest.Object {
	t.Helper()
	if page.Status != 200 {
		t.Fatalf("got %d %s", page.Status, page.Body)
	}
	return page.JSON()
}

// part decodes a JWT's header (0) or claims (1), unverified.
func part(t *testing.T, token string, n int) (object idptest.Object) {
	t.Helper()
	raw, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[n])
	check(t, err)
	check(t, json.Unmarshal(raw, &object))
	return object
}

// race runs n calls at once, and counts their results.
func race(n int, run func(i int) string) map[string]int {
	var (
		mu      sync.Mutex
		running sync.WaitGroup
	)
	results, gate := map[string]int{}, make(chan struct{})
	for i := range n {
		running.Go(func() {
			<-gate
			result := run(i)
			mu.Lock()
			defer mu.Unlock()
			results[result]++
		})
	}
	close(gate)
	running.Wait()
	return results
}

func (w *world) now() store.Millis { return store.At(w.Clock.Now()) }

// events returns the audit trail as kinds, users and clients in turn, without
// the sign-ins that lead up to what a test is about.
func (w *world) events() (list []string) {
	events, err := w.Store.Events(w.t.Context(), store.EventFilter{})
	check(w.t, err)
	for _, e := range events {
		if e.Kind != "signed_in" && e.Kind != "sign_in_ended" && e.Kind != "phone_enrolled" {
			list = append(list, e.Kind, e.UserName, e.ClientID)
		}
	}
	return list
}

// update saves a changed profile as an admin does.
func (w *world) update(u store.User) error {
	_, err := w.Admin(w.t).UpdateUser(w.t.Context(), u, admin.AnyVersion, func(stored *admin.User) error {
		*stored = u
		return nil
	})
	return err
}

func (w *world) setDisabled(id string, disabled bool) error {
	return w.Admin(w.t).SetDisabled(w.t.Context(), store.User{ID: id}, disabled)
}
