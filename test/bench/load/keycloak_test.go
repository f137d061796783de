package load

import (
	"errors"
	"flag"
	"fmt"
	"html"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

var warmUp = flag.Duration("warm", 4*time.Minute, "how long Keycloak works before it is measured, while Java compiles it")

// loadRealm has Keycloak's defaults, but that refresh tokens rotate, as Sidekey's do.
func loadRealm() map[string]any {
	type object = map[string]any
	var sites, users []object
	for i := range clients {
		name := fmt.Sprint("user", i)
		sites = append(sites, object{"clientId": fmt.Sprint("app", i), "secret": secret, "redirectUris": []string{callback}, "serviceAccountsEnabled": true})
		users = append(users, object{
			"username": name, "enabled": true, "email": name + "@example.com", "emailVerified": true, "firstName": name, "lastName": name,
			"credentials": []object{{"type": "password", "value": upstreamtest.Password}},
		})
	}
	return object{"realm": "load", "enabled": true, "revokeRefreshToken": true, "clients": sites, "users": users}
}

var loginForm = regexp.MustCompile(`<form[^>]* action="([^"]+)"`)

func signInAtKeycloak(worker int, site *website) error {
	page, err := read(site.http.Get(site.authURL("openid")))
	form := loginForm.FindSubmatch(page)
	if form == nil {
		return errors.Join(err, errors.New("no form for a password"))
	}
	reply, err := site.http.PostForm(html.UnescapeString(string(form[1])), url.Values{"username": {fmt.Sprint("user", worker)}, "password": {upstreamtest.Password}})
	if err != nil {
		return err
	}
	return reply.Body.Close()
}

// BenchmarkKeycloak has Sidekey and Keycloak take turns under the same load, on the same PostgreSQL.
func BenchmarkKeycloak(b *testing.B) {
	defer explainSkip(b, "To compare Sidekey with Keycloak, install PostgreSQL and Java 25, and unpack Keycloak 26 at $SIDEKEY_KEYCLOAK.")
	postgres := startPostgres(b)
	server := upstreamtest.StartKeycloakOn(b, postgres.Database("keycloak"))
	server.Import(b, loadRealm())
	// Keycloak gives a refresh token without offline_access, which would make it a costlier kind.
	keycloak := rival{discover(b, nil, server.URL+"/realms/load", server.PID), "Keycloak", signInAtKeycloak, "openid email", *warmUp}
	keycloak.database = []int{postgres.PID()}
	ours, _ := startReplicas(b, postgres, postgres.Database("sidekey"), 1, clients)
	compare(b, "Sidekey", ours, keycloak, workloads)
}
