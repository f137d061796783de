package idp_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

func TestKeycloak(t *testing.T) {
	t.Parallel()
	keycloak := upstreamtest.StartKeycloak(t)
	withRealm := func(t *testing.T, changes ...func(*idp.Upstream)) (f federation, realm *upstreamtest.Realm) {
		f = federate(t, named, func(c *idp.Config) {
			realm = keycloak.Realm(t, c.Issuer+"/upstream/keycloak/callback")
			realm.Add(namedBob)
			withUpstream(realm.Config(), changes...)(c)
		})
		return f, realm
	}
	// Keycloak's clock cannot be moved, so these wait until a short session has idled out. Its
	// idle time also limits how long a sign-in may take.
	const idle = 8 * time.Second
	idleOut := func() { time.Sleep(idle + 2*time.Second) }

	t.Run("a user enrols, is rechecked and leaves", func(t *testing.T) {
		f, realm := withRealm(t, onlyExample)
		realm.MapGroups(false)
		claims := f.claimsOf("bob", "max_age", "60")
		equal(t, "the claims", []any{claims["given_name"], claims["family_name"], claims["email_verified"], claims["groups"]},
			[]any{"Bob", "B", true, []string{"staff"}})
		realm.SetGroups("bob", "ops")
		equal(t, "the lapse", f.nextRecheck("bob"), "")
		equal(t, "the groups", f.User(t, "bob").Groups, []string{"ops"})
		f.enrolsAndLeaves(realm.Disable)
	})
	t.Run("an offline token outlasts the session", func(t *testing.T) {
		f, realm := withRealm(t)
		realm.SetSessionIdle(idle)
		f.selfEnroll("bob")
		idleOut()
		equal(t, "the lapse", f.nextRecheck("bob"), "")
		realm.Remove("bob")
		equal(t, "the lapse of a leaver", f.nextRecheck("bob"), "must_sign_in")
	})
	t.Run("a session that idles out shuts nobody out", func(t *testing.T) {
		f, realm := withRealm(t, func(u *idp.Upstream) { u.OfflineAccess = new(false) })
		realm.SetSessionIdle(idle)
		p := f.selfEnroll("bob")
		idleOut()
		equal(t, "the lapse", f.nextRecheck("bob"), "")
		f.logs("the refresh token has reached the end of its life")
		f.scan(p)
		f.Clock.Advance(7 * day)
		equal(t, "the lapse after sign_in_every", f.rechecked("bob"), "must_sign_in")
	})
	t.Run("a mistake of set-up says so", func(t *testing.T) {
		f, realm := withRealm(t)
		realm.WithholdOfflineRole("bob")
		contains(t, f.elsewhere().press("bob").Body, "not set up to match")
		f.logs("realm role offline_access")
		realm.WithholdOfflineScope()
		contains(t, f.elsewhere().press("bob").Body, "not set up to match")
		f.logs("invalid_scope")
	})
	t.Run("upstream test finds it first", func(t *testing.T) {
		t.Parallel()
		realm := keycloak.Realm(t, callbackOf("keycloak"))
		realm.Add(namedBob)
		for _, m := range []mistake{
			flawless,
			{change: wrongSecret, says: "client_secret"},
			{change: wrongClient, says: "client_id"},
			{change: wrongID, says: callbackOf("wrong")},
			{change: staffOnly, signIn: true, says: "Group Membership mapper"},
			{change: func(u *idp.Upstream) { u.OfflineAccess = new(false) }, signIn: true, warning: true, says: "ends in 30m"},
		} {
			m.isFound(t, realm.Config())
		}
		realm.WithholdOfflineRole("bob")
		mistake{signIn: true, says: "realm role offline_access"}.isFound(t, realm.Config())
		realm.WithholdOfflineScope()
		mistake{says: "offline_access: false"}.isFound(t, realm.Config())
	})
}
