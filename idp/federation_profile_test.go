package idp_test

import (
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) setAttribute(name, attribute, value string) {
	u := w.User(w.t, name)
	check(w.t, users.SetAttribute(&u, attribute, value))
	check(w.t, w.update(u))
}

func TestTheScopeProfileReleasesTheStandardAttributesAlone(t *testing.T) {
	w := start(t)
	w.setAttribute("alice", "given_name", "Alice")
	w.setAttribute("alice", "department", "Sales")
	about := func(changes ...string) []any {
		tokens := w.anew().signIn(kiosk, changes...)
		info := succeeds(t, w.wiki.Userinfo(tokens.AccessToken))
		return []any{tokens.Claims["given_name"], info["given_name"], info["family_name"], info["department"]}
	}
	equal(t, "with profile", about("scope", "openid profile"), []any{"Alice", "Alice", nil, nil})
	equal(t, "without it", about("scope", "openid email"), []any{nil, nil, nil, nil})
	equal(t, "by name", about("scope", "openid", "claims", `{"userinfo":{"given_name":null,"department":null}}`),
		[]any{nil, "Alice", nil, nil})
}

func TestEveryProfileClaimComesFromAnUpstream(t *testing.T) {
	f, mock := federateWithMock(t)
	given := []any{
		"given_name", "Bob", "family_name", "B", "middle_name", "M", "nickname", "Bobby", "gender", "male", "birthdate", "0000-02-29",
		"profile", "https://a.example/bob", "picture", "https://a.example/bob.png", "website", "http://b.example", "zoneinfo", "Etc/GMT+1", "locale", "en-GB",
	}
	equal(t, "the claims in the test", len(given)/2, len(users.ProfileClaims))
	mock.Play(asBob(given...))
	claims := f.claimsOf("bob")
	for i := 0; i < len(given); i += 2 {
		equal(t, given[i].(string), claims[given[i].(string)], given[i+1])
	}
}

func TestAttributesFollowTheUpstreamUnlessAnAdminSetThem(t *testing.T) {
	f, mock := federateWithMock(t, func(u *idp.Upstream) { u.Claims.Nickname = "login" })
	signInWith := func(claims ...any) map[string]string {
		mock.Play(asBob(claims...))
		f.claimsOf("bob")
		return f.User(t, "bob").Attributes
	}
	equal(t, "at first", signInWith("given_name", []string{"Bob"}, "locale", "en_GB", "login", "b"),
		map[string]string{"given_name": "Bob", "locale": "en-GB", "nickname": "b"})
	f.setAttribute("bob", "given_name", "Robert")
	f.setAttribute("bob", "family_name", "B")
	equal(t, "after an admin's change", signInWith("given_name", "Rob", "locale", "fr"),
		map[string]string{"family_name": "B", "given_name": "Robert", "locale": "fr"})

	mock.Play(asBob())
	equal(t, "the lapse", f.nextRecheck("bob"), "")
	equal(t, "after a refresh that leaves the profile out", f.User(t, "bob").Attributes,
		map[string]string{"family_name": "B", "given_name": "Robert", "locale": "fr"})
	f.setAttribute("bob", "given_name", "")
	equal(t, "after the admin has cleared it", signInWith("given_name", "Rob"),
		map[string]string{"family_name": "B", "given_name": "Rob"})
}

func TestWhatCannotBeUsedIsLoggedWithItsCause(t *testing.T) {
	f, mock := federateWithMock(t)
	for cause, claims := range map[string][]any{
		"picture must be a web address":          {"picture", "javascript:alert(1)"},
		"locale must be a language tag":          {"locale", 5},
		"given_name is a list or an object":      {"given_name", map[string]string{"en": "Bob"}},
		"display name has 129 characters":        {"name", strings.Repeat("a", 129)},
		"has the control character U+000A":       {"family_name", "B\nlevel=ERROR"},
		"is not an e-mail address":               {"email", "bob"},
		"address belongs to the user alice":      {"email", "alice@example.com"},
		"the claim groups is only referred to":   {"_claim_names", map[string]string{"groups": "src1"}},
		"A group's name has 129 characters; the": {"groups", []string{strings.Repeat("g", 129)}},
	} {
		mock.Play(asBob(claims...))
		signedIn := strings.Contains(f.elsewhere().press("bob").Location, "code=")
		equal(t, "a sign-in when "+cause, signedIn, !strings.Contains(cause, "group"))
		f.logs(cause)
	}
	equal(t, "the attributes", f.User(t, "bob").Attributes, map[string]string{})
}

func TestAHugeClaimDoesNotStopAnEnrolment(t *testing.T) {
	f, mock := federateWithMock(t)
	huge := strings.Repeat("A", 60_000)
	mock.Play(asBob("picture", "data:image/jpeg;base64,"+huge, "nickname", huge, "name", huge,
		"phone_number", huge, "website", map[string]string{"data": huge}, "groups", []any{map[string]string{"name": huge}}))
	_, err := phone.SelfEnroll(t.Context(), f.Issuer, f.upstream.ID, func(start string) (string, error) {
		back, err := f.as("bob")(start)
		equal(t, "the address fits a proxy's buffer", len(back) < 3000, true)
		return back, err
	}, phone.Options{PIN: idptest.PIN})
	check(t, err)
	f.logs("picture has 60023 characters")
}

func TestAnAddressThatARecheckTakesAwayIsLogged(t *testing.T) {
	f, mock := federateWithMock(t)
	f.claimsOf("bob")
	mock.Play(asBob("email", nil))
	f.nextRecheck("bob")
	equal(t, "the address", f.User(t, "bob").Email, "")
	f.logs("has no claim email, as the last one had")
}

func TestGroupsThatCannotBeReadRefuseOnlyAUserWhoHasSome(t *testing.T) {
	f, mock := federateWithMock(t)
	unreadable := asBob("groups", []any{map[string]string{"name": "staff"}})
	mock.Play(unreadable)
	equal(t, "the groups", f.claimsOf("bob")["groups"], []string{})
	f.logs("the claim groups is no list of names")
	mock.Play(asBob("groups", []string{"staff"}))
	f.claimsOf("bob")

	mock.Play(unreadable)
	contains(t, f.elsewhere().press("bob").Body, "groups could not be read")
	equal(t, "the lapse", f.nextRecheck("bob"), "")
	equal(t, "the groups within the grace", f.User(t, "bob").Groups, []string{"staff"})
	f.Clock.Advance(outageGrace)
	equal(t, "the lapse after it", f.rechecked("bob"), "outage")
}
