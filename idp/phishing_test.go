package idp_test

import (
	"encoding/json"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var resistant = changeWiki(func(c *idp.Client) { c.PhishingResistant = true })

// usePasskey answers a page with a passkey, and returns the page that follows.
func (w *world) usePasskey(page *idptest.Page, k *passkey, stay bool) *idptest.Page {
	w.t.Helper()
	answer := w.answerPage(page, k, "cross-platform")
	answer["stay"] = stay
	if reply := w.postJSON(page.URL+"/passkey", answer); reply.Status/100 != 2 {
		w.t.Fatalf("the passkey got %d %s", reply.Status, reply.Body)
	}
	return w.browser.Get(page.URL)
}

// answerPush approves the push that a page waits for, and returns the tokens.
func (w *world) answerPush(page *idptest.Page, answer phone.Answer) idptest.Tokens {
	w.t.Helper()
	answer.Number = page.Number()
	check(w.t, w.alice.Approve(w.t.Context(), w.pushed(), answer))
	return w.wiki.Exchange(w.browser.Get(page.URL).Response().Get("code"))
}

func (w *world) cookies() (names []string) {
	issuer, _ := url.Parse(w.Issuer)
	for _, cookie := range w.browser.Client.Jar.Cookies(issuer) {
		names = append(names, cookie.Name)
	}
	return names
}

func (w *world) asksOnlyForAPasskey(page *idptest.Page) {
	w.t.Helper()
	contains(w.t, page.Body, "needs a passkey")
	for _, other := range []string{"SK1:", "code-short", "/upstream/", `name="otp"`} {
		equal(w.t, "the page has "+other, strings.Contains(page.Body, other), false)
	}
	equal(w.t, "the code that a script fetches", w.browser.Post(page.URL+"/code", nil).JSON()["code"], nil)
	equal(w.t, "pushes", len(w.waiting(w.alice)), 0)
}

func TestOnlyAPasskeyOnThePageMeetsPHR(t *testing.T) {
	for name, c := range map[string]struct {
		config func(*idp.Config)
		ask    []string
		acr    string
	}{
		"by acr_values":            {named, []string{"acr_values", "phr"}, "phr"},
		"beside a level":           {named, []string{"acr_values", level1 + " phr"}, "phr"},
		"as an essential claim":    {named, []string{"claims", `{"id_token":{"acr":{"essential":true,"value":"phr"}}}`}, "phr"},
		"by the client's setting":  {resistant, nil, "phr"},
		"under a level that it is": {resistant, []string{"acr_values", level2}, level2},
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t, named, c.config)
			key, page := w.addPasskey(w.alice), w.open(c.ask...)
			w.asksOnlyForAPasskey(page)
			tokens := w.wiki.Exchange(w.usePasskey(page, key, false).Response().Get("code"))
			equal(t, "the claims", []any{tokens.Claims["acr"], tokens.Claims["trust_level"], tokens.Claims["own_computer"]}, []any{c.acr, 2, false})
			equal(t, "the access token's acr", part(t, tokens.AccessToken, 1)["acr"], c.acr)
			equal(t, "the cookies that stay", w.cookies(), []string{})
		})
	}
}

func TestASessionFromAScanNeverMeetsPHR(t *testing.T) {
	f, _ := federateWithSSO(t)
	key := f.addPasskey(f.alice)
	answer := withProof(f.proof(f.alice, key.shown()))
	answer.OwnComputer = true
	scanned := f.signIn(answer, "acr_values", level3)
	equal(t, "silently", f.open("acr_values", "phr", "prompt", "none").Response().Get("error"), "login_required")
	page := f.open("acr_values", "phr", "id_token_hint", scanned.IDToken)
	f.asksOnlyForAPasskey(page)
	equal(t, "a typed code", f.typeCode(page, f.offlineCode(f.alice)).Location, "")
	id := page.URL[strings.LastIndex(page.URL, "/")+1:]
	contains(t, f.browser.Get(f.Issuer+"/upstream/mock/start?request="+id).Body, "goes by a passkey")

	stepped := f.tokens(f.usePasskey(page, key, false))
	equal(t, "the sign-in after the passkey", []any{stepped.Claims["sid"], stepped.Claims["acr"]}, []any{scanned.Claims["sid"], "phr"})
	equal(t, "single sign-on now", f.tokens(f.open("acr_values", "phr", "prompt", "none")).Claims["acr"], "phr")
	equal(t, "the earlier token, refreshed", part(t, succeeds(t, f.refresh(scanned.RefreshToken)).Text("id_token"), 1)["acr"], level3)

	f.signIn(own, "prompt", "login")
	equal(t, "after another scan", f.open("acr_values", "phr", "prompt", "none").Response().Get("error"), "login_required")
}

