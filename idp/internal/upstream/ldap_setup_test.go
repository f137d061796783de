package upstream_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

func TestAMisconfiguredDirectoryIsNoDepartureAndNamesTheCure(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	id := mustSignIn(t, open(t, slapd.Config()))
	wantWarnings(t, directory(t, slapd.Config()))
	for _, tc := range []struct {
		cure   string
		change func(*idp.Upstream)
	}{
		{"check bind_dn and bind_password", func(c *idp.Upstream) { c.BindPassword = "hunter2" }},
		{"base_dn ou=missing", func(c *idp.Upstream) { c.BaseDN = "ou=missing," + c.BaseDN }},
		{"set bind_dn", func(c *idp.Upstream) { c.BindDN, c.BindPassword = "", "" }},
		{"set ca_file", func(c *idp.Upstream) { c.CAFile = "" }},
		{"set ca_file", func(c *idp.Upstream) { c.CAFile, c.URL, c.StartTLS = "", slapd.PlainURL, true }},
		{"in url", func(c *idp.Upstream) { c.URL = strings.Replace(c.URL, "127.0.0.1", "localhost", 1) }},
		{"ou=missing", func(c *idp.Upstream) { c.GroupFilter, c.GroupBaseDN = "(member={dn})", "ou=missing,"+c.BaseDN }},
		{"id_attribute", func(c *idp.Upstream) { c.IDAttribute = "employeeNumber" }},
		{"remove nested_groups", func(c *idp.Upstream) { c.NestedGroups = true }},
	} {
		t.Run(tc.cure, func(t *testing.T) { wantSetupEverywhere(t, directory(t, slapd.Config(), tc.change), id, tc.cure) })
	}
	slapd.SetRules("security simple_bind=128")
	wantSetupEverywhere(t, directory(t, slapd.Config(), func(c *idp.Upstream) { c.URL = slapd.PlainURL }), id, "start_tls")
}

func TestNestedGroupsTakeNoOtherSourceOfGroups(t *testing.T) {
	_, err := idp.Config{Issuer: "http://localhost", Upstreams: []idp.Upstream{{
		ID: "corp", Type: "ldap", URL: "ldap://localhost", BaseDN: exampleDN, NestedGroups: true, GroupFilter: "(member={dn})",
	}}}.Resolve()
	if err == nil || !strings.Contains(err.Error(), "nested_groups finds the groups itself") {
		t.Errorf("got %v", err)
	}
}

func TestTheCheckFindsWhatWouldShutUsersOut(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	wantWarnings(t, directory(t, slapd.Config()), "No entry under")
	slapd.Add(upstreamtest.User{Name: "bob"})
	wantWarnings(t, directory(t, slapd.Config()), "set group_filter")
	wantWarnings(t, directory(t, slapd.Config(), func(c *idp.Upstream) { c.AllowedGroups = []string{"staff"} }),
		"none of allowed_groups")
	slapd.Set("bob", "userAccountControl", "512")
	_, err := directory(t, slapd.Config(), func(c *idp.Upstream) { c.IDAttribute = "userAccountControl" }).Check(t.Context())
	wantSetup(t, err, "search by")
}

func TestWhatOpenLDAPHidesIsNotTakenForAbsent(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	slapd.Add(bob)
	byMemberOf := directory(t, slapd.Config())
	bySearch := directory(t, slapd.Config(), func(c *idp.Upstream) {
		c.GroupFilter, c.GroupBaseDN = "(member={dn})", "ou=groups,"+exampleDN
	})
	id := login(t, byMemberOf, "alice", nil)
	wantGroups(t, login(t, byMemberOf, "bob", nil))
	wantGroups(t, login(t, bySearch, "bob", nil))

	slapd.Set("alice", "pwdAccountLockedTime", "000001010000Z")
	recheck(t, byMemberOf, &id, upstream.ErrGone)
	slapd.SetRules("access to attrs=pwdAccountLockedTime by * none")
	_, err := byMemberOf.Recheck(t.Context(), id.Subject, "")
	wantSetup(t, err, "pwdAccountLockedTime")
	slapd.Set("alice", "pwdAccountLockedTime")

	slapd.SetRules("access to attrs=memberOf by * none")
	wantSetupEverywhere(t, byMemberOf, id, "memberOf")
	wantGroups(t, recheck(t, bySearch, &id, nil), alice.Groups...)
	for _, hidden := range []string{
		"attrs=member", "attrs=member,memberOf", `dn.children="ou=groups,` + exampleDN + `"`,
		`dn.children="ou=groups,` + exampleDN + `" attrs=cn`,
	} {
		slapd.SetRules("access to " + hidden + " by * none")
		wantSetupEverywhere(t, bySearch, id, "read the groups")
	}
}

