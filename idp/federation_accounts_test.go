package idp_test

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

func trustEmail(u *idp.Upstream) { u.TrustEmail = true }

func TestAClashOfNamesMergesNobody(t *testing.T) {
	f, mock := federateWithMock(t)
	for i, c := range []struct {
		name, email string
		verified    any
		want        []any
	}{
		{"Alice", "alice@example.com", true, []any{"Alice.mock", nil, nil}},
		{"alice", "ALICE@example.com", false, []any{"alice.mock.2", nil, nil}},
		{"alice@example.com", "alice@example.com", true, []any{"alice.mock.3", nil, nil}},
		{"carol@example.com", "carol@example.com", false, []any{"carol", "carol@example.com", false}},
		{"carol＠example.com", "other@example.com", true, []any{"carol.mock", "other@example.com", true}},
		{"carol@example.com", "carol@example.com", "true", []any{"carol@example.com", "carol@example.com", true}},
	} {
		mock.Play(asBob("sub", fmt.Sprint(i), "preferred_username", c.name, "email", c.email, "email_verified", c.verified))
		claims := f.claimsOf(c.name)
		equal(t, c.name, []any{claims["preferred_username"], claims["email"], claims["email_verified"]}, c.want)
	}
}

func TestOnlyATrustedVerifiedAddressJoins(t *testing.T) {
	f, mock := federateWithMock(t, trustEmail)
	f.AddUser(t, "ross")
	joins := func(user, sub, email string, verified bool) bool {
		mock.Play(asBob("sub", sub, "email", email, "email_verified", verified))
		return f.claimsOf("bob")["sub"] == f.User(t, user).ID
	}
	equal(t, "an unverified address joins", joins("alice", "1", "alice@example.com", false), false)
	equal(t, "a look-alike joins", joins("ross", "2", "roß@example.com", true), false)
	equal(t, "a verified address joins", joins("alice", "3", "Alice@Example.com", true), true)
	_, err := f.trySelfEnroll("bob")
	refusedAs(t, err, "has_phone")
	equal(t, "its next holder joins", joins("alice", "4", "alice@example.com", true), false)
	equal(t, "joins", f.counted("upstream_joined"), 1)
}

func TestAnAccountFromAnUntrustedUpstreamIsNotJoined(t *testing.T) {
	open, trusted := upstreamtest.StartGitHub(t), upstreamtest.StartOIDCMock(t)
	open.Add(upstreamBob)
	trusted.Play(asBob())
	f := federate(t, withUpstream(open.Config()), withUpstream(trusted.Config(), trustEmail))
	f.claimsOf("bob")
	equal(t, "the second bob", f.at(1).claimsOf("bob")["preferred_username"], "bob.mock")
}

func TestAPhoneJoinsAnIdentityToItsUser(t *testing.T) {
	f, mock := federateWithMock(t)
	mock.Play(asBob("groups", []string{"ops", "staff"}))
	check(t, f.link(f.alice, "bob"))
	claims := f.claimsOf("bob")
	equal(t, "the claims", []any{claims["preferred_username"], claims["email"], claims["groups"]},
		[]any{"alice", "alice@example.com", []string{"staff", "ops"}})
	refusedAs(t, f.link(f.NewPhone(t, "carol"), "bob"), "identity_taken")

	mock.Play(asBob("groups", "sales"))
	f.nextRecheck("alice")
	tokens := f.scan(f.alice)
	equal(t, "the admin's group stays", tokens.Claims["groups"], []string{"staff", "sales"})
	mock.Play(asBob("sub", "another"))
	refusedAs(t, f.link(f.alice, "bob"), "identity_taken")

	check(t, f.Store.DeleteIdentity(t.Context(), f.User(t, "alice").ID, "mock", f.now()))
	equal(t, "a token after unlinking", f.wiki.Userinfo(tokens.AccessToken).Status, 401)
	equal(t, "the groups after unlinking", f.scan(f.alice).Claims["groups"], []string{"staff"})
}

func TestAJoinLeavesNoAccountThatEscapesRechecks(t *testing.T) {
	f, mock := federateWithMock(t)
	f.claimsOf("bob")
	bob := f.User(t, "bob").ID
	check(t, f.setDisabled(bob, true))
	refusedAs(t, f.link(f.alice, "bob"), "identity_taken")
	check(t, f.setDisabled(bob, false))
	removed := f.tokens(f.press("bob"))
	check(t, f.link(f.alice, "bob"))
	equal(t, "the users", f.userNames(), "alice")
	equal(t, "the removed account's token", f.wiki.Userinfo(removed.AccessToken).Status, 401)

	mock.Play(asBob("sub", "another"))
	f.selfEnroll("bob")
	refusedAs(t, f.link(f.NewPhone(t, "carol"), "bob"), "identity_taken")
}

func TestParallelFirstSignInsMakeOneAccountAndOnePhone(t *testing.T) {
	f, _ := federateWithMock(t, trustEmail)
	subjects := race(8, func(int) string { return f.claimsOf("bob").Text("sub") })
	equal(t, "the subjects", subjects, map[string]int{f.User(t, "bob").ID: 8})
	equal(t, "the users", f.userNames(), "alice bob")
	results := race(4, func(int) string {
		_, err := f.trySelfEnroll("bob")
		return codeOf(err)
	})
	equal(t, "enrolments", results["<nil>"], 1)
}

