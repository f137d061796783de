package idp_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) askCIBA(form ...string) *idptest.Page {
	return w.wiki.Call("backchannel_authentication", append([]string{"scope", "openid", "login_hint", "alice"}, form...)...)
}

func (w *world) beginCIBA(form ...string) string {
	w.t.Helper()
	return succeeds(w.t, w.askCIBA(form...)).Text("auth_req_id")
}

func (w *world) pollCIBA(id string, form ...string) *idptest.Page {
	return w.wiki.Call("token", append([]string{"grant_type", "urn:openid:params:grant-type:ciba", "auth_req_id", id}, form...)...)
}

func TestAWebsiteConfirmsAPaymentWithNoPage(t *testing.T) {
	w := frozen(t, withClient(idp.Client{ID: "shop", Secret: "s", Grants: []string{"ciba"}}))
	const message = "Pay 120 € to " + hostile
	id := w.beginCIBA("binding_message", message, "acr_values", level2)
	failsWith(t, w.pollCIBA(id), 400, "authorization_pending", "not answered")
	failsWith(t, w.pollCIBA(id), 400, "slow_down", "interval")

	r := w.pushed()
	equal(t, "the request", []any{r.Kind, r.Prompt.Message, r.Prompt.Number, r.Prompt.OtherNetwork}, []any{phone.KindConfirm, message, false, false})
	refusedAs(t, w.alice.Approve(t.Context(), r, kiosk), "pin_required")
	check(t, w.alice.Approve(t.Context(), r, withPIN))
	failsWith(t, w.pollCIBA(id, "client_id", "shop", "client_secret", "s"), 400, "invalid_grant", "another client's")
	failsWith(t, w.pollCIBA(id, "client_secret", "guess"), 401, "invalid_client", "wrong")
	failsWith(t, poll(w.wiki, idptest.Object{"device_code": id}), 400, "invalid_grant", "unknown")
	equal(t, "the results", race(20, func(int) string {
		reply := w.pollCIBA(id).JSON()
		if reply["error"] != nil {
			return reply.Text("error")
		}
		return part(t, reply.Text("id_token"), 1).Text("acr")
	}), map[string]int{"invalid_grant": 19, level2: 1})
}

func TestCIBAGivesItsOwnErrors(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	w.AddUser(t, "bob")
	check(t, w.setDisabled(w.User(t, "bob").ID, true))
	hint := w.signIn(kiosk).IDToken
	failsWith(t, w.askCIBA("login_hint", "nobody"), 400, "unknown_user_id", "no user")
	failsWith(t, w.askCIBA("login_hint", "bob"), 403, "access_denied", "disabled")
	failsWith(t, w.askCIBA("login_hint", ""), 400, "invalid_request", "exactly one")
	failsWith(t, w.askCIBA("id_token_hint", hint), 400, "invalid_request", "exactly one")
	failsWith(t, w.askCIBA("scope", "email"), 400, "invalid_scope", "openid")
	failsWith(t, w.askCIBA("requested_expiry", "0"), 400, "invalid_request", "requested_expiry")
	failsWith(t, w.askCIBA("binding_message", strings.Repeat("x", 201)), 400, "invalid_binding_message", "200")
	failsWith(t, w.askCIBA("binding_message", "Pay 1\u202e02"), 400, "invalid_binding_message", "U+202E")
	failsWith(t, w.askCIBA("client_secret", ""), 401, "invalid_client", "authenticate")
	failsWith(t, w.askCIBA("client_id", "shop", "client_secret", "s"), 400, "unauthorized_client", "ciba")
	failsWith(t, w.pollCIBA(""), 400, "invalid_request", "auth_req_id")
	equal(t, "pushes for refused requests", len(w.waiting(w.alice)), 0)

	denied := w.beginCIBA("login_hint", "", "id_token_hint", hint)
	check(t, w.alice.Deny(t.Context(), w.pushed(), false))
	failsWith(t, w.pollCIBA(denied), 400, "access_denied", "denied")
	late := w.beginCIBA("requested_expiry", "30")
	w.Clock.Advance(30 * time.Second)
	failsWith(t, w.pollCIBA(late), 400, "expired_token", "expired")
	equal(t, "the longest life", succeeds(t, w.askCIBA("requested_expiry", "86400"))["expires_in"], 600)
}

func TestPingModeTellsTheClientOfEachAnswer(t *testing.T) {
	pings, down := make(chan string, 10), atomic.Bool{}
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if down.CompareAndSwap(true, false) {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		body, _ := io.ReadAll(r.Body)
		pings <- r.Header.Get("Authorization") + " " + string(body)
	}))
	t.Cleanup(site.Close)
	w := start(t, changeWiki(func(c *idp.Client) { c.CIBANotificationURI = site.URL }))
	hears := func(id string) {
		t.Helper()
		idptest.Eventually(t, "a ping arrives", func() bool { return len(pings) > 0 })
		equal(t, "the ping", <-pings, `Bearer t0ken {"auth_req_id":"`+id+`"}`)
	}
	failsWith(t, w.askCIBA(), 400, "invalid_request", "client_notification_token")
	failsWith(t, w.askCIBA("client_notification_token", "a\r\nX: y"), 400, "invalid_request", "client_notification_token")

	id := w.beginCIBA("client_notification_token", "t0ken")
	down.Store(true)
	check(t, w.alice.Approve(t.Context(), w.pushed(), kiosk))
	hears(id)
	w.Clock.Advance(5 * time.Second)
	hears(id)
	succeeds(t, w.pollCIBA(id))

	id = w.beginCIBA("client_notification_token", "t0ken")
	check(t, w.alice.Deny(t.Context(), w.pushed(), false))
	hears(id)
	failsWith(t, w.pollCIBA(id), 400, "access_denied", "denied")
}
