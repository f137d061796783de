package idp_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

var undated = upstreamtest.Script{IDToken: map[string]any{"auth_time": nil}}

func standingInForPIN(c *idp.Config) { c.Recovery.UpstreamForPIN = true }

func TestOnlyANewDatedUpstreamSignInStandsInForThePIN(t *testing.T) {
	f, mock := federateWithSSO(t, standingInForPIN)
	f = f.in(f.enrolOnHandset("bob").browser)
	vouch := func(browse phone.Browse) error {
		_, err := phone.Vouch(t.Context(), f.Issuer, "mock", browse, phone.Options{})
		return err
	}
	f.Clock.Advance(30 * day)
	refusedAs(t, vouch(f.byCookie), "no_stand_in")
	check(t, vouch(f.byPassword("bob")))
	mock.Play(undated)
	refusedAs(t, vouch(f.byPassword("bob")), "no_stand_in")
}

func TestAnOldUpstreamCookieEnrolsNoFirstPhoneAndJoinsNobody(t *testing.T) {
	f, _ := federateWithSSO(t)
	f.tokens(f.press("bob"))
	f.Clock.Advance(time.Hour)
	for _, browse := range []phone.Browse{f.byCookie, f.byUndatedCookie} {
		_, err := phone.SelfEnroll(t.Context(), f.Issuer, "mock", browse, phone.Options{PIN: idptest.PIN})
		refusedAs(t, err, "challenge_gone")
		refusedAs(t, f.alice.Link(t.Context(), "mock", browse, pinOnly), "challenge_gone")
	}
	_, err := phone.SelfEnroll(t.Context(), f.Issuer, "mock", f.byPassword("bob"), phone.Options{PIN: idptest.PIN})
	check(t, err)
}

func TestAPhoneAndAnOldSignInInItsBrowserAreOneFactor(t *testing.T) {
	t.Parallel()
	for name, script := range map[string]upstreamtest.Script{"dated": {}, "undated": undated} {
		t.Run(name, func(t *testing.T) {
			f, mock := federateWithSSO(t)
			mock.Play(script)
			bob := f.enrolOnHandset("bob")
			f.Clock.Advance(time.Hour)
			// The thief may carry the cookie to a browser that shows no sign of the phone.
			for _, f := range []federation{f.in(bob.browser).keepUpstreamCookieAlone(), f.in(bob.browser)} {
				page := f.pressByCookie("acr_values", level2)
				equal(t, "the PIN", f.waiting(bob.Phone)[0].Prompt.PIN, "required")
				refusedAs(t, f.approvePush(bob.Phone, page), "pin_required")
				equal(t, "the phone's offline code", f.typeCode(page, f.offlineCode(bob.Phone)).Status, 400)
				f.browser.Post(page.URL+"/cancel", nil)
			}

			f = f.in(bob.browser)
			page := f.pressByCookie("acr_values", level2)
			check(t, bob.Approve(t.Context(), f.waiting(bob.Phone)[0], phone.Answer{PIN: idptest.PIN, Number: page.Number()}))
			equal(t, "with the PIN", levelOf(f.tokens(f.browser.Post(page.URL, nil)).Claims),
				[]any{2, []string{"fed", "swk", "user", "pin", "otp", "mfa"}})
		})
	}
}

func TestHidingTheAgeOfThePhonesUpstreamSessionMakesItNoSecondFactor(t *testing.T) {
	f, _ := federateWithSSO(t)
	bob := f.enrolOnHandset("bob")
	f.Clock.Advance(30 * day)
	f = f.in(bob.browser).keepUpstreamCookieAlone()
	address, _ := f.button(f.open("acr_values", level2))
	page, err := f.sneakUndated(address)
	check(t, err)
	refusedAs(t, f.approvePush(bob.Phone, page), "pin_required")
}

func TestAnUpstreamsOwnSecondFactorDoesNotStayOnThePhone(t *testing.T) {
	f, mock := federateWithSSO(t, func(c *idp.Config) { c.Upstreams[0].Level2.AMR = []string{"mfa"} })
	mock.Play(upstreamtest.Script{IDToken: map[string]any{"amr": []string{"mfa"}}})
	there := f.in(f.enrolOnHandset("bob").browser)
	f.Clock.Advance(day)
	f.tokens(f.press("bob"))
	f.Clock.Advance(day)
	equal(t, "the laptop's cookie", levelOf(f.tokens(f.keepUpstreamCookieAlone().pressByCookie()).Claims),
		[]any{2, []string{"fed", "mfa"}})
	equal(t, "the phone's", levelOf(f.tokens(there.pressByCookie()).Claims), []any{1, []string{"fed"}})
	equal(t, "a new sign-in there", levelOf(f.tokens(there.press("bob", "prompt", "login")).Claims),
		[]any{2, []string{"fed", "mfa"}})
	equal(t, "its session", levelOf(f.tokens(there.open("prompt", "none")).Claims), []any{2, []string{"fed", "mfa"}})
}

