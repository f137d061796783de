package upstreamtest

import (
	"crypto/rand"
	"encoding/json"
	"net/http"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// Realm is a Keycloak realm with the default settings, and one confidential client.
type Realm struct {
	Issuer string

	t            testing.TB
	server       *Keycloak
	name, client string
	// users and groups map names to Keycloak's ids.
	users, groups map[string]string
}

// Realm makes a realm with no users. Parallel subtests may each make their own.
func (k *Keycloak) Realm(t testing.TB, redirectURI string) *Realm {
	t.Helper()
	r := &Realm{t: t, server: k, name: strings.ToLower(rand.Text())}
	r.Issuer, r.users, r.groups = k.URL+"/realms/"+r.name, map[string]string{}, map[string]string{}
	k.Import(t, object{"realm": r.name, "enabled": true})
	r.client = r.create("/clients", object{
		"clientId": clientID, "secret": clientSecret, "publicClient": false, "redirectUris": []string{redirectURI},
	})
	return r
}

// Config returns the upstream "keycloak", with no defaults filled in.
func (r *Realm) Config() idp.Upstream { return bareUpstream("keycloak", r.Issuer) }

// Add makes a user. The given and family names are DisplayName's two parts.
// Without an Email, their sign-in stops at a form that asks for one.
func (r *Realm) Add(u User) {
	r.t.Helper()
	given, family := u.names()
	r.users[u.Name] = r.create("/users", object{
		"username": u.Name, "enabled": true, "email": u.Email, "emailVerified": true,
		"firstName": given, "lastName": family, "credentials": []object{{"type": "password", "value": Password}},
	})
	r.SetGroups(u.Name, u.Groups...)
}

// Disable disables a user.
func (r *Realm) Disable(name string) {
	r.t.Helper()
	r.call(http.MethodPut, r.user(name), object{"enabled": false})
}

// Remove deletes a user.
func (r *Realm) Remove(name string) {
	r.t.Helper()
	r.call(http.MethodDelete, r.user(name), nil)
}

// SetGroups makes these the user's only groups. Tokens show them only after MapGroups.
func (r *Realm) SetGroups(name string, groups ...string) {
	r.t.Helper()
	for _, old := range r.list(r.user(name) + "/groups") {
		r.call(http.MethodDelete, r.user(name)+"/groups/"+old.ID, nil)
	}
	for _, group := range groups {
		if r.groups[group] == "" {
			r.groups[group] = r.create("/groups", object{"name": group})
		}
		r.call(http.MethodPut, r.user(name)+"/groups/"+r.groups[group], nil)
	}
}

// MapGroups adds a "Group Membership" mapper for the claim "groups". With fullPath, a name begins with "/".
func (r *Realm) MapGroups(fullPath bool) {
	r.t.Helper()
	r.create("/clients/"+r.client+"/protocol-mappers/models", object{
		"name": "groups", "protocol": "openid-connect", "protocolMapper": "oidc-group-membership-mapper",
		"config": object{
			"claim.name": "groups", "full.path": fullPath,
			"id.token.claim": true, "access.token.claim": true, "userinfo.token.claim": true,
		},
	})
}

// SetSessionIdle sets "SSO Session Idle", in whole seconds of the real clock, in place of 30 minutes.
func (r *Realm) SetSessionIdle(idle time.Duration) {
	r.t.Helper()
	r.call(http.MethodPut, "", object{"ssoSessionIdleTimeout": int(idle.Seconds())})
}

// WithholdOfflineRole takes away the user's default roles, of which offline_access is one.
func (r *Realm) WithholdOfflineRole(name string) {
	r.t.Helper()
	roles := r.user(name) + "/role-mappings/realm"
	r.call(http.MethodDelete, roles, r.list(roles))
}

// WithholdOfflineScope takes the scope offline_access from the client. Discovery still lists it.
func (r *Realm) WithholdOfflineScope() {
	r.t.Helper()
	scopes := "/clients/" + r.client + "/optional-client-scopes"
	for _, scope := range r.list(scopes) {
		if scope.Name == "offline_access" {
			r.call(http.MethodDelete, scopes+"/"+scope.ID, nil)
		}
	}
}

func (r *Realm) user(name string) string { return "/users/" + r.users[name] }

func (r *Realm) call(method, below string, body any) (reply []byte, location string) {
	r.t.Helper()
	return r.server.call(r.t, method, "/"+r.name+below, body)
}

func (r *Realm) create(below string, body object) (id string) {
	r.t.Helper()
	_, location := r.call(http.MethodPost, below, body)
	return path.Base(location)
}

type keycloakEntry struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

func (r *Realm) list(below string) (entries []keycloakEntry) {
	r.t.Helper()
	reply, _ := r.call(http.MethodGet, below, nil)
	idptest.Check(r.t, json.Unmarshal(reply, &entries))
	return entries
}
