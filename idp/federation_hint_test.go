package idp_test

import (
	"strings"
	"testing"
)

func TestALoginHintGoesOnToTheUpstream(t *testing.T) {
	const hint = `bob+"x"&y@example.com`
	for kind, parameter := range map[string]string{"oidc-provider": "login_hint", "github": "login", "slapd": ""} {
		t.Run(kind, func(t *testing.T) {
			f, _ := federateWith(t, kind)
			hinted := func(hint string) string {
				address, _ := f.button(f.open("login_hint", hint))
				if parameter == "" {
					return f.browser.Get(address).Find(`id="username"[^>]* value="([^"]*)"`)
				}
				return f.browser.Get(address).Response().Get(parameter)
			}
			equal(t, "the hint", hinted(hint), hint)
			equal(t, "a hint that is Sidekey's sub", hinted(f.User(t, "alice").ID), "")
		})
	}
}

func TestAFirstSignInMeetsAHintThatIsItsVerifiedAddress(t *testing.T) {
	f, mock := federateWithMock(t)
	equal(t, "the user", f.claimsOf("bob", "login_hint", "Bob@example.com")["preferred_username"], "bob")

	for name, more := range map[string][]any{
		"carol": {"email", "carol@example.com", "email_verified", false},
		"dave":  {"email", "dave@example.org"},
	} {
		mock.Play(asBob(append([]any{"sub", name + "-id", "preferred_username", name + "@example.com"}, more...)...))
		page := f.elsewhere().press(name, "login_hint", name+"@example.com")
		contains(t, page.Body, "The website asked for a different user.")
	}
}

// The first release kept what the website asked of an upstream only in the sealed query.
func TestAPageFromTheFirstReleaseAsksTheUpstreamForANewSignIn(t *testing.T) {
	f, _ := federateWithMock(t)
	address, _ := f.button(f.open())
	asked := func() bool { return strings.Contains(f.browser.Get(address).Response().Get("prompt"), "login") }
	equal(t, "a plain request asks anew", asked(), false)
	_, err := f.SQL(t).Exec(`UPDATE requests SET ask = replace(ask, ',"any_age":true', '')`)
	check(t, err)
	equal(t, "one that does not say asks anew", asked(), true)
}
