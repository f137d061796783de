package upstream_test

import (
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const domainUsers = "CN=Domain Users,CN=Users," + upstreamtest.SambaDomain

func nested(c *idp.Upstream)    { c.NestedGroups = true }
func onlyStaff(c *idp.Upstream) { c.BaseDN = upstreamtest.SambaStaff }

// The steps share one domain, since it takes seconds to make. The last changes rights for good.
func TestActiveDirectory(t *testing.T) {
	t.Parallel()
	samba := upstreamtest.StartSamba(t)
	samba.Add(upstreamtest.User{Name: "alice", Email: alice.Email, Groups: []string{"a", "b", "c"}})
	samba.Add(bob)
	samba.Join("outer", samba.DN("a"))
	samba.Join("everyone at work", domainUsers)
	for _, step := range []struct {
		name string
		run  func(*testing.T, *upstreamtest.Samba)
	}{
		{"only users sign in", onlyUsersSignIn},
		{"a name may have this domain before it", aNameMayHaveItsDomain},
		{"a deleted user is gone", aDeletedUserIsGone},
		{"groups", primaryAndNestedGroupsCount},
		{"a refused bind says why", aRefusedBindSaysWhy},
		{"hardened", aHardenedDomainNamesTheMissingRight},
	} {
		t.Run(step.name, func(t *testing.T) { step.run(t, samba) })
	}
}

func onlyUsersSignIn(t *testing.T, samba *upstreamtest.Samba) {
	samba.AddEntry(samba.DN("contact"), map[string][]string{"objectClass": {"contact"}, "mail": {alice.Email}})
	samba.AddComputer("PC1")
	samba.Set(samba.DN("a"), "mail", alice.Email)
	for _, filter := range []string{samba.Config().Filter, "(|(mail={name})(sAMAccountName={name}))"} {
		d := directory(t, samba.Config(), func(c *idp.Upstream) { c.Filter = filter })
		login(t, d, alice.Email, nil)
		login(t, d, "PC1$", upstream.ErrWrongPassword)
		_, err := d.Lookup(t.Context(), "DC1$")
		wantError(t, err, upstream.ErrGone)
		wantWarnings(t, d)
	}
}

func aNameMayHaveItsDomain(t *testing.T, samba *upstreamtest.Samba) {
	d := directory(t, samba.Config(), onlyStaff)
	for _, name := range []string{`CORP\alice`, `corp\ALICE`, `corp.example.com\alice`} {
		if id := login(t, d, name, nil); id.Name != "alice" {
			t.Errorf("%s is %s", name, id.Name)
		}
	}
	for _, name := range []string{`OTHER\alice`, `\alice`, `CORP\`, `*\alice`, `CORP\ali*`, `CORP\CORP\alice`} {
		login(t, d, name, upstream.ErrWrongPassword)
	}
}

func aDeletedUserIsGone(t *testing.T, samba *upstreamtest.Samba) {
	leaver := upstreamtest.User{Name: "bob2"}
	samba.Add(leaver)
	d := directory(t, samba.Config(), onlyStaff)
	id := login(t, d, leaver.Name, nil)
	samba.Remove(leaver.Name)
	recheck(t, d, &id, upstream.ErrGone)
}

func primaryAndNestedGroupsCount(t *testing.T, samba *upstreamtest.Samba) {
	groups := func(name string, changes ...func(*idp.Upstream)) upstream.Identity {
		return login(t, directory(t, samba.Config(), changes...), name, nil)
	}
	wantGroups(t, groups("alice", onlyStaff), "Domain Users", "a", "b", "c")
	wantGroups(t, groups("bob", func(c *idp.Upstream) { c.AllowedGroups = []string{"Domain Users"} }), "Domain Users")
	wantGroups(t, groups("alice", nested), "Domain Users", "Users", "a", "b", "c", "everyone at work", "outer")
	wantGroups(t, groups("bob", nested, func(c *idp.Upstream) { c.GroupBaseDN = upstreamtest.SambaStaff }),
		"everyone at work")

	inChain := func(c *idp.Upstream) { c.GroupFilter = "(member:1.2.840.113556.1.4.1941:={dn})" }
	wantGroups(t, groups("alice", inChain), "Domain Users", "Users", "a", "b", "c", "everyone at work", "outer")
	wantGroups(t, groups("bob", inChain, onlyStaff), "everyone at work")
	for filter, want := range map[string][]string{"(member={dn})": {"Domain Users", "a", "b", "c"}, "(&(cn=a)(Member={dn}))": {"a"}} {
		wantGroups(t, groups("alice", func(c *idp.Upstream) { c.GroupFilter = filter }), want...)
	}

	// Windows sends a long list in ranges unasked. Samba does so only on request.
	wantGroups(t, groups("alice", func(c *idp.Upstream) { c.Claims.Groups = "memberOf;range=0-0" }),
		"Domain Users", "a", "b", "c")
}

func aRefusedBindSaysWhy(t *testing.T, samba *upstreamtest.Samba) {
	d := directory(t, samba.Config())
	id := login(t, d, "bob", nil)
	refused := func(want error) {
		t.Helper()
		login(t, d, "bob", want)
		_, err := d.Login(t.Context(), "bob", "hunter2", unlimited)
		wantError(t, err, upstream.ErrWrongPassword)
		recheck(t, d, &id, nil)
	}
	samba.Set(samba.DN("bob"), "pwdLastSet", "0")
	refused(upstream.ErrPasswordMustChange)
	wantSetup(t, directory(t, samba.Config(), func(c *idp.Upstream) {
		c.BindDN, c.BindPassword = samba.DN("bob"), upstreamtest.Password
	}).Ping(t.Context()), "must be changed")
	samba.Set(samba.DN("bob"), "pwdLastSet", "-1")
	samba.Set(samba.DN("bob"), "logonHours", strings.Repeat("\x00", 21))
	refused(upstream.ErrNotAllowed)
	samba.Set(samba.DN("bob"), "logonHours")
	samba.AgePassword("bob")
	refused(upstream.ErrPasswordExpired)
	samba.Set(samba.DN("bob"), "pwdLastSet", "0")
	samba.Set(samba.DN("bob"), "pwdLastSet", "-1")

	plain := func(c *idp.Upstream) { c.URL = samba.PlainURL }
	wantSetupEverywhere(t, directory(t, samba.Config(), plain), id, "start_tls")
	login(t, directory(t, samba.Config(), plain, func(c *idp.Upstream) { c.StartTLS = true }), "bob", nil)
	for cure, change := range map[string]func(*idp.Upstream){
		"set bind_dn": func(c *idp.Upstream) { c.BindDN, c.BindPassword = "", "" },
		"ca_file":     func(c *idp.Upstream) { c.CAFile = "" },
		"base_dn":     func(c *idp.Upstream) { c.BaseDN = "DC=other,DC=com" },
		"port 636":    func(c *idp.Upstream) { c.URL += ":389" },
	} {
		wantSetupEverywhere(t, directory(t, samba.Config(), change), id, cure)
	}
}

func aHardenedDomainNamesTheMissingRight(t *testing.T, samba *upstreamtest.Samba) {
	// These are the GUIDs of a property set and of two attributes, from Active Directory's schema.
	const (
		accountRestrictions = "4c164200-20c0-11d0-a768-00aa006e0529"
		memberOf            = "bf967991-0de6-11d0-a285-00aa003049e2"
		member              = "bf9679c0-0de6-11d0-a285-00aa003049e2"
	)
	d := directory(t, samba.Config(), onlyStaff)
	byGroup := directory(t, samba.Config(), func(c *idp.Upstream) {
		c.Filter = "(&(sAMAccountName={name})(memberOf=" + samba.DN("a") + "))"
	})
	id := login(t, d, "alice", nil)

	samba.SetReaders()
	wantSetupEverywhere(t, d, id, "Read account restrictions")
	recheck(t, byGroup, &id, upstream.ErrSetup)
	_, err := byGroup.Check(t.Context())
	wantSetup(t, err, "Pre-Windows 2000 Compatible Access")
	samba.SetReaders(upstreamtest.SambaService)
	wantWarnings(t, directory(t, samba.Config()))
	wantGroups(t, recheck(t, byGroup, &id, nil), "Domain Users", "a", "b", "c")

	samba.SetReaders()
	samba.Delegate(upstreamtest.SambaStaff, "OA;CI;RP;"+accountRestrictions+";")
	wantSetupEverywhere(t, d, id, "Read memberOf")
	recheck(t, byGroup, &id, upstream.ErrSetup)
	// What is hidden passes a test that it is absent.
	samba.Add(upstreamtest.User{Name: "bob3", Groups: []string{"leavers"}})
	samba.Delegate(samba.DN("leavers"), "OD;;RP;"+member+";")
	login(t, directory(t, samba.Config(), onlyStaff, func(c *idp.Upstream) {
		c.Filter, c.GroupFilter = "(&(sAMAccountName={name})(!(memberOf="+samba.DN("leavers")+")))", "(member={dn})"
	}), "bob3", upstream.ErrSetup)
	samba.Remove("bob3")
	wantGroups(t, login(t, d, "bob", nil), "Domain Users")
	samba.Delegate(upstreamtest.SambaStaff, "OA;CI;RP;"+memberOf+";")
	wantGroups(t, recheck(t, d, &id, nil), "Domain Users", "a", "b", "c")
	wantWarnings(t, d)
	_, err = directory(t, samba.Config()).Check(t.Context())
	wantSetup(t, err, "CN=Users")

	samba.Delegate(samba.DN("a"), "OD;;RP;"+member+";")
	wantSetupEverywhere(t, directory(t, samba.Config(), onlyStaff, nested), id, "read the groups")

	samba.Delegate(domainUsers, "D;;RP;;")
	if now := recheck(t, d, &id, nil); len(now.Warnings) != 1 || !strings.Contains(now.Warnings[0], "primary group") {
		t.Errorf("the warnings are %q", now.Warnings)
	}
	wantSetupEverywhere(t, directory(t, samba.Config(), onlyStaff, func(c *idp.Upstream) {
		c.AllowedGroups = []string{"Domain Users"}
	}), id, "primary group")

	// The service account sees only itself here, and is named as the recipe names it.
	alone := directory(t, samba.Config(), onlyStaff, func(c *idp.Upstream) { c.BindDN, c.BindPassword = "bob@corp.example.com", upstreamtest.Password })
	samba.Remove("alice")
	recheck(t, alone, &id, upstream.ErrSetup)
}
