package idp_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// only returns the one event of a kind.
func (w *world) only(kind string) store.Event {
	w.t.Helper()
	events, err := w.Store.Events(w.t.Context(), store.EventFilter{Kinds: []string{kind}})
	check(w.t, err)
	if len(events) != 1 {
		w.t.Fatalf("the events of kind %s are %v, want one", kind, events)
	}
	return events[0]
}

func TestASignInIsRecordedOnceAndSoIsItsEnd(t *testing.T) {
	w := start(t)
	tokens := w.signIn(own)
	equal(t, "single sign-on", w.signedIn(), true)
	succeeds(t, w.refresh(tokens.RefreshToken))
	e, sid := w.only("signed_in"), tokens.Claims.Text("sid")
	equal(t, "the event", []string{e.UserName, e.ClientID, e.Address, e.Detail},
		[]string{"alice", "wiki", "127.0.0.1", "trust level 1, sign-in " + sid + ", Firefox on Windows"})
	contains(t, w.Log.String(), "kind=signed_in user=alice client=wiki")
	for range 2 {
		check(t, w.alice.EndSignIn(t.Context(), sid))
	}
	contains(t, w.only("sign_in_ended").Detail, sid)
}

func TestReuseIsRecordedOnce(t *testing.T) {
	w := start(t)
	code := w.wiki.Approve(w.browser, w.alice, kiosk).Response().Get("code")
	w.wiki.Exchange(code)
	token := w.signIn(own).RefreshToken
	succeeds(t, w.refresh(token))
	for range 3 {
		equal(t, "the code again", w.exchange(code).Status, 400)
	}
	w.Clock.Advance(time.Minute)
	for range 3 {
		equal(t, "the token again", w.refresh(token).Status, 400)
	}
	for _, kind := range []string{"code_reused", "refresh_token_reused"} {
		e := w.only(kind)
		equal(t, kind, e.UserName+" "+e.ClientID, "alice wiki")
	}
}

func TestWhatAPhoneDoesToItsAccountIsRecorded(t *testing.T) {
	w, ctx := frozen(t), t.Context()
	_, err := w.alice.Export(ctx, phone.Consent{PIN: "0000"})
	refusedAs(t, err, "wrong_pin")
	_, err = w.alice.Export(ctx, phone.Consent{PIN: idptest.PIN})
	check(t, err)
	check(t, w.alice.ChangePIN(ctx, idptest.PIN, "135791"))
	equal(t, "the guesses", race(8, func(int) string { return codeOf(w.alice.ChangePIN(ctx, "0000", "135792")) }),
		map[string]int{"pin_locked": 3, "wrong_pin": 5})
	check(t, w.alice.Remove(ctx))
	for _, kind := range []string{"vault_exported", "pin_changed", "pin_locked", "phone_revoked"} {
		e := w.only(kind)
		equal(t, kind, []string{e.UserName, e.Address, e.Detail}, []string{"alice", "127.0.0.1", "phone " + w.alice.ID()})
	}
	equal(t, "a PIN is in the log", strings.Contains(w.Log.String(), "135791"), false)
}

func TestPairingAndUnpairingAreRecorded(t *testing.T) {
	w := start(t)
	call := func(route string) *idptest.Page { return w.browser.Post(w.Issuer+"/extension/api"+route, nil) }
	begun := succeeds(t, call("/pair"))
	_, err := w.alice.Scan(t.Context(), begun.Text("qr_payload"), withPIN)
	check(t, err)
	w.browser.Header.Set("Authorization", "Bearer "+begun.Text("token"))
	for range 2 {
		succeeds(t, call("/pair/wait"))
	}
	call("/unpair")
	equal(t, "the user", w.only("extension_paired").UserName, "alice")
	contains(t, w.only("extension_paired").Detail, w.only("extension_revoked").Detail)
}

func TestAShorterLifetimeAppliesToOldEvents(t *testing.T) {
	w := start(t)
	w.signIn(kiosk)
	w.Clock.Advance(48 * time.Hour)
	sid := w.signIn(kiosk).Claims.Text("sid")
	w.Restart(t, func(c *idp.Config) { c.Lifetimes.Audit = 24 * time.Hour })
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		events, err := w.Store.Events(t.Context(), store.EventFilter{Kinds: []string{"signed_in"}})
		if check(t, err); len(events) < 2 {
			break
		}
	}
	contains(t, w.only("signed_in").Detail, sid)
}