func TestAPushLiftsAPasskeyToLevelThree(t *testing.T) {
	w := frozen(t, named)
	key, began := w.addPasskey(w.alice), w.Clock.Now().Unix()
	first := w.open("acr_values", "phr "+level3, "prompt", "login")
	w.asksOnlyForAPasskey(first)
	page := w.usePasskey(first, key, false)
	_, err := w.NewPhone(t, "bob").Claim(t.Context(), page.Payload())
	refusedAs(t, err, "wrong_user")
	w.Clock.Advance(time.Minute)
	refusedAs(t, w.alice.Approve(t.Context(), w.pushed(), phone.Answer{Number: page.Number()}), "pin_required")
	refusedAs(t, w.alice.Approve(t.Context(), w.pushed(), phone.Answer{Number: page.Number(), PIN: idptest.PIN}), "biometric_required")
	tokens := w.answerPush(page, withProof(w.proof(w.alice, key.shown())))
	equal(t, "the claims", []any{tokens.Claims["acr"], tokens.Claims["trust_level"], tokens.Claims["auth_time"]}, []any{"phr", 3, began})
	equal(t, "the cookies that stay", w.cookies(), []string{})
}

func TestASignInThatAPushLiftedEndsWithItsPasskey(t *testing.T) {
	w := start(t, named)
	onPage := w.addPasskey(w.alice)
	id, onPhone := w.security(w.alice).Passkeys[0].ID, w.addPasskey(w.alice)
	tokens := w.answerPush(w.usePasskey(w.open("acr_values", "phr "+level3), onPage, false), withProof(w.proof(w.alice, onPhone.shown())))
	check(t, w.alice.DeletePasskey(t.Context(), pinOnly, id))
	equal(t, "alive", w.alive(tokens), false)
}

func TestASessionLendsItsPasskeyOnlyWhileItLasts(t *testing.T) {
	w := frozen(t, named)
	key := w.addPasskey(w.alice)
	first := w.answerPush(w.usePasskey(w.open("acr_values", "phr"), key, true), own)
	equal(t, "own_computer", []any{first.Claims["own_computer"], first.RefreshToken != ""}, []any{true, true})
	w.Clock.Advance(time.Hour)
	w.asksOnlyForAPasskey(w.open("acr_values", "phr "+level3, "max_age", "3000"))
	lifted := w.answerPush(w.open("acr_values", "phr "+level3), withProof(w.proof(w.alice, key.shown())))
	equal(t, "the step-up", []any{lifted.Claims["trust_level"], lifted.Claims["auth_time"]}, []any{3, first.Claims["auth_time"]})
	w.asksOnlyForAPasskey(w.open("acr_values", "phr", "max_age", "3000"))

	page := w.open("acr_values", "phr", "authorization_details", taxForm)
	w.logout("id_token_hint", first.IDToken)
	check(t, w.alice.Approve(t.Context(), w.pushed(), phone.Answer{Number: page.Number(), Values: map[string]string{"tax_id": taxNumber}}))
	equal(t, "a push that is answered after the logout", w.browser.Get(page.URL).Status, 410)
}

func TestTheDeviceGrantAndCIBARefusePHR(t *testing.T) {
	w := start(t, named)
	refused := func(ask ...string) {
		failsWith(t, w.wiki.Call("device_authorization", ask...), 400, "unmet_authentication_requirements", "passkey")
		failsWith(t, w.askCIBA(ask...), 400, "unmet_authentication_requirements", "passkey")
	}
	refused("acr_values", "phr")
	scanned := w.signIn(own)
	check(t, w.reload(resistant))
	refused()
	failsWith(t, w.refresh(scanned.RefreshToken), 400, "invalid_grant", "phishing_resistant")
}

