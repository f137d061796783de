package idp_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pushtest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

func (w *world) alive(tokens idptest.Tokens) bool {
	return w.wiki.Userinfo(tokens.AccessToken).Status == http.StatusOK
}

// anew moves to a browser with no cookies.
func (w *world) anew() *world {
	w.browser = idptest.NewBrowser(w.t)
	return w
}

func TestASignInEndsWithThePasskeyThatMadeIt(t *testing.T) {
	w := start(t, named)
	first := w.addPasskey(w.alice)
	id := w.security(w.alice).Passkeys[0].ID
	second := w.addPasskey(w.alice)
	byFirst, bySecond, byPhone := w.anew().signInByPasskey(first), w.anew().signInByPasskey(second), w.anew().signIn(withPIN)
	third := w.anew().signIn(withProof(w.proof(w.alice, first.shown())), "acr_values", level3)
	uncollected := w.anew().open()
	w.postJSON(uncollected.URL+"/passkey", w.answerPage(uncollected, first, "platform"))
	alive := func() []bool { return []bool{w.alive(byFirst), w.alive(third), w.alive(bySecond), w.alive(byPhone)} }

	check(t, w.alice.DeletePasskey(t.Context(), pinOnly, id))
	equal(t, "after one is deleted", alive(), []bool{false, false, true, true})
	equal(t, "an approval that was not collected", w.browser.Get(uncollected.URL).Status, 410)
	check(t, w.Admin(w.t).ResetRecovery(t.Context(), w.User(t, "alice")))
	equal(t, "after a reset", alive(), []bool{false, false, false, true})
}

func TestASignInEndsWithTheVoiceProfileThatMadeIt(t *testing.T) {
	w, _ := startWithVoice(t)
	w.addVoice(w.alice)
	tokens := w.signIn(withProof(w.proof(w.alice, w.spoken())), "acr_values", level3)
	equal(t, "before", w.alive(tokens), true)
	check(t, w.alice.DeleteVoice(t.Context(), idptest.PIN))
	equal(t, "after", w.alive(tokens), false)
}

func TestASignInEndsWithTheStepUpSecretThatMadeIt(t *testing.T) {
	w := frozen(t)
	code := w.authenticator(false)
	kept := w.anew().signIn(own)
	w.anew().signIn(own)
	typed := w.wiki.Exchange(w.typeCode(w.open("prompt", "login"), code(0)).Response().Get("code"))
	w.authenticator(true)
	equal(t, "alive", []bool{w.alive(typed), w.alive(kept)}, []bool{false, true})
}

func TestAWaitingRecoveryEndsWithItsPasskey(t *testing.T) {
	w := start(t, named, confirming)
	a, _ := w.apply(by(w.addPasskey(w.alice).shown()), replacing, "waiting")
	check(t, w.alice.DeletePasskey(t.Context(), pinOnly, w.security(w.alice).Passkeys[0].ID))
	w.decide(true)
	equal(t, "the recovery and the old phone", []any{w.status(a).State, w.works(w.alice)}, []any{"denied", true})
}

func TestOnlyAPhoneCanCallAComputerItsUsersOwn(t *testing.T) {
	w := frozen(t, named)
	key := w.addPasskey(w.alice)
	staysSignedIn := func(k *passkey) bool {
		tokens := w.signInByPasskey(k)
		equal(t, "a session, beside the refresh token", w.signedIn(), tokens.RefreshToken != "")
		w.browser.Get(w.Issuer + "/logout?id_token_hint=" + tokens.IDToken)
		return tokens.RefreshToken != ""
	}
	confirm := func() { w.browser.Get(w.Issuer + "/logout?id_token_hint=" + w.signIn(own).IDToken) }
	equal(t, "a kiosk that claims a built-in passkey", staysSignedIn(key), false)

	confirm()
	equal(t, "a confirmed browser", staysSignedIn(key), true)
	w.Clock.Advance(100 * day)
	equal(t, "months later", staysSignedIn(key), true)
	equal(t, "another user there", staysSignedIn(w.addPasskey(w.NewPhone(t, "bob"))), false)

	check(t, w.alice.EndSignIn(t.Context(), w.signInByPasskey(key).Claims.Text("sid")))
	equal(t, "after its sign-in was ended from the phone", staysSignedIn(key), false)
	confirm()
	w.signIn(kiosk)
	equal(t, "after the phone called it shared", staysSignedIn(key), false)
	confirm()
	check(t, w.alice.Remove(t.Context()))
	equal(t, "after the phone was revoked", staysSignedIn(key), false)
}

// hook collects the calls of a webhook.
type hook struct {
	mu    sync.Mutex
	calls []string
}

func (h *hook) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	var event struct{ Type string }
	_ = json.NewDecoder(r.Body).Decode(&event)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.calls = append(h.calls, event.Type)
}

func (h *hook) heard(kind string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Contains(h.calls, kind)
}

func TestEachChangeToAWayInIsAuditedPushedAndPosted(t *testing.T) {
	h, service, mock := &hook{}, pushtest.NewWebPush(t), upstreamtest.StartOIDCMock(t)
	receiver := httptest.NewServer(h)
	t.Cleanup(receiver.Close)
	w, _ := startWithVoice(t, withUpstream(mock.Config()), func(c *idp.Config) {
		c.Push.AllowEndpoints, c.Recovery.Webhook = []string{service.URL}, &idp.Webhook{URL: receiver.URL, Secret: "sixteen letters or more"}
	})
	ctx, other := t.Context(), w.NewPhone(t, "alice")
	push, err := other.Push(ctx)
	check(t, err)
	inbox := service.Subscribe(push.VAPIDKey)
	check(t, other.Subscribe(ctx, inbox.Subscription))
	for i, change := range []struct {
		kind string
		make func()
	}{
		{"passkey_added", func() { w.addPasskey(w.alice) }},
		{"passkey_deleted", func() { check(t, w.alice.DeletePasskey(ctx, pinOnly, w.security(w.alice).Passkeys[0].ID)) }},
		{"voice_added", func() { w.addVoice(w.alice) }},
		{"voice_deleted", func() { check(t, w.alice.DeleteVoice(ctx, idptest.PIN)) }},
		{"recovery_code_made", func() { w.recoveryCode(w.alice) }},
		{"step_up_secret_shown", func() { w.authenticator(false) }},
		{"upstream_joined", func() { check(t, federation{w, w.Config.Upstreams[0]}.link(w.alice, "alice")) }},
		{"extension_paired", func() { w.pairExtension(w.alice) }},
		{"vault_exported", func() { _, err := w.alice.Export(ctx, pinOnly); check(t, err) }},
		{"pin_changed", func() { check(t, w.alice.ChangePIN(ctx, idptest.PIN, "135791")) }},
		{"recovery_reset", func() { check(t, w.Admin(w.t).ResetRecovery(ctx, w.User(t, "alice"))) }},
	} {
		w.Clock.Advance(time.Second)
		change.make()
		equal(t, "the user of "+change.kind, w.only(change.kind).UserName, "alice")
		notices, err := other.Notices(ctx)
		check(t, err)
		equal(t, "the latest notice", notices[0].Kind, change.kind)
		if change.kind != "recovery_reset" {
			equal(t, "where "+change.kind+" came from", []any{notices[0].Browser != "", notices[0].Address},
				[]any{true, "127.0.0.1"})
		}
		idptest.Eventually(t, change.kind+" is pushed and posted", func() bool { return len(inbox.Messages()) == i+1 && h.heard(change.kind) })
	}
}
