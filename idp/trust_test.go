package idp_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func essential(acr string) string {
	return `{"id_token":{"acr":{"essential":true,"values":["` + acr + `"]}}}`
}

func TestEachWayOfAskingForLevelTwoNeedsThePIN(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "bank", Secret: "s", MinTrust: 2}))
	bank := w.Website(t, "bank")
	for _, c := range []struct {
		site *idptest.Website
		ask  []string
		acr  string
	}{
		{w.wiki, []string{"acr_values", level2}, level2},
		{w.wiki, []string{"acr_values", "unknown " + level3 + " " + level2}, level2},
		{w.wiki, []string{"claims", essential(level2)}, level2},
		{bank, nil, level2},
		{bank, []string{"acr_values", level1}, level1},
	} {
		page := w.browser.Get(c.site.AuthURL(c.ask...))
		r := w.claim(page.Payload())
		equal(t, "pin", r.Prompt.PIN, "required")
		refusedAs(t, w.alice.Approve(t.Context(), r, kiosk), "pin_required")
		refusedAs(t, w.alice.Approve(t.Context(), r, phone.Answer{PIN: "0000"}), "wrong_pin")
		check(t, w.alice.Approve(t.Context(), r, withPIN))
		tokens := c.site.Exchange(w.browser.Get(page.URL).Response().Get("code"))
		for _, claims := range []idptest.Object{tokens.Claims, part(t, tokens.AccessToken, 1)} {
			equal(t, "the claims", []any{claims["acr"], claims["trust_level"], claims["amr"]},
				[]any{c.acr, 2, []string{"swk", "user", "mca", "pin", "mfa"}})
		}
	}
}

func TestTheLowestRequestedLevelIsEnough(t *testing.T) {
	w := start(t)
	equal(t, "pin", w.claim(w.open("acr_values", level2+" "+level1).Payload()).Prompt.PIN, "offered")
	equal(t, "without the PIN", w.signIn(kiosk, "acr_values", level2+" "+level1).Claims["acr"], level1)
	equal(t, "with the PIN", w.signIn(withPIN, "acr_values", level2+" "+level1).Claims["acr"], level2)
	equal(t, "unknown values", w.signIn(kiosk, "acr_values", "gold").Claims["acr"], level1)
}

func TestALevelOutOfReachIsRefused(t *testing.T) {
	w := start(t)
	for _, ask := range [][]string{
		{"acr_values", level3}, {"claims", essential(level3)}, {"claims", essential("gold")},
		{"claims", `{"id_token":{"acr":{"essential":true,"value":2}}}`},
		{"claims", `{"id_token":{"acr":{"essential":true}}}`, "acr_values", "gold"},
	} {
		equal(t, ask[1], w.open(ask...).Response().Get("error"), "unmet_authentication_requirements")
	}
}

func TestASessionStepsUp(t *testing.T) {
	w := start(t)
	first := w.signIn(own)
	equal(t, "silently", w.open("acr_values", level2, "prompt", "none").Response().Get("error"), "login_required")
	second := w.signIn(withPIN, "acr_values", level2)
	equal(t, "sid", second.Claims["sid"], first.Claims["sid"])
	third := w.wiki.Exchange(w.open("acr_values", level2, "prompt", "none").Response().Get("code"))
	equal(t, "the session's level", third.Claims["trust_level"], 2)
	refreshed := succeeds(t, w.refresh(first.RefreshToken))
	equal(t, "the earlier grant's level", part(t, refreshed.Text("id_token"), 1)["trust_level"], 1)
}

func TestMaxAgeAndPromptAskAgain(t *testing.T) {
	w := start(t)
	first := w.signIn(own)
	w.Clock.Advance(time.Hour)
	young := w.wiki.Exchange(w.open("max_age", "10000").Response().Get("code"))
	equal(t, "auth_time within max_age", young.Claims["auth_time"], first.Claims["auth_time"])
	equal(t, "too old and silent", w.open("max_age", "60", "prompt", "none").Response().Get("error"), "login_required")
	for _, ask := range [][]string{{"max_age", "60"}, {"max_age", "0"}, {"prompt", "login"}, {"prompt", "consent"}} {
		w.Clock.Advance(2 * time.Minute)
		before := w.Clock.Now().Unix()
		if at, _ := w.signIn(kiosk, ask...).Claims["auth_time"].(float64); int64(at) < before {
			t.Errorf("with %v, auth_time is the old one", ask)
		}
	}
}

func TestAHintLetsOnlyThatUserAnswer(t *testing.T) {
	w := start(t)
	bob, id := w.NewPhone(t, "bob"), w.User(t, "alice").ID
	hint := w.signIn(kiosk).IDToken
	w.Clock.Advance(24 * time.Hour)
	w.wiki.SignIn(w.browser, bob, own)
	for _, ask := range [][]string{
		{"login_hint", "ALICE"}, {"login_hint", "Alice@Example.COM"}, {"login_hint", id},
		{"id_token_hint", hint}, {"claims", `{"id_token":{"sub":{"value":"` + id + `"}}}`},
	} {
		equal(t, "silently, in bob's session", w.open(append(ask, "prompt", "none")...).Response().Get("error"), "login_required")
		payload := w.open(ask...).Payload()
		_, err := bob.Claim(t.Context(), payload)
		refusedAs(t, err, "wrong_user")
		w.claim(payload)
	}
	_, err := w.alice.Claim(t.Context(), w.open("login_hint", "nobody").Payload())
	refusedAs(t, err, "wrong_user")
	for _, name := range []string{"alice", "nobody"} {
		_, err = w.alice.Claim(t.Context(), w.open("login_hint", name, "claims", `{"id_token":{"sub":{"value":""}}}`).Payload())
		refusedAs(t, err, "wrong_user")
	}
}

func TestAnotherUserAtAnOwnComputerInheritsNothing(t *testing.T) {
	w := start(t)
	displaced := w.signIn(own)
	tokens := w.wiki.SignIn(w.browser, w.NewPhone(t, "bob"), kiosk, "prompt", "login")
	failsWith(t, w.refresh(displaced.RefreshToken), 400, "invalid_grant", "ended")
	equal(t, "bob's refresh token", tokens.RefreshToken, "")
	equal(t, "afterwards", w.open("prompt", "none").Response().Get("error"), "login_required")
}

func TestAllowedGroups(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "hr", Secret: "s", AllowedGroups: []string{"staff"}}))
	hr, bob := w.Website(t, "hr"), w.NewPhone(t, "bob", "guests")
	tokens := hr.SignIn(idptest.NewBrowser(t), w.alice, own)

	page := w.browser.Get(hr.AuthURL())
	_, err := bob.Claim(t.Context(), page.Payload())
	refusedAs(t, err, "not_allowed")
	equal(t, "by QR", w.browser.Get(page.URL).Response().Get("error"), "access_denied")
	w.wiki.SignIn(w.browser, bob, own)
	equal(t, "by session", w.browser.Get(hr.AuthURL()).Response().Get("error"), "access_denied")

	alice := w.User(t, "alice")
	alice.Groups = nil
	check(t, w.update(alice))
	failsWith(t, hr.Call("token", "grant_type", "refresh_token", "refresh_token", tokens.RefreshToken), 400, "invalid_grant", "allowed_groups")
}
