package idp_test

import (
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

var upstreamKinds = []string{"slapd", "oidc-provider", "github"}

func TestAFederatedUserEnrolsMovesAndLeaves(t *testing.T) {
	t.Parallel()
	for kind, lapse := range map[string]string{"slapd": "gone", "oidc-provider": "must_sign_in", "github": "must_sign_in"} {
		t.Run(kind, func(t *testing.T) {
			f, server := federateWith(t, kind)
			bob := f.selfEnroll("bob")
			claims := f.scan(bob).Claims
			equal(t, "the claims", []any{claims["preferred_username"], claims["email"], claims["email_verified"], claims["groups"], claims["amr"]},
				[]any{"bob", "bob@example.com", true, []string{"ops", "sales", "staff"}, []string{"swk", "user", "mca"}})
			_, err := f.trySelfEnroll("bob")
			refusedAs(t, err, "has_phone")

			server.SetGroups("bob", "staff")
			equal(t, "the lapse after a move", f.nextRecheck("bob"), "")
			tokens := f.wiki.SignIn(f.browser, bob, own, "scope", groupsScope)
			equal(t, "the groups", tokens.Claims["groups"], []string{"staff"})
			equal(t, "userinfo", f.wiki.Userinfo(tokens.AccessToken).Status, 200)

			server.Remove("bob")
			equal(t, "the lapse", f.nextRecheck("bob"), lapse)
			refusedAs(t, f.tryScan(bob), "upstream_required")
			equal(t, "a leaver's userinfo", f.wiki.Userinfo(tokens.AccessToken).Status, 401)
			equal(t, "a leaver's refresh", f.refresh(tokens.RefreshToken).JSON()["error"], "invalid_grant")
			equal(t, "a leaver's session", f.open("prompt", "none").Response().Get("error"), "login_required")

			server.Add(upstreamBob)
			refusedAs(t, f.link(bob, "bob"), "identity_taken")
			heir := f.claimsOf("bob")
			equal(t, "the next holder of the name", []any{heir["preferred_username"], heir["email"], heir["sub"] == claims["sub"]},
				[]any{"bob." + f.upstream.ID, nil, false})
			check(t, bob.Remove(t.Context()))
		})
	}
}

func TestAUserWhoReturnsGetsNoOldTokensBack(t *testing.T) {
	f, slapd := federateWith(t, "slapd", func(u *idp.Upstream) { u.AllowedGroups = []string{"staff"} })
	bob := f.selfEnroll("bob")
	before := f.scan(bob)
	slapd.SetGroups("bob", "ops")
	equal(t, "the lapse", f.nextRecheck("bob"), "not_allowed")
	refusedAs(t, f.link(bob, "bob"), "upstream_not_allowed")
	contains(t, f.press("bob").Body, "not allowed in")

	slapd.SetGroups("bob", "staff")
	equal(t, "the lapse after a return", f.nextRecheck("bob"), "")
	equal(t, "the subject", f.scan(bob).Claims["sub"], before.Claims["sub"])
	equal(t, "an old refresh token", f.refresh(before.RefreshToken).JSON()["error"], "invalid_grant")
	idptest.Eventually(t, "both are audited", func() bool { return f.counted("user_lapsed") == 1 && f.counted("user_returned") == 1 })
}

func TestATicketFromBeforeLeavingBringsNobodyBack(t *testing.T) {
	f, slapd := federateWith(t, "slapd")
	bob := f.selfEnroll("bob")
	check(t, bob.Link(t.Context(), f.upstream.ID, func(startURL string) (string, error) {
		end := f.visit(startURL, "bob").URL
		slapd.Remove("bob")
		equal(t, "the lapse", f.nextRecheck("bob"), "gone")
		return end, nil
	}, phone.Consent{PIN: idptest.PIN}))
	equal(t, "the lapse after the ticket", f.rechecked("bob"), "gone")
}

func TestAnOutageIsBorneForTheGrace(t *testing.T) {
	t.Parallel()
	for _, kind := range upstreamKinds {
		t.Run(kind, func(t *testing.T) {
			f, server := federateWith(t, kind)
			bob := f.selfEnroll("bob")
			tokens := f.scan(bob)
			server.Stop()
			equal(t, "the lapse at first", f.nextRecheck("bob"), "")
			equal(t, "the lapse within the grace", f.nextRecheck("bob"), "")
			succeeds(t, f.refresh(tokens.RefreshToken))
			check(t, f.tryScan(bob))

			f.Clock.Advance(outageGrace)
			equal(t, "the lapse past the grace", f.rechecked("bob"), "outage")
			refusedAs(t, f.tryScan(bob), "upstream_required")
			server.Start()
			equal(t, "the lapse afterwards", f.nextRecheck("bob"), "")
			check(t, f.tryScan(bob))
		})
	}
}

func TestGitHubsRateLimitIsNoDeparture(t *testing.T) {
	f, server := federateWith(t, "github")
	bob := f.selfEnroll("bob")
	server.(*upstreamtest.GitHub).RateLimit(true)
	equal(t, "the lapse", f.nextRecheck("bob"), "")
	equal(t, "the groups", f.scan(bob).Claims["groups"], []string{"ops", "sales", "staff"})
}

func TestWithNoRefreshTokenTheUserSignsInAgain(t *testing.T) {
	f, mock := federateWithMock(t, func(u *idp.Upstream) { u.SignInEvery = 2 * recheckEvery })
	script := asBob()
	script.Token = map[string]any{"refresh_token": nil}
	mock.Play(script)
	bob := f.selfEnroll("bob")
	equal(t, "the lapse before sign_in_every", f.nextRecheck("bob"), "")
	equal(t, "the lapse after it", f.nextRecheck("bob"), "must_sign_in")
	refused, _ := f.tryScan(bob).(*phone.Error) //nolint:errorlint // The soft phone does not wrap a refusal.
	equal(t, "the refusal", []string{refused.Code, refused.Upstream}, []string{"upstream_required", "mock"})

	_, err := bob.Security(t.Context())
	check(t, err)
	refusedAs(t, bob.Link(t.Context(), "mock", f.as("bob"), phone.Consent{PIN: "000000"}), "wrong_pin")
	check(t, f.link(bob, "bob"))
	equal(t, "the lapse after a sign-in", f.rechecked("bob"), "")
	check(t, f.tryScan(bob))
	equal(t, "returns", f.counted("user_returned"), 1)
}

func TestAnUpstreamThatIsDownStopsOnlyItsButton(t *testing.T) {
	t.Parallel()
	for _, kind := range upstreamKinds {
		t.Run(kind, func(t *testing.T) {
			f, server := federateWith(t, kind)
			buttonSays := func(down bool) {
				t.Helper()
				idptest.Eventually(t, "the button shows the upstream's health", func() bool {
					_, text := f.button(f.open())
					return strings.Contains(text, f.upstream.Name) && strings.Contains(text, "Unavailable") == down
				})
				check(t, f.tryScan(f.alice))
			}
			server.Stop()
			f.Restart(t)
			buttonSays(true)
			equal(t, "readiness", f.browser.Get(f.Issuer+"/readyz").Status, 200)
			if kind != "github" {
				contains(t, f.press("bob").Body, "can’t be reached")
				_, err := f.trySelfEnroll("bob")
				refusedAs(t, err, "upstream_down")
			}

			server.Start()
			f.Clock.Advance(recheckEvery)
			buttonSays(false)
			equal(t, "the user", f.claimsOf("bob")["preferred_username"], "bob")

			server.Stop()
			f.Clock.Advance(recheckEvery)
			buttonSays(true)
		})
	}
}

func TestALockdownDoesNotBringALeaverBack(t *testing.T) {
	f, server := federateWith(t, "slapd")
	check(t, f.link(f.alice, "bob"))
	server.Remove("bob")
	equal(t, "the lapse", f.nextRecheck("alice"), "gone")
	f.lockDown("alice")
	equal(t, "she is shut out", f.User(t, "alice").Barred(), true)
}

func TestAnOutageThatOutlastsTheRefreshTokenAsksForASignIn(t *testing.T) {
	f, mock := federateWithMock(t)
	script := asBob()
	script.Token = map[string]any{"refresh_token_expires_in": "300"}
	mock.Play(script)
	f.claimsOf("bob")
	mock.Play(upstreamtest.Script{Status: map[string]int{"/token": 503}})
	f.nextRecheck("bob")
	f.Clock.Advance(outageGrace)
	equal(t, "the lapse", f.rechecked("bob"), "outage")
	mock.Play(upstreamtest.Script{Status: map[string]int{"/token": 400}, Token: map[string]any{"error": "invalid_grant"}})
	equal(t, "the lapse when it answers again", f.nextRecheck("bob"), "must_sign_in")
}