func TestAPasswordReplacesNoRevokedPhone(t *testing.T) {
	f, _ := federateWithMock(t)
	bob := f.selfEnroll("bob")
	check(t, f.Store.RevokePhone(t.Context(), f.User(t, "bob").ID, bob.ID(), store.At(f.Clock.Now())))
	_, err := f.trySelfEnroll("bob")
	refusedAs(t, err, "has_phone")
}

func TestATicketServesOnlyTheAppThatAskedForIt(t *testing.T) {
	f, _ := federateWithMock(t)
	var first string
	check(t, f.alice.Link(t.Context(), "mock", func(startURL string) (string, error) {
		first = f.visit(startURL, "bob").URL
		_, err := phone.SelfEnroll(t.Context(), f.Issuer, "mock", func(string) (string, error) { return first, nil }, phone.Options{PIN: idptest.PIN})
		refusedAs(t, err, "challenge_gone")
		return first, nil
	}, phone.Consent{PIN: idptest.PIN}))
	equal(t, "a start with no purpose", f.browser.Get(f.Issuer+"/upstream/mock/start").Status, 400)
}

func TestACallbackMustAnswerThisBrowsersVisit(t *testing.T) {
	mock, other := upstreamtest.StartOIDCMock(t), upstreamtest.StartOIDCMock(t)
	f := federate(t, withUpstream(mock.Config()), withUpstream(other.Config(), func(u *idp.Upstream) { u.ID = "other" }))
	callback := func() string {
		address, _ := f.button(f.open())
		return f.browser.Get(f.browser.Get(address).Location).Location
	}
	good := callback()
	wrongState, err := url.Parse(good)
	check(t, err)
	wrongState.RawQuery = idptest.Set(wrongState.Query(), "state", "another").Encode()
	equal(t, "a wrong state", f.browser.Get(wrongState.String()).Status, 403)
	equal(t, "another upstream's callback", f.browser.Get(strings.Replace(good, "/mock/", "/other/", 1)).Status, 403)
	equal(t, "another browser", f.elsewhere().browser.Get(good).Status, 403)

	for _, claim := range []string{"nonce", "iss", "aud"} {
		mock.Play(asBob(claim, "another"))
		contains(t, f.browser.Get(callback()).Body, "could not be accepted")
	}
	mock.Play(upstreamtest.Script{Callback: map[string]any{"error": "server_error"}})
	_, text := f.button(f.browser.Get(callback()))
	equal(t, "one visitor's error marks it down", strings.Contains(text, "Unavailable"), false)
	equal(t, "the users", f.userNames(), "alice")

	mock.Play(asBob())
	equal(t, "the right callback", f.tokens(f.browser.Get(good)).Claims["preferred_username"], "bob")
	equal(t, "the same again", f.browser.Get(good).Status, 410)
}

func TestPasswordsAreCountedForAnAccountUnderAnyName(t *testing.T) {
	f, _ := federateWith(t, "slapd")
	address, _ := f.button(f.open())
	for _, typed := range [][2]string{{"bob", ""}, {"*", upstreamtest.Password}, {"b*)(uid=*", upstreamtest.Password}} {
		contains(t, f.typePassword(address, typed[0], typed[1]).Body, "name or password is wrong")
	}
	equal(t, "another site's post", f.elsewhere().typePassword(address, "bob", upstreamtest.Password).Status, 403)
	for _, name := range []string{"bob", " BOB ", "bob@example.com", "Bob@Example.com", "ｂｏｂ"} {
		equal(t, name, f.typePassword(address, name, "wrong").Status, 403)
		equal(t, "an unknown name", f.typePassword(address, "nobody", "wrong").Status, 403)
	}
	equal(t, "a sixth try", f.typePassword(address, "bob", upstreamtest.Password).Status, 429)
	equal(t, "an unknown name's sixth", f.typePassword(address, "nobody", "wrong").Status, 429)
	equal(t, "the users", f.userNames(), "alice")
	f.Clock.Advance(15 * time.Minute)
	equal(t, "later", f.claimsOf("bob")["preferred_username"], "bob")
}

func TestThePasswordLimitDoesNotTellWhoExists(t *testing.T) {
	f, server := federateWith(t, "slapd")
	server.Add(upstreamtest.User{Name: "carol", Email: "sales@example.com"})
	address, _ := f.button(f.open())
	replies := func(name string, others ...string) (statuses []int) {
		race(5, func(int) string { return f.typePassword(address, name, "wrong").Body })
		for _, other := range others {
			statuses = append(statuses, f.typePassword(address, other, upstreamtest.Password).Status)
		}
		return statuses
	}
	equal(t, "a real name", replies("carol", "ｃａｒｏｌ", "CAROL@example.com", "sales@example.com"), []int{429, 429, 403})
	equal(t, "an absent name", replies("david", "ｄａｖｉｄ", "DAVID@example.com", "other@example.com"), []int{429, 429, 403})
}
