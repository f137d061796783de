package idp_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

// These tests run against mocks, whose rules come from the vendors' documents and their users' reports.

var namedBob = upstreamtest.User{Name: "bob", Email: "bob@example.com", DisplayName: "Bob B", Groups: []string{"staff"}}

type vendorMock interface {
	upstreamtest.Server
	Disable(name string)
}

// federateWithVendor has a mock that knows bob, with only its issuer, client id and secret in the config.
// Google's is told by its host name alone, so its mock has to be named.
func federateWithVendor[M vendorMock](t *testing.T, id string, start func(testing.TB, string) M, changes ...func(*idp.Upstream)) (f federation, mock M) {
	t.Helper()
	f = federate(t, named, func(c *idp.Config) {
		mock = start(t, c.Issuer+"/upstream/"+id+"/callback")
		mock.Add(namedBob)
		u := mock.Config()
		if id == "google" {
			u.Provider = id
		}
		withUpstream(u, changes...)(c)
	})
	return f, mock
}

func onlyExample(u *idp.Upstream) { u.AllowedDomains = []string{"example.com"} }

// enrolsAndLeaves follows bob from his first phone to the day when the upstream disables him.
func (f federation) enrolsAndLeaves(disable func(name string)) {
	f.t.Helper()
	p := f.selfEnroll("bob")
	for _, prompt := range []string{"", "consent", "select_account"} {
		equal(f.t, "the user for prompt="+prompt, f.claimsOf("bob", "prompt", prompt)["preferred_username"], "bob")
	}
	for range 2 {
		equal(f.t, "the lapse", f.nextRecheck("bob"), "")
	}
	tokens := f.scan(p)
	disable("bob")
	equal(f.t, "the lapse of a leaver", f.nextRecheck("bob"), "must_sign_in")
	equal(f.t, "a leaver's refresh", f.refresh(tokens.RefreshToken).Status, 400)
	f.Clock.Advance(30 * day)
	equal(f.t, "the lapse a month later", f.rechecked("bob"), "must_sign_in")
	refusedAs(f.t, f.tryScan(p), "upstream_required")
}

func TestEntraWorksFromItsIssuerClientAndSecret(t *testing.T) {
	f, entra := federateWithVendor(t, "entra", upstreamtest.StartEntra)
	claims := f.claimsOf("bob", "max_age", "60")
	equal(t, "the claims", []any{claims["given_name"], claims["family_name"], claims["picture"], claims["email_verified"], claims["groups"]},
		[]any{"Bob", "B", nil, false, []string{"staff"}})
	f.enrolsAndLeaves(entra.Disable)
}

func TestEntrasAddressesAreVerifiedByXMSEdovOrByTheAdmin(t *testing.T) {
	f, entra := federateWithVendor(t, "entra", upstreamtest.StartEntra, func(u *idp.Upstream) { u.AllowedDomains = []string{"example.com", "example.org"} })
	entra.Add(upstreamtest.User{Name: "carol", Email: "carol@example.org"})
	contains(t, f.elsewhere().press("bob").Body, "not allowed in here")
	f.logs("xms_edov")
	f.Restart(t, func(c *idp.Config) { c.Upstreams[0].AssumeEmailVerified = true })
	equal(t, "with the admin's word", f.claimsOf("bob")["email_verified"], true)

	entra.SetOptionalClaims("xms_edov")
	contains(t, f.elsewhere().press("carol").Body, "not allowed in here")
	f.Restart(t, func(c *idp.Config) { c.Upstreams[0].AssumeEmailVerified = false })
	equal(t, "with xms_edov", f.claimsOf("bob")["email_verified"], true)
	equal(t, "the lapse", f.nextRecheck("bob@example.com"), "")
}

func TestARefreshThatAsksForTheUserIsNoOutage(t *testing.T) {
	f, entra := federateWithVendor(t, "entra", upstreamtest.StartEntra)
	for _, demand := range []func(string){entra.RequireInteraction, entra.RequireConsent} {
		f.claimsOf("bob")
		equal(t, "the lapse after a sign-in", f.rechecked("bob"), "")
		demand("bob")
		equal(t, "the lapse", f.nextRecheck("bob"), "must_sign_in")
	}
}

func objectIDs(n int) []string {
	ids := make([]string, n)
	for i := range ids {
		ids[i] = fmt.Sprintf("00000000-0000-0000-0000-%012d", i)
	}
	return ids
}

func TestEntrasGroupsAbove200ComeFromGraph(t *testing.T) {
	ids := objectIDs(2100)
	f, entra := federateWithVendor(t, "entra", upstreamtest.StartEntra, func(u *idp.Upstream) {
		u.GroupMap, u.AllowedGroups = map[string]string{ids[0]: "ops", ids[2099]: "staff"}, []string{"staff"}
	})
	entra.SetGroups("bob", ids...)
	p := f.selfEnroll("bob")
	equal(t, "the groups", f.scan(p).Claims["groups"], []string{"ops", "staff"})
	entra.SetGroups("bob", ids[1:]...)
	equal(t, "the lapse", f.nextRecheck("bob"), "")
	equal(t, "the groups after a recheck", f.scan(p).Claims["groups"], []string{"staff"})

	entra.WithholdUserRead()
	equal(t, "the lapse without the permission", f.nextRecheck("bob"), "")
	equal(t, "the groups then", f.User(t, "bob").Groups, []string{"staff"})
	f.logs("User.Read")
	contains(t, f.elsewhere().press("bob").Body, "not set up to match")
	f.Clock.Advance(outageGrace)
	equal(t, "the lapse after the grace", f.rechecked("bob"), "outage")
}

