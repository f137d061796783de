package idp_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const (
	taxForm   = `[{"type":"sidekey_form","title":"Delivery details","fields":[{"name":"tax_id","label":"Tax number","kind":"text","required":true}]}]`
	taxNumber = "DE-12 345 678"
)

func TestAFormIsAnsweredOnThePhoneAndHandedOverOnce(t *testing.T) {
	ask := []string{"authorization_details", taxForm}
	for way, begin := range map[string]func(*world) (phone.Request, func() *idptest.Page){
		"the page": func(w *world) (phone.Request, func() *idptest.Page) {
			page := w.open(ask...)
			return w.claim(page.Payload()), func() *idptest.Page {
				response := w.browser.Get(page.URL).Response()
				equal(w.t, "the redirect's parameters", len(response), 3)
				return w.exchange(response.Get("code"))
			}
		},
		"the device grant": func(w *world) (phone.Request, func() *idptest.Page) {
			begun := w.beginDevice(ask...)
			return w.claim(begun.Text("qr_payload")), func() *idptest.Page { return poll(w.wiki, begun) }
		},
		"CIBA": func(w *world) (phone.Request, func() *idptest.Page) {
			id := w.beginCIBA(ask...)
			return w.pushed(), func() *idptest.Page { return w.pollCIBA(id) }
		},
	} {
		t.Run(way, func(t *testing.T) {
			w := start(t)
			r, collect := begin(w)
			equal(t, "the title", r.Prompt.Form.Title, "Delivery details")
			refusedAs(t, w.alice.Approve(t.Context(), r, own), "bad_value")
			check(t, w.alice.Approve(t.Context(), r, phone.Answer{OwnComputer: true, Values: map[string]string{"tax_id": taxNumber}}))
			equal(t, "rows with answers before", w.enclosed(), 1)

			tokens := succeeds(t, collect())
			var want []map[string]any
			check(t, json.Unmarshal([]byte(taxForm), &want))
			want[0]["values"] = map[string]any{"tax_id": taxNumber}
			equal(t, "authorization_details", tokens["authorization_details"], want)
			equal(t, "rows with answers after", w.enclosed(), 0)

			elsewhere, _ := json.Marshal([]any{
				part(t, tokens.Text("id_token"), 1), part(t, tokens.Text("access_token"), 1), succeeds(t, w.wiki.Userinfo(tokens.Text("access_token"))),
				succeeds(t, w.wiki.Call("introspection", "token", tokens.Text("access_token"))), succeeds(t, w.refresh(tokens.Text("refresh_token"))),
			})
			equal(t, "the value is elsewhere", strings.Contains(string(elsewhere)+w.Stored(t)+w.Log.String(), taxNumber), false)
		})
	}
}

func (w *world) enclosed() (rows int) {
	db := w.SQL(w.t)
	check(w.t, db.QueryRow(`SELECT (SELECT count(*) FROM requests WHERE enclosed <> '') + (SELECT count(*) FROM grants WHERE enclosed <> '')`).Scan(&rows))
	return rows
}

func TestAFormAlwaysNeedsThePhoneAndTheAdminsLeave(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	w.signIn(own)
	equal(t, "silently", w.open("authorization_details", taxForm, "prompt", "none").Response().Get("error"), "login_required")
	page := w.open("authorization_details", taxForm)
	equal(t, "typing is offered", offersTyping(page), false)
	equal(t, "the form is on the computer", strings.Contains(page.Body, ">Tax number"), false)
	equal(t, "the pushed form", w.pushed().Prompt.Form.Fields[0].Label, "Tax number")

	equal(t, "a client without forms", w.browser.Get(w.Website(t, "shop").AuthURL("authorization_details", taxForm)).Response().Get("error"), "invalid_authorization_details")
	failsWith(t, w.askCIBA("authorization_details", strings.Replace(taxForm, `"text"`, `"html"`, 1)), 400, "invalid_authorization_details", "tax_id")
}
