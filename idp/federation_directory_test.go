package idp_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

// One test tells the whole story, since a domain takes seconds to make.
func TestAnActiveDirectoryUserEnrolsAndLeavesForGood(t *testing.T) {
	var samba *upstreamtest.Samba
	f := federate(t, func(c *idp.Config) {
		samba = upstreamtest.StartSamba(t)
		withUpstream(samba.Config(), func(u *idp.Upstream) {
			u.NestedGroups, u.AllowedGroups = true, []string{"Domain Users"}
		})(c)
	})
	entry := samba.DN("bob")
	samba.Add(upstreamtest.User{Name: "bob", Email: "bob@example.com", Groups: []string{"ops"}})
	samba.Join("staff", samba.DN("ops"))
	samba.AddEntry(samba.DN("contact"), map[string][]string{"objectClass": {"contact"}, "mail": {"bob@example.com"}})
	samba.AddComputer("PC1")

	address, _ := f.button(f.open())
	contains(t, f.typePassword(address, "PC1$", upstreamtest.Password).Body, "name or password is wrong")
	samba.Set(entry, "pwdLastSet", "0")
	contains(t, f.typePassword(address, "bob", "wrong").Body, "name or password is wrong")
	for range 6 {
		contains(t, f.typePassword(address, "bob", upstreamtest.Password).Body, "must change your password")
	}
	samba.Set(entry, "pwdLastSet", "-1")

	bob := f.selfEnroll(`CORP\bob`)
	claims := f.scan(bob).Claims
	equal(t, "the claims", []any{claims["preferred_username"], claims["groups"]},
		[]any{"bob", []string{"Domain Users", "Users", "ops", "staff"}})
	equal(t, "the user with a contact's address", f.claimsOf("bob@example.com")["sub"], claims["sub"])

	for _, change := range [][3]string{{"userAccountControl", "514", "512"}, {"accountExpires", "132000000000000000", "0"}} {
		samba.Set(entry, change[0], change[1])
		equal(t, "the lapse by "+change[0], f.nextRecheck("bob"), "gone")
		samba.SetReaders()
		equal(t, "a leaver's lapse in a hardened domain", f.nextRecheck("bob"), "gone")
		refusedAs(t, f.tryScan(bob), "upstream_required")
		samba.SetReaders(upstreamtest.SambaService)
		samba.Set(entry, change[0], change[2])
		equal(t, "the lapse after a return", f.nextRecheck("bob"), "")
	}

	samba.SetReaders()
	equal(t, "the lapse within the grace", f.nextRecheck("bob"), "")
	equal(t, "the groups within the grace", f.scan(bob).Claims["groups"], claims["groups"])
	f.Clock.Advance(outageGrace)
	equal(t, "the lapse past the grace", f.rechecked("bob"), "outage")
}

func TestADomainBeforeANameGivesNoMoreTries(t *testing.T) {
	f, _ := federateWith(t, "slapd")
	address, _ := f.button(f.open())
	for _, name := range []string{"bob", "nobody"} {
		spellings := []string{name, `CORP\` + name, `other\ ` + name, `a\b\` + name + "@example.com", "corp＼" + name}
		race(len(spellings), func(i int) string { return f.typePassword(address, spellings[i], "wrong").Body })
		equal(t, "a sixth try for "+name, f.typePassword(address, `new\`+name, "wrong").Status, 429)
	}
	f.Clock.Advance(15 * time.Minute)
	equal(t, "later", f.claimsOf("bob")["preferred_username"], "bob")
}