func TestPHRIsUnmetWherePasskeysAreOff(t *testing.T) {
	w := start(t)
	equal(t, "the error", w.open("acr_values", "phr").Response().Get("error"), "unmet_authentication_requirements")
	offered := func() any {
		return w.browser.Get(w.Issuer + "/.well-known/openid-configuration").JSON()["acr_values_supported"]
	}
	equal(t, "discovery", offered(), []string{level1, level2})
	w.Restart(t, named)
	equal(t, "discovery with a host name", offered(), []string{level1, level2, level3, "phr"})
}

func TestAnAdminCanDemandAPasskeyBeforeAComputerIsOnesOwn(t *testing.T) {
	f, mock := federateWithSSO(t, func(c *idp.Config) { c.RequirePasskey.OwnComputer = true })
	key, page := f.addPasskey(f.alice), f.open()
	r := f.claim(page.Payload())
	equal(t, "what the phone is told", r.Prompt.NotOwn, "needs_passkey")
	check(t, f.alice.Approve(t.Context(), r, own))
	equal(t, "a ticked scan", []any{f.tokens(f.browser.Get(page.URL)).Claims["own_computer"], f.cookies()}, []any{false, []string{}})

	begun := f.beginDevice()
	_, err := f.alice.Scan(t.Context(), begun.Text("qr_payload"), own)
	check(t, err)
	equal(t, "a ticked device's refresh token", succeeds(t, poll(f.wiki, begun))["refresh_token"], nil)
	mock.Play(asBob())
	equal(t, "an upstream", f.claimsOf("bob")["own_computer"], false)

	equal(t, "the page's own wish", f.answerPush(f.usePasskey(f.open(), key, true), kiosk).Claims["own_computer"], false)
	equal(t, "a passkey and the phone's word", f.answerPush(f.usePasskey(f.open(), key, true), own).Claims["own_computer"], true)
	equal(t, "signed in", f.signedIn(), true)
}

func TestAnAdminCanDemandAPasskeyBeforeAPhoneIsAdded(t *testing.T) {
	w, ctx := start(t, named), t.Context()
	key, code, bob := w.addPasskey(w.alice), w.recoveryCode(w.alice), w.NewPhone(t, "bob")
	bobs, early := w.addPasskey(bob), w.applicant()
	begun, err := early.Pair(ctx, adding)
	check(t, err)
	w.Restart(t, func(c *idp.Config) { c.RequirePasskey.NewPhone = true })
	_, err = w.alice.Scan(ctx, begun.QRPayload, withPIN)
	check(t, err)
	equal(t, "a pairing from before", w.status(early).State, "denied")

	_, err = w.applicant().Pair(ctx, adding)
	refusedAs(t, err, "passkey_required")
	relayed, err := w.applicant().PairWithPasskey(ctx, bobs.get, adding)
	check(t, err)
	_, err = w.alice.Claim(ctx, relayed.QRPayload)
	refusedAs(t, err, "wrong_user")
	paired := w.applicant()
	begun, err = paired.PairWithPasskey(ctx, key.get, adding)
	check(t, err)
	_, err = w.alice.Scan(ctx, begun.QRPayload, withPIN)
	check(t, err)
	equal(t, "a pairing with her passkey", w.status(paired).State, "done")

	both := func(k *passkey) phone.Recovery {
		return phone.Recovery{User: "alice", Code: code, Biometrics: k.shown()}
	}
	equal(t, "the printed code alone", w.attempt(byCode(code), adding), "passkey_required")
	equal(t, "with another's passkey", w.attempt(both(bobs), adding), "recovery_failed")
	equal(t, "with her own", w.attempt(both(key), adding), "done")
	equal(t, "the code is spent", w.security(w.alice).RecoveryCode, false)
}

// enrollKey spends a link on a security key, and returns the reply.
func (w *world) enrollKey(link string, k *passkey) *idptest.Page {
	w.t.Helper()
	_, token, _ := strings.Cut(link, "#enroll=")
	asked := w.postJSON(w.Issuer+"/phone/api/links/key/challenge", idptest.Object{"token": token})
	if asked.Status != 200 {
		return asked
	}
	options, err := json.Marshal(asked.JSON()["passkey"])
	check(w.t, err)
	contains(w.t, string(options), `"authenticatorAttachment":"cross-platform"`)
	made, err := k.create(options)
	check(w.t, err)
	return w.postJSON(w.Issuer+"/phone/api/links/key", idptest.Object{"token": token, "challenge": asked.JSON()["challenge"], "passkey": json.RawMessage(made)})
}

