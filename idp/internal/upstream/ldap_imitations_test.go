package upstream_test

import (
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

// These rules imitate FreeIPA's default permissions (managed_permissions in ipaserver/plugins/user.py).
const (
	// No permission there names entryUUID.
	ipaHidesEntryUUID = "access to attrs=entryUUID by * none"
	// "Read User Kerberos Attributes", "Read User IPA Attributes" and "Read User Membership" need a bind.
	ipaNeedsABind = "access to attrs=krbPrincipalName,krbPrincipalExpiration,nsAccountLock,ipaUniqueID,memberOf,mail" +
		" by users read"
	// "Read User Standard Attributes" does not.
	ipaShowsTheRest = "access to * by * read"
)

func imitateFreeIPA(t *testing.T) *upstreamtest.Slapd {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Imitate("389 Project", ipaHidesEntryUUID, ipaNeedsABind, ipaShowsTheRest)
	for _, u := range []upstreamtest.User{alice, bob} {
		slapd.Add(u)
		// Users have the class ipaObject (ipaUserObjectClasses in install/share/bootstrap-template.ldif).
		slapd.Set(u.Name, "objectClass", "inetOrgPerson", "extensibleObject", "ipaObject")
		slapd.Set(u.Name, "ipaUniqueID", "id-of-"+u.Name)
		slapd.Set(u.Name, "krbPrincipalName", u.Name+"@EXAMPLE.COM")
	}
	return slapd
}

func TestFreeIPAsLeaversAreGone(t *testing.T) {
	slapd := imitateFreeIPA(t)
	d := directory(t, slapd.Config())
	id := login(t, d, "alice", nil)
	if id.Subject != "id-of-alice" {
		t.Errorf("the subject is %s", id.Subject)
	}
	wantGroups(t, login(t, d, "bob", nil))
	wantWarnings(t, d, "group_base_dn", "id_attribute: ipaUniqueID")
	for _, values := range [][3]string{
		{"nsAccountLock", "TRUE", "FALSE"},
		{"krbPrincipalExpiration", "20200101000000Z", "29990101000000Z"},
		// The epoch means never (ipapwd_pre_bind in daemons/ipa-slapi-plugins/ipa-pwd-extop/prepost.c).
		{"krbPrincipalExpiration", "20200101000000Z", "19700101000000Z"},
	} {
		slapd.Set("alice", values[0], values[1])
		recheck(t, d, &id, upstream.ErrGone)
		slapd.Set("alice", values[0], values[2])
		recheck(t, d, &id, nil)
	}

	slapd.Set("alice", "nsAccountLock", "TRUE")
	for _, attribute := range []string{"", "uid"} {
		anonymous := directory(t, slapd.Config(), func(c *idp.Upstream) {
			c.BindDN, c.BindPassword, c.IDAttribute = "", "", attribute
		})
		wantSetupEverywhere(t, anonymous, id, "Read User Kerberos Attributes")
		id.Subject = "alice"
	}
}

func TestFreeIPAsStoredSubjectsAndHiddenGroups(t *testing.T) {
	slapd := imitateFreeIPA(t)
	slapd.SetRules(ipaNeedsABind, ipaShowsTheRest)
	stored := login(t, directory(t, slapd.Config(), func(c *idp.Upstream) { c.IDAttribute = "entryUUID" }), "alice", nil)
	d := directory(t, slapd.Config())
	if login(t, d, "alice", nil).Subject != stored.Subject || recheck(t, d, &stored, nil).Subject != stored.Subject {
		t.Error("a user who was known by entryUUID has another subject")
	}
	for _, hidden := range []string{"memberOf", "memberOf,member"} {
		slapd.SetRules("access to attrs="+hidden+" by * none", ipaShowsTheRest)
		wantSetupEverywhere(t, d, stored, "Read User Membership")
	}
}

// FreeIPA copies each user to cn=compat, with no status (install/updates/80-schema_compat.update).
func TestFreeIPAsCompatTreeHoldsNoUsers(t *testing.T) {
	slapd := imitateFreeIPA(t)
	const compat = "cn=compat," + exampleDN
	slapd.AddEntry(compat, map[string][]string{"objectClass": {"organizationalRole"}})
	slapd.AddEntry("uid=alice,"+compat, map[string][]string{
		"objectClass": {"account", "simpleSecurityObject"}, "userPassword": {upstreamtest.Password},
	})
	c := slapd.Config()
	c.Filter, c.IDAttribute = "(uid={name})", "uid"
	id := login(t, directory(t, c), "alice", nil)
	wantGroups(t, recheck(t, directory(t, c), &id, nil), alice.Groups...)
	c.BaseDN = compat
	wantSetupEverywhere(t, directory(t, c), id, "cn=users,cn=accounts")
}

// lldap calls itself LLDAP (crates/ldap/src/search.rs). It shows an account only itself and its own groups,
// unless that is in one of three groups (crates/access-control/src/lib.rs).
func TestLLDAPsLostRightIsNoDepartureButItsLastUsersIs(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Imitate("LLDAP",
		`access to filter=(objectClass=person) by self read by group="cn=lldap_strict_readonly,ou=groups,`+exampleDN+`" read`,
		"access to * by users read")
	slapd.Add(upstreamtest.User{Name: "sidekey", Groups: []string{"lldap_strict_readonly"}})
	slapd.Add(alice)
	d := directory(t, slapd.Config(), asUser("sidekey"))
	id := login(t, d, "alice", nil)
	wantWarnings(t, d)

	slapd.SetGroups("sidekey")
	wantSetupEverywhere(t, d, id, "lldap_strict_readonly")
	slapd.SetGroups("sidekey", "lldap_strict_readonly")
	recheck(t, d, &id, nil)
	slapd.Remove("alice")
	recheck(t, d, &id, upstream.ErrGone)
}
