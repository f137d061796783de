package idp_test

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// trail returns the events of a kind, oldest first, as their actor, client and the first word of their detail.
func (w *world) trail(kind string) (list []string) {
	events, err := w.Store.Events(w.t.Context(), store.EventFilter{Kinds: []string{kind}})
	check(w.t, err)
	for _, e := range slices.Backward(events) {
		word, _, _ := strings.Cut(e.Detail, " ")
		list = append(list, e.Actor+", "+e.ClientID+", "+word)
	}
	return list
}

func TestTheTrailSaysWhyASignInWasRefused(t *testing.T) {
	w, ctx := start(t, named, withPlaces, withClient(idp.Client{ID: "payroll", AllowedGroups: []string{"finance"}}),
		withClient(idp.Client{ID: "vault", MinTrust: 3}), withClient(idp.Client{ID: "till", Places: []string{"Office"}})), t.Context()
	at := func(id string) *idptest.Page {
		w.Clock.Advance(time.Second)
		return w.browser.Get(w.Website(t, id).AuthURL())
	}
	for _, id := range []string{"payroll", "vault"} {
		_, _ = w.alice.Claim(ctx, at(id).Payload())
	}
	at("till")
	check(t, w.alice.Deny(ctx, w.claim(at("wiki").Payload()), false))
	w.signIn(own)
	w.Clock.Advance(10 * time.Minute)
	at("payroll")
	at("till")
	equal(t, "the refusals", w.trail("sign_in_refused"), []string{
		"user alice, payroll, group:", "user alice, vault, level:", "stranger, till, place:", "user alice, payroll, group:", "user alice, till, place:",
	})
	equal(t, "the denials", w.trail("request_denied"), []string{"user alice, wiki, sign_in"})
}

func TestARefusedBackchannelCallIsTheClientsActAndNotTheUsers(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s", Grants: []string{"ciba"}, AllowedGroups: []string{"finance"}}))
	refusedWith(w, w.askCIBA("client_id", "shop", "client_secret", "s"), 403, "allowed_groups")
	equal(t, "the refusals", w.trail("sign_in_refused"), []string{"client shop, shop, group:"})
}

func TestSingleSignOnIsRecordedWithinABound(t *testing.T) {
	w := start(t, withAdmin, withPlaces, withClient(idp.Client{ID: "shop"}), withClient(idp.Client{ID: "till", Places: []string{"Office"}}))
	w.signIn(own)
	shop, till := w.Website(t, "shop"), w.Website(t, "till")
	for range 2 {
		for range 20 {
			w.browser.Get(shop.AuthURL()).Response()
		}
		w.Clock.Advance(10 * time.Minute)
	}
	equal(t, "forty visits in two bursts", w.trail("app_reached"), []string{"user alice, shop, trust", "user alice, shop, trust"})

	w.Clock.Freeze()
	stranger := w.anew()
	for i := range 300 {
		stranger.from(fmt.Sprintf("10.9.%d.%d", i/200, i%200)).browser.Get(till.AuthURL())
	}
	equal(t, "the refusals of 300 strangers", len(w.trail("sign_in_refused")), 100)
	var signIns, refusals float64
	for _, day := range succeeds(t, w.script(roles.HelpDesk).call("GET /overview"))["days"].([]any) {
		signIns, refusals = signIns+day.(map[string]any)["sign_ins"].(float64), refusals+day.(map[string]any)["refusals"].(float64)
	}
	equal(t, "the chart", []float64{signIns, refusals}, []float64{3, 100})
}

func TestARefusedCallsLogLineNamesTheClientAndTheEndpoint(t *testing.T) {
	w := start(t)
	token := w.signIn(kiosk).AccessToken
	check(t, w.setDisabled(w.User(t, "alice").ID, true))
	for want, call := range map[string]func(){
		`endpoint=/token client=wiki address=127.0.0.1 oidc_error.description="the client's secret is wrong" oidc_error.type=invalid_client status_code=401`: func() { w.basic("wiki", "wrong") },
		`endpoint=/token client=unknown`: func() { w.basic("a-secret-in-the-wrong-field", "") },
		`endpoint=/userinfo client=wiki`: func() { w.wiki.Userinfo(token) },
		`endpoint=/revoke client=wiki`: func() {
			w.browser.Post(w.Issuer+"/revoke", url.Values{"client_id": {"wiki"}, "client_secret": {idptest.ClientSecret}})
		},
	} {
		call()
		idptest.Eventually(t, "the log has "+want, func() bool { return strings.Contains(w.Log.String(), want) })
	}
	equal(t, "the log has a secret", strings.Contains(w.Log.String(), "wrong-field"), false)

	w.Clock.Freeze()
	for range 100 {
		w.basic("nobody", "")
	}
	w.Clock.Advance(time.Minute)
	w.basic("nobody", "")
	idptest.Eventually(t, "the log counts what it skipped", func() bool { return strings.Contains(w.Log.String(), "skipped=8") })
	equal(t, "the lines for 105 refusals are few", strings.Count(w.Log.String(), "request error") <= 22, true)
}
