package upstream_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const (
	exampleDN = "dc=example,dc=com"
	serviceDN = "cn=sidekey," + exampleDN
)

var bob = upstreamtest.User{Name: "bob", Email: "bob@example.com"}

func directory(t *testing.T, c idp.Upstream, changes ...func(*idp.Upstream)) *upstream.Directory {
	t.Helper()
	for _, change := range changes {
		change(&c)
	}
	return open(t, c).(*upstream.Directory)
}

func login(t *testing.T, d *upstream.Directory, name string, want error) upstream.Identity {
	t.Helper()
	id, err := d.Login(t.Context(), name, upstreamtest.Password, unlimited)
	wantError(t, err, want)
	return id
}

func wantSetup(t *testing.T, err error, cure string) {
	t.Helper()
	if wantError(t, err, upstream.ErrSetup); !strings.Contains(err.Error(), cure) {
		t.Errorf("%q is missing from: %v", cure, err)
	}
}

// wantSetupEverywhere expects one mistake from a user's recheck, sign-in and lookup, and from the admin's check.
func wantSetupEverywhere(t *testing.T, d *upstream.Directory, id upstream.Identity, cure string) {
	t.Helper()
	_, err := d.Recheck(t.Context(), id.Subject, "")
	wantSetup(t, err, cure)
	_, err = d.Login(t.Context(), id.Name, upstreamtest.Password, unlimited)
	wantSetup(t, err, cure)
	_, err = d.Lookup(t.Context(), id.Name)
	wantSetup(t, err, cure)
	_, err = d.Check(t.Context())
	wantSetup(t, err, cure)
}

// wantWarnings expects Check to pass, with one warning for each of these texts.
func wantWarnings(t *testing.T, d *upstream.Directory, want ...string) {
	t.Helper()
	got, err := d.Check(t.Context())
	wantError(t, err, nil)
	if len(got) != len(want) {
		t.Fatalf("the warnings are %q, want %q", got, want)
	}
	for i := range want {
		if !strings.Contains(got[i], want[i]) {
			t.Errorf("%q is missing from: %s", want[i], got[i])
		}
	}
}

func TestOnlyTheRightNameAndPasswordSignIn(t *testing.T) {
	const right = upstreamtest.Password
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	for _, name := range []string{"b(o)b*", "carol", "dave"} {
		slapd.Add(upstreamtest.User{Name: name, Email: "shared@example.com", Groups: []string{"x, y"}})
	}
	c := slapd.Config()
	c.URL, c.StartTLS, c.GroupFilter = slapd.PlainURL, true, "(member={dn})"
	u := open(t, c).(upstream.PasswordChecker)
	for _, typed := range [][2]string{
		{"alice", "hunter2"}, {"alice", ""}, {"", right}, {"nobody", right}, {"ali*", right}, {"alice)(uid=*", right}, {"shared@example.com", right},
	} {
		_, err := u.Login(t.Context(), typed[0], typed[1], unlimited)
		wantError(t, err, upstream.ErrWrongPassword)
	}
	id, err := u.Login(t.Context(), " B(o)b* ", right, unlimited)
	wantError(t, err, nil)
	wantGroups(t, id, "x, y")
	wantGroups(t, recheck(t, open(t, slapd.Config()), &id, nil), "x, y")
}

func TestARecheckFollowsARenameAndHoldsToTheConfig(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	c := slapd.Config()
	id := mustSignIn(t, open(t, c))
	slapd.Rename("alice", "alice2")
	c.GroupBaseDN = "ou=other," + c.BaseDN
	now := recheck(t, open(t, c), &id, nil)
	if wantGroups(t, now); now.Name != "alice2" {
		t.Errorf("got %+v", now)
	}
	c.Filter = "(&(uid={name})(employeeType=staff))"
	recheck(t, open(t, c), &id, upstream.ErrGone)
}

func TestActiveDirectorysAttributesAreRead(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	slapd.Set("alice", "objectGUID", "\x00\x28\x2a\xff\x04\x05\x06\x07\x08\x09\x0a\x0b\x0c\x0d\x0e\x5c")
	c := slapd.Config()
	c.IDAttribute = "objectGUID"
	u := open(t, c)
	id := mustSignIn(t, u)
	if id.Subject != "ff2a2800-0504-0706-0809-0a0b0c0d0e5c" {
		t.Errorf("the subject is %s", id.Subject)
	}
	for _, values := range [][3]string{{"userAccountControl", "514", "512"}, {"accountExpires", "132000000000000000", "9223372036854775807"}} {
		slapd.Set("alice", values[0], values[1])
		recheck(t, u, &id, upstream.ErrGone)
		_, err := signIn(t, u)
		wantError(t, err, upstream.ErrGone)
		slapd.Set("alice", values[0], values[2])
		recheck(t, u, &id, nil)
	}
}

func TestAProfileComesFromTheUsualAttributesOrTheAdminsOwn(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	for attribute, value := range map[string]string{
		"givenName": "Alice", "sn": "A", "preferredLanguage": "en-GB;q=0.9, da;q=0.8", "title": "Al",
		"labeledURI": "https://example.com/alice Home page", "jpegPhoto": "\xff\xd8\xff\xe0",
	} {
		slapd.Set("alice", attribute, value)
	}
	id := login(t, directory(t, slapd.Config()), "alice", nil)
	usual := map[string]string{"family_name": "A", "given_name": "Alice", "locale": "en-GB", "website": "https://example.com/alice"}
	if !maps.Equal(id.Attributes, usual) || len(id.Warnings) > 0 {
		t.Errorf("got %v and the warnings %q", id.Attributes, id.Warnings)
	}
	d := directory(t, slapd.Config(), func(c *idp.Upstream) {
		c.Claims.GivenName, c.Claims.Picture, c.Claims.Locale = "title", "jpegPhoto", "absent"
	})
	id = recheck(t, d, &id, nil)
	if !maps.Equal(id.Attributes, map[string]string{"family_name": "A", "given_name": "Al", "website": "https://example.com/alice"}) {
		t.Errorf("got %v", id.Attributes)
	}
	wantWarnings(t, d, "claims.locale", "jpegPhoto is not text")
}

func TestAnExpiredPasswordIsToldOnlyToWhoeverKnowsIt(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	slapd.AddEntry("cn=policy,"+exampleDN, map[string][]string{
		"objectClass": {"organizationalRole", "pwdPolicy"}, "pwdAttribute": {"userPassword"}, "pwdMaxAge": {"86400"},
	})
	slapd.Set("alice", "pwdPolicySubentry", "cn=policy,"+exampleDN)
	slapd.Set("alice", "pwdChangedTime", "20200101000000Z")
	d := directory(t, slapd.Config())
	login(t, d, "alice", upstream.ErrPasswordExpired)
	_, err := d.Login(t.Context(), "alice", "hunter2", unlimited)
	wantError(t, err, upstream.ErrWrongPassword)
}