func TestASignInMadeInThePhonesBrowserCountsOnlyAsItIsMade(t *testing.T) {
	f, _ := federateWithSSO(t)
	bob := f.enrolOnHandset("bob")
	f = f.in(bob.browser)
	f.waiting(bob.Phone)
	f.Clock.Advance(time.Hour)
	f.tokens(f.press("bob", "prompt", "login"))
	f.Clock.Advance(time.Hour)
	page := f.open("acr_values", level2)
	refusedAs(t, f.approvePush(bob.Phone, page), "pin_required")
	f.browser.Post(page.URL+"/cancel", nil)
	moved := f.keepUpstreamCookieAlone()
	page = moved.pressByCookie("acr_values", level2)
	refusedAs(t, f.approvePush(bob.Phone, page), "pin_required")
	moved.browser.Post(page.URL+"/cancel", nil)

	page = f.press("bob", "acr_values", level2, "prompt", "select_account")
	check(t, f.approvePush(bob.Phone, page))
	equal(t, "a password and a tap", levelOf(f.tokens(f.browser.Post(page.URL, nil)).Claims),
		[]any{2, []string{"fed", "swk", "user", "otp", "mfa"}})
}

func TestAuthTimeIsThatOfTheOldestFactorThatTheLevelNeeds(t *testing.T) {
	f, _ := federateWithSSO(t)
	bob := f.selfEnroll("bob")
	f.Clock.Advance(time.Hour)
	f.tokens(f.press("bob"))
	f.Clock.Advance(10 * day)
	equal(t, "an upstream that tells only when asked", f.ageOf(f.tokens(f.keepUpstreamCookieAlone().pressByCookie()).Claims), 10*day)

	page := f.open("acr_values", level2)
	check(t, f.approvePush(bob, page))
	tapped := f.tokens(f.browser.Post(page.URL, nil))
	equal(t, "after a tap", []any{tapped.Claims["trust_level"], f.ageOf(tapped.Claims)}, []any{2, 10 * day})
	equal(t, "level 2 within a minute", f.open("acr_values", level2, "max_age", "60", "prompt", "none").Response().Get("error"), "login_required")
	claims := f.tokens(f.open("max_age", "60", "prompt", "none")).Claims
	equal(t, "any level within a minute", []any{levelOf(claims), f.ageOf(claims)},
		[]any{[]any{1, []string{"swk", "user", "mca", "otp"}}, 0})

	page = f.open("acr_values", level2, "max_age", "60")
	refusedAs(t, f.approvePush(bob, page), "pin_required")
	check(t, bob.Approve(t.Context(), f.waiting(bob)[0], phone.Answer{PIN: idptest.PIN, Number: page.Number()}))
	claims = f.tokens(f.browser.Post(page.URL, nil)).Claims
	equal(t, "with the PIN", []any{claims["trust_level"], f.ageOf(claims)}, []any{2, 0})
}

func TestASignInThatAgesWhileThePhoneIsAskedNoLongerCounts(t *testing.T) {
	f, _ := federateWithSSO(t)
	bob := f.selfEnroll("bob")
	f.Clock.Advance(time.Hour)
	f.tokens(f.press("bob"))
	page := f.open("acr_values", level2, "max_age", "60")
	equal(t, "the PIN at first", f.waiting(bob)[0].Prompt.PIN, "none")
	f.Clock.Advance(5 * time.Minute)
	refusedAs(t, f.approvePush(bob, page), "pin_required")

	f = f.elsewhere()
	page = f.press("bob", "acr_values", level2, "max_age", "60")
	f.Clock.Advance(9 * time.Minute)
	refusedAs(t, f.approvePush(bob, page), "pin_required")
}

func TestAnUnknownAuthTimeIsLeftOut(t *testing.T) {
	f, mock := federateWithSSO(t)
	mock.Play(undated)
	tokens, bob := f.tokens(f.press("bob")), f.NewPhone(t, "bob")
	equal(t, "the ID token", f.ageOf(tokens.Claims), "unknown")
	equal(t, "the access token", f.ageOf(part(t, tokens.AccessToken, 1)), "unknown")
	equal(t, "a refresh", f.ageOf(part(t, succeeds(t, f.refresh(tokens.RefreshToken)).Text("id_token"), 1)), "unknown")
	const essential = `{"id_token":{"auth_time":{"essential":true}}}`
	equal(t, "where it is essential", f.open("claims", essential, "prompt", "none").Response().Get("error"), "login_required")

	page := f.open("acr_values", level2)
	check(t, f.approvePush(bob, page))
	equal(t, "after a tap", f.ageOf(f.tokens(f.browser.Post(page.URL, nil)).Claims), "unknown")
	equal(t, "level 2 within a day", f.open("acr_values", level2, "max_age", "86400", "prompt", "none").Response().Get("error"), "login_required")
}

func TestASelfEnrolledPhoneWaitsForLevelThree(t *testing.T) {
	f, _ := federateWithSSO(t)
	bob := f.selfEnroll("bob")
	key := f.addPasskey(bob)
	f.cannotReachThree(bob)
	equal(t, "first phones", f.counted("phone_enrolled"), 2)
	f.Clock.Advance(3 * day)
	f.reachesThree(bob, key.shown())
}