func TestAnAccountThatSeesNoUsersFindsNoLeavers(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(upstreamtest.User{Name: "sidekey"})
	slapd.Add(bob)
	d := directory(t, slapd.Config())
	id := login(t, d, "bob", nil)
	slapd.SetRules(`access to dn.children="` + exampleDN + `" by self read`)
	wantSetupEverywhere(t, d, id, "right to read")

	slapd.SetRules(`access to filter=(objectClass=person) by self read`, "access to * by users read")
	wantSetupEverywhere(t, directory(t, slapd.Config(), asUser("sidekey")), id, "right to read")
}

func TestASearchLimitOrAUserWithNoIDHidesNoLeaver(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	for i := range 7 {
		slapd.Add(upstreamtest.User{Name: fmt.Sprint("user", i)})
	}
	slapd.Set("user5", "employeeNumber", "5")
	slapd.Set("user6", "employeeNumber", "6")
	d := directory(t, slapd.Config(), func(c *idp.Upstream) { c.IDAttribute = "employeeNumber" })
	id := login(t, d, "user6", nil)
	slapd.Remove("user6")
	for _, limit := range []string{"", "limits users size=1"} {
		slapd.SetRules(limit)
		recheck(t, d, &id, upstream.ErrGone)
		login(t, d, "user6", upstream.ErrWrongPassword)
	}
}

func asUser(name string) func(*idp.Upstream) {
	return func(c *idp.Upstream) { c.BindDN, c.BindPassword = "uid="+name+","+exampleDN, upstreamtest.Password }
}

func TestOnlySambasOwnAuthorityNeedsNoHostName(t *testing.T) {
	const sambas = "Samba - temporary autogenerated CA certificate"
	slapd := upstreamtest.StartSlapd(t)
	c, tomorrow := slapd.Config(), time.Now().Add(24*time.Hour)
	c.CAFile = slapd.UseCertificateLikeSambas(sambas, tomorrow)
	d := directory(t, c)
	wantError(t, d.Ping(t.Context()), nil)
	wantSetup(t, directory(t, c, func(c *idp.Upstream) { c.CAFile = "" }).Ping(t.Context()), "ca_file")

	slapd.UseCertificateLikeSambas(sambas, tomorrow)
	wantSetup(t, d.Ping(t.Context()), "set ca_file")
	slapd.UseCertificateLikeSambas(sambas, time.Now().Add(-time.Hour))
	wantSetup(t, directory(t, c).Ping(t.Context()), "renew")
	slapd.UseCertificateLikeSambas("Another authority", tomorrow)
	d = directory(t, c)
	wantSetup(t, d.Ping(t.Context()), "in url")

	// A program that embeds Sidekey has Go's default. The certificate is new, since Go caches those it has parsed.
	slapd.UseCertificateLikeSambas(sambas, tomorrow)
	t.Setenv("GODEBUG", "x509negativeserial=0")
	wantSetup(t, d.Ping(t.Context()), "x509negativeserial=1")
	if _, err := c.Roots(); err == nil || !strings.Contains(err.Error(), "x509negativeserial=1") {
		t.Errorf("got %v", err)
	}
}

func TestAHiddenAttributeOfTheAdminsChoiceIsNotNoGroups(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(alice)
	d := directory(t, slapd.Config(), func(c *idp.Upstream) { c.Claims.Groups = "businessCategory" })
	wantGroups(t, login(t, d, "alice", nil))
	slapd.Set("alice", "businessCategory", "staff")
	id := login(t, d, "alice", nil)
	slapd.SetRules("access to attrs=businessCategory by * none")
	wantSetupEverywhere(t, d, id, "businessCategory")
}
