package idp_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestNoUseExtendsASignInPastItsLifetime(t *testing.T) {
	w, channel := startWithLogout(t, func(c *idp.Config) { c.Lifetimes.SignIn = 8 * time.Hour })
	w.Clock.Freeze()
	first := w.signIn(own)
	w.Clock.Advance(8*time.Hour - 5*time.Minute)
	refreshed := succeeds(t, w.refresh(first.RefreshToken))
	resumed, stepped := w.wiki.Exchange(w.open().Response().Get("code")), w.signIn(withPIN, "acr_values", level2)
	equal(t, "the tokens' lives", []any{refreshed["expires_in"], resumed.Claims["exp"].(float64) - resumed.Claims["iat"].(float64)},
		[]any{300, 300})
	equal(t, "the step-up's sid", stepped.Claims["sid"], first.Claims["sid"])

	w.Clock.Advance(5 * time.Minute)
	for _, token := range []string{refreshed.Text("refresh_token"), resumed.RefreshToken, stepped.RefreshToken} {
		failsWith(t, w.refresh(token), 400, "invalid_grant", "lifetime")
	}
	equal(t, "signed in", w.signedIn(), false)
	w.Restart(t) // It sweeps as it starts.
	equal(t, "the logout's sid", part(t, channel.next(t), 1)["sid"], first.Claims["sid"])
	equal(t, "a new sign-in", w.alive(w.signIn(own)), true)
}

func TestLevelsDecaySoonerThanTheSession(t *testing.T) {
	w := frozen(t, named, func(c *idp.Config) { c.Lifetimes.Level2, c.Lifetimes.Level3 = 12*time.Hour, time.Hour })
	proof := w.proof(w.alice, w.addPasskey(w.alice).shown())
	three := w.signIn(phone.Answer{PIN: idptest.PIN, Biometric: proof, OwnComputer: true}, "acr_values", level3)
	silently := func(acr string) string { return w.open("acr_values", acr, "prompt", "none").Response().Get("code") }
	token := w.wiki.Exchange(silently("")).RefreshToken
	refreshed := func() []any {
		reply := succeeds(t, w.refresh(token))
		token = reply.Text("refresh_token")
		claims := part(t, reply.Text("id_token"), 1)
		return []any{claims["acr"], levelOf(claims), claims["auth_time"] == three.Claims["auth_time"]}
	}
	equal(t, "at first", refreshed(), []any{level3, []any{3, []string{"swk", "user", "mca", "pin", "mfa"}}, true})

	w.Clock.Advance(time.Hour)
	failsWith(t, w.refresh(three.RefreshToken), 400, "invalid_grant", "too old for the trust level")
	equal(t, "after an hour", refreshed(), []any{level2, []any{2, []string{"swk", "user", "mca", "pin", "mfa"}}, true})
	equal(t, "level 3 from the session", silently(level3), "")
	equal(t, "level 2 from the session", w.wiki.Exchange(silently(level2)).Claims["trust_level"], 2)

	w.Clock.Advance(11 * time.Hour)
	equal(t, "after twelve", refreshed(), []any{level1, []any{1, []string{"swk", "user", "mca"}}, true})
	equal(t, "level 2 from the session", silently(level2), "")
	equal(t, "the session", levelOf(w.wiki.Exchange(silently("")).Claims), []any{1, []string{"swk", "user", "mca"}})
	equal(t, "a step-up", w.signIn(withPIN, "acr_values", level2).Claims["trust_level"], 2)
}

func TestAnUpstreamSignInOlderThanLevelTwoLastsIsNoSecondFactor(t *testing.T) {
	f, _ := federateWithSSO(t, func(c *idp.Config) { c.Lifetimes.Level2 = time.Hour })
	bob := f.selfEnroll("bob")
	f.Clock.Advance(time.Hour)
	f.tokens(f.press("bob"))
	page := f.open("acr_values", level2)
	check(t, f.approvePush(bob, page))
	equal(t, "within the hour", f.tokens(f.browser.Post(page.URL, nil)).Claims["trust_level"], 2)
	f.Clock.Advance(time.Hour)
	refusedAs(t, f.approvePush(bob, f.keepUpstreamCookieAlone().pressByCookie("acr_values", level2)), "pin_required")
}
