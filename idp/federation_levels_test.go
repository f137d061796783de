package idp_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const unmet = "unmet_authentication_requirements"

func levelOf(claims idptest.Object) []any { return []any{claims["trust_level"], claims["amr"]} }

// approvePush answers the one request that waits for a phone, with no PIN.
func (f federation) approvePush(p *phone.Phone, page *idptest.Page) error {
	f.t.Helper()
	list := f.waiting(p)
	if len(list) != 1 {
		f.t.Fatalf("%d requests wait, want one", len(list))
	}
	return p.Approve(f.t.Context(), list[0], phone.Answer{Number: page.Number()})
}

func TestAnUpstreamIsOneFactorAndThePhoneAnother(t *testing.T) {
	f, _ := federateWith(t, "slapd")
	equal(t, "level 2 with no phone", f.press("bob", "acr_values", level2).Response().Get("error"), unmet)
	bob := f.selfEnroll("bob")
	first := f.tokens(f.press("bob")).Claims
	equal(t, "the upstream alone", levelOf(first), []any{1, []string{"fed", "pwd"}})

	page := f.open("acr_values", level2)
	check(t, f.approvePush(bob, page))
	second := f.tokens(f.browser.Post(page.URL, nil)).Claims
	equal(t, "a session and a push", []any{levelOf(second), second["sid"]},
		[]any{[]any{2, []string{"fed", "pwd", "swk", "user", "mca", "otp", "mfa"}}, first["sid"]})

	f = f.elsewhere()
	page = f.press("bob", "acr_values", level2)
	check(t, f.approvePush(bob, page))
	equal(t, "a password and a push", f.tokens(f.browser.Post(page.URL, nil)).Claims["trust_level"], 2)

	f = f.elsewhere()
	page = f.press("bob", "acr_values", level2)
	equal(t, "another user's code", f.typeCode(page, f.offlineCode(f.alice)).Status, 400)
	f.Clock.Advance(time.Minute) // The code of the push is spent.
	equal(t, "a password and a typed code", levelOf(f.tokens(f.typeCode(page, f.offlineCode(bob))).Claims),
		[]any{2, []string{"fed", "pwd", "otp", "mfa"}})
}

func TestOneUsersUpstreamSignInLiftsNoOther(t *testing.T) {
	f, _ := federateWithMock(t)
	f.selfEnroll("bob")
	contains(t, f.press("bob", "login_hint", "alice").Body, "different user")
	_, err := f.alice.Scan(t.Context(), f.press("bob", "acr_values", level2).Payload(), kiosk)
	refusedAs(t, err, "wrong_user")

	f.tokens(f.press("bob"))
	page := f.open("acr_values", level2)
	r := f.claim(page.Payload())
	refusedAs(t, f.alice.Approve(t.Context(), r, kiosk), "pin_required")
	check(t, f.alice.Approve(t.Context(), r, withPIN))
	equal(t, "alice on bob's browser", levelOf(f.tokens(f.browser.Get(page.URL)).Claims),
		[]any{2, []string{"swk", "user", "mca", "pin", "mfa"}})
}

func TestAnUpstreamsAMRCountsOnlyWhereMapped(t *testing.T) {
	f, server := federateWith(t, "oidc-provider")
	provider := server.(*upstreamtest.OIDCProvider)
	provider.SetAMR("bob", "pwd", "mfa")
	equal(t, "unmapped", levelOf(f.claimsOf("bob")), []any{1, []string{"fed"}})
	f.Restart(t, func(c *idp.Config) { c.Upstreams[0].Level2.AMR = []string{"mfa"} })
	equal(t, "mapped", levelOf(f.claimsOf("bob", "acr_values", level2, "prompt", "login")), []any{2, []string{"fed", "mfa"}})
	provider.SetAMR("bob", "pwd")
	equal(t, "another method", levelOf(f.claimsOf("bob")), []any{1, []string{"fed"}})
}

func TestAFreshSignInIsFreshUpstreamToo(t *testing.T) {
	f, mock := federateWithMock(t)
	earlier := time.Now().Add(-4 * time.Minute).Unix()
	mock.Play(asBob("auth_time", earlier))
	equal(t, "auth_time", f.tokens(f.press("bob")).Claims["auth_time"], float64(earlier))
	equal(t, "an old sign-in under max_age", f.open("max_age", "60", "prompt", "none").Response().Get("error"), "login_required")
	contains(t, f.press("bob", "max_age", "60").Body, "could not be accepted")

	address, _ := f.button(f.open("prompt", "login"))
	asked := f.browser.Get(address).Response()
	equal(t, "what is asked upstream", []string{asked.Get("prompt"), asked.Get("max_age")}, []string{"login consent", "0"})
	mock.Play(asBob())
	equal(t, "a new sign-in", f.tokens(f.press("bob", "max_age", "60")).Claims["trust_level"], 1)
}

func TestASignInOfUnknownAgeMeetsNoMaxAge(t *testing.T) {
	f, _ := federateWith(t, "github")
	bob := f.selfEnroll("bob")
	f.tokens(f.press("bob"))
	f.tokens(f.open("prompt", "none"))
	equal(t, "the session under max_age", f.open("max_age", "600", "prompt", "none").Response().Get("error"), "login_required")

	f = f.elsewhere()
	page := f.press("bob", "prompt", "login")
	check(t, f.approvePush(bob, page))
	equal(t, "what counted", levelOf(f.tokens(f.browser.Post(page.URL, nil)).Claims),
		[]any{1, []string{"swk", "user", "mca", "otp"}})
}

func TestAHiddenUpstreamCountsForNothing(t *testing.T) {
	t.Parallel()
	for name, hide := range map[string]func(*idp.Config){
		"from the client": changeWiki(func(c *idp.Client) { c.UpstreamSignIn = new(false) }),
		"altogether":      func(c *idp.Config) { c.Upstreams[0].SignInPage = new(false) },
	} {
		t.Run(name, func(t *testing.T) {
			f, _ := federateWithMock(t)
			before := f.tokens(f.press("bob"))
			f.Restart(t, hide)
			bob := f.selfEnroll("bob")
			equal(t, "the session", f.open("prompt", "none").Response().Get("error"), "login_required")
			failsWith(t, f.refresh(before.RefreshToken), 400, "invalid_grant", "hidden")
			refusedAs(t, f.approvePush(bob, f.open("acr_values", level2)), "pin_required")

			f = f.elsewhere()
			page := f.open()
			address, _ := f.button(page)
			equal(t, "the link", address, "")
			_, id, _ := strings.Cut(page.URL, "/signin/")
			contains(t, f.browser.Get(f.Issuer+"/upstream/mock/start?request="+id).Body, "phone alone")
			check(t, f.tryScan(bob))
		})
	}
}