func TestMoreGroupsThanSidekeyKeepsAreRefusedWithTheCause(t *testing.T) {
	f, entra := federateWithVendor(t, "entra", upstreamtest.StartEntra)
	entra.SetGroups("bob", objectIDs(250)...)
	contains(t, f.press("bob").Body, "has 250 groups; the limit is 100")
	f.logs("has 250 groups; the limit is 100")
}

func TestGoogleWorksFromItsIssuerClientAndSecret(t *testing.T) {
	f, google := federateWithVendor(t, "google", upstreamtest.StartGoogle, onlyExample)
	google.EnableSessionAge()
	f.claimsOf("bob") // The first consent is used up.
	equal(t, "the lapse", f.nextRecheck("bob@example.com"), "")
	claims := f.claimsOf("bob")
	equal(t, "the claims", []any{claims["preferred_username"], claims["given_name"], claims["picture"], f.ageOf(claims)},
		[]string{"bob@example.com", "Bob", "https://pictures.example/bob", "unknown"})
	bob := f.User(t, "bob@example.com")
	bob.Name = "bob"
	check(t, f.update(bob))
	f.enrolsAndLeaves(google.Disable)
}

func TestAPersonalGoogleAccountDoesNotOwnACompanysAddress(t *testing.T) {
	f, google := federateWithVendor(t, "google", upstreamtest.StartGoogle, func(u *idp.Upstream) { u.TrustEmail, u.AssumeEmailVerified = true, true })
	alice := f.User(t, "alice")
	google.AddPersonal(upstreamtest.User{Name: "alice", Email: alice.Email})
	if claims := f.claimsOf("alice"); claims["sub"] == alice.ID || claims["email_verified"] == true {
		t.Errorf("a personal account got %v", claims)
	}
	google.Add(upstreamtest.User{Name: "carol", Email: "carol@gmail.com"})
	equal(t, "an address of Google's own", f.claimsOf("carol")["email_verified"], true)

	f.Restart(t, func(c *idp.Config) { onlyExample(&c.Upstreams[0]) })
	contains(t, f.elsewhere().press("alice").Body, "not allowed in here")
	f.logs("The claim hd does not show")
}

func TestADFSWorksFromItsIssuerClientAndSecret(t *testing.T) {
	f, adfs := federateWithVendor(t, "adfs", upstreamtest.StartADFS)
	equal(t, "the level for max_age", f.claimsOf("bob", "max_age", "60")["trust_level"], 1)
	f.enrolsAndLeaves(adfs.Disable)
}

func TestADFSGivesClaimsByItsRulesAndItsRefreshTokenEnds(t *testing.T) {
	f, adfs := federateWithVendor(t, "adfs", upstreamtest.StartADFS, onlyExample, func(u *idp.Upstream) {
		u.Scopes, u.AssumeEmailVerified = []string{"allatclaims"}, true
	})
	adfs.IssueClaims("group")
	p := f.selfEnroll("bob")
	equal(t, "the lapse", f.nextRecheck("bob"), "")
	claims := f.scan(p).Claims
	equal(t, "the claims", []any{claims["email"], claims["given_name"], claims["groups"]},
		[]any{"bob@example.com", "Bob", []string{"staff"}})

	adfs.ExpireRefreshTokens()
	f.Clock.Advance(8 * time.Hour)
	equal(t, "the lapse when the refresh token has ended", f.rechecked("bob"), "")
	f.Clock.Advance(7 * day)
	equal(t, "the lapse after sign_in_every", f.rechecked("bob"), "must_sign_in")
}

func TestAnotherProviderIsFittedByTheAdmin(t *testing.T) {
	generic := func(u *idp.Upstream) { u.Provider = "generic" }
	t.Run("userinfo", func(t *testing.T) {
		f, _ := federateWithVendor(t, "adfs", upstreamtest.StartADFS, generic, func(u *idp.Upstream) { u.Claims.Username = "upn" })
		contains(t, f.elsewhere().press("bob").Body, "not set up to match")
		f.logs("userinfo: false")
		f.Restart(t, func(c *idp.Config) { c.Upstreams[0].Userinfo = new(false) })
		equal(t, "the user", f.claimsOf("bob")["preferred_username"], "bob")
	})
	t.Run("auth_params", func(t *testing.T) {
		f, google := federateWithVendor(t, "google", upstreamtest.StartGoogle, generic, func(u *idp.Upstream) {
			u.AuthParams = map[string]string{"access_type": "offline", "max_age": "", "hd": "a&b=c"}
		})
		f.selfEnroll("bob")
		equal(t, "the prompt of the app", google.LastRequest().Get("prompt"), "login")
		equal(t, "the age", f.ageOf(f.claimsOf("bob")), "unknown")
		asked := google.LastRequest()
		equal(t, "the parameters", []any{asked.Get("hd"), asked.Has("max_age")}, []any{"a&b=c", false})
		google.Disable("bob")
		equal(t, "the lapse", f.nextRecheck("bob@example.com"), "must_sign_in")
	})
}