func TestAUserWithNoSmartphoneEnrolsASecurityKey(t *testing.T) {
	w := start(t, named)
	link, key := w.AddUser(t, "bob"), w.newPasskey()
	equal(t, "a key with no PIN", w.enrollKey(link, w.newPasskey().unverified()).Status, 400)
	equal(t, "another user's key", w.enrollKey(link, new(*w.addPasskey(w.alice))).Status, 400)
	equal(t, "the enrolment", w.enrollKey(link, key).Status, 204)
	equal(t, "the link again", w.enrollKey(link, w.newPasskey()).JSON()["error"], "link_gone")

	tokens := w.wiki.Exchange(w.usePasskey(w.open("acr_values", "phr"), key, true).Response().Get("code"))
	equal(t, "the sign-in", []any{tokens.Claims["preferred_username"], tokens.Claims["own_computer"]}, []any{"bob", false})
	equal(t, "level 3", w.usePasskey(w.open("acr_values", "phr "+level3), key, false).Response().Get("error"), "unmet_authentication_requirements")
	w.lockDown("bob")
	page := w.open()
	equal(t, "after a lockdown", []any{w.alive(tokens), w.postJSON(page.URL+"/passkey", w.answerPage(page, key, "")).JSON()["error"]}, []any{false, "no_match"})
}

func TestAUsersPhonesHearOfAKeyThatALinkAdded(t *testing.T) {
	w := start(t, named)
	key := w.newPasskey()
	equal(t, "the enrolment", w.enrollKey(w.Link(t, "alice"), key).Status, 204)
	notices, err := w.alice.Notices(t.Context())
	check(t, err)
	equal(t, "the notice", notices[0].Kind, "passkey_added")
	_, err = w.alice.Claim(t.Context(), w.open("acr_values", level3).Payload())
	refusedAs(t, err, "level_unreachable")
}

func TestAnUpstreamPasswordAddsNoPhoneBesideASecurityKey(t *testing.T) {
	f, mock := federateWithSSO(t)
	mock.Play(asBob())
	f.claimsOf("bob")
	equal(t, "the enrolment", f.enrollKey(f.Link(t, "bob"), f.newPasskey()).Status, 204)
	_, err := f.trySelfEnroll("bob")
	equal(t, "a phone is refused", err != nil, true)
	f.claimsOf("bob")
	check(t, f.update(f.User(t, "bob")))
	f.lockDown("bob")
	f.Clock.Advance(time.Minute)
	_, err = f.trySelfEnroll("bob")
	equal(t, "and after a lockdown", []any{err != nil, f.User(t, "bob").HadKey}, []any{true, true})
}

func TestALevelDecaysFromThePushAndNotFromAnOlderPasskey(t *testing.T) {
	w := frozen(t, named, gated(func(c *idp.Client) { c.PhishingResistant, c.MinTrust = true, 2 }), func(c *idp.Config) { c.Lifetimes.Level2 = time.Hour })
	w.answerPush(w.usePasskey(w.open("acr_values", "phr"), w.addPasskey(w.alice), true), own)
	w.Clock.Advance(2 * time.Hour)
	tokens := w.answerPush(w.open("acr_values", "phr "+level2), withPIN)
	renewed := succeeds(t, w.refresh(tokens.RefreshToken)).Text("refresh_token")
	equal(t, "the gate", w.enter(w.visitor(printer, ""), "/", kiosk).Status, 200)
	w.Clock.Advance(time.Hour)
	failsWith(t, w.refresh(renewed), 400, "invalid_grant", "too old")
}

func TestThePhonesBoxCountsOverWhatItSaidBefore(t *testing.T) {
	w := start(t, named)
	key := w.addPasskey(w.alice)
	w.logout("id_token_hint", w.signIn(own).IDToken)
	tokens := w.answerPush(w.usePasskey(w.open("acr_values", "phr "+level3), key, false), withProof(w.proof(w.alice, key.shown())))
	equal(t, "with the box left off", []any{tokens.Claims["own_computer"], w.cookies()}, []any{false, []string{}})
}
