package idp_test

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) postJSON(address string, body any) *idptest.Page {
	w.t.Helper()
	data, err := json.Marshal(body)
	check(w.t, err)
	w.browser.Header.Set("Content-Type", "application/json")
	defer w.browser.Header.Del("Content-Type")
	return w.browser.Do(http.MethodPost, address, string(data))
}

// answerPage returns a passkey's answer to a sign-in page's challenge.
func (w *world) answerPage(page *idptest.Page, k *passkey, attachment string) idptest.Object {
	w.t.Helper()
	challenge := succeeds(w.t, w.postJSON(page.URL+"/passkey/challenge", struct{}{}))
	options, err := json.Marshal(challenge["passkey"])
	check(w.t, err)
	signed, err := k.get(options)
	check(w.t, err)
	credential := idptest.Object{"authenticatorAttachment": attachment}
	check(w.t, json.Unmarshal(signed, &credential))
	return idptest.Object{"challenge": challenge["challenge"], "passkey": credential}
}

func TestAPasskeySignsInAtLevelTwo(t *testing.T) {
	w := start(t, named)
	key := w.addPasskey(w.alice)
	for _, attachment := range []string{"cross-platform", "platform"} {
		page := w.open("acr_values", level2)
		equal(t, "the status", w.postJSON(page.URL+"/passkey", w.answerPage(page, key, attachment)).Status, 204)
		tokens := w.wiki.Exchange(w.browser.Get(page.URL).Response().Get("code"))
		equal(t, "the claims", []any{tokens.Claims["sub"], tokens.Claims["acr"], tokens.Claims["amr"]},
			[]any{w.User(t, "alice").ID, level2, []string{"swk", "user", "mfa"}})
		equal(t, "a refresh token with "+attachment, tokens.RefreshToken, "")
	}
}

func TestTheSignInPageRefusesAPasskeyThatIsNotEnough(t *testing.T) {
	w := start(t, named, withClient(idp.Client{ID: "hr", Secret: "s", AllowedGroups: []string{"hr"}}))
	key, elsewhere := w.addPasskey(w.alice), w.addPasskey(w.alice)
	elsewhere.site.Origin = "https://look-alike.example.com"
	refusal := func(page *idptest.Page, k *passkey) any {
		return w.postJSON(page.URL+"/passkey", w.answerPage(page, k, "platform")).JSON()["error"]
	}
	equal(t, "no user verification", refusal(w.open(), key.unverified()), "no_match")
	equal(t, "another origin", refusal(w.open(), elsewhere), "no_match")
	equal(t, "an unknown passkey", refusal(w.open(), w.newPasskey()), "no_match")
	equal(t, "level 3", refusal(w.open("acr_values", level3), key), "bad_request")
	equal(t, "another user's hint", refusal(w.open("login_hint", "bob"), key), "wrong_user")
	equal(t, "another group's website", refusal(w.browser.Get(w.Website(t, "hr").AuthURL()), key), "not_allowed")
	equal(t, "another page's challenge", w.postJSON(w.open().URL+"/passkey", w.answerPage(w.open(), key, "platform")).JSON()["error"], "challenge_gone")
	check(t, w.setDisabled(w.User(t, "alice").ID, true))
	equal(t, "a disabled user", refusal(w.open(), key), "user_disabled")
}

func TestPasskeysAreManagedWithThePIN(t *testing.T) {
	w, ctx := start(t, named), t.Context()
	refusedAs(t, w.alice.AddPasskey(ctx, phone.Consent{PIN: "0000"}, "", w.newPasskey().create), "wrong_pin")
	refusedAs(t, w.alice.AddPasskey(ctx, pinOnly, "", w.newPasskey().unverified().create), "bad_request")
	key, bob := w.addPasskey(w.alice), w.NewPhone(t, "bob")
	refusedAs(t, bob.AddPasskey(ctx, pinOnly, "", new(*key).create), "bad_request")
	id := w.security(w.alice).Passkeys[0].ID
	refusedAs(t, bob.DeletePasskey(ctx, pinOnly, id), "not_found")
	check(t, w.alice.DeletePasskey(ctx, pinOnly, id))
	equal(t, "recovery with it", w.attempt(by(key.shown()), adding), "recovery_failed")
}

func TestAChallengeLastsFiveMinutes(t *testing.T) {
	w := start(t, named)
	key := w.addPasskey(w.alice)
	_, err := w.prove(w.alice, phone.Biometrics{Passkey: func(options []byte) ([]byte, error) {
		w.Clock.Advance(6 * time.Minute)
		return key.get(options)
	}})
	refusedAs(t, err, "challenge_gone")
}

func TestAnIssuerWithNoDomainNameHasPasskeysOff(t *testing.T) {
	w := start(t)
	refusedAs(t, w.alice.AddPasskey(t.Context(), pinOnly, "", w.newPasskey().create), "bad_request")
	address := w.Issuer
	w.Restart(t, func(c *idp.Config) { c.Issuer = "https://intranet" })
	equal(t, "passkeys_on", succeeds(t, w.browser.Get(address+"/phone/api/options"))["passkeys_on"], false)
}
