// Package upstreamtest runs upstreams on loopback for tests: the real slapd, Samba, Keycloak and
// oidc-provider, and mocks of Entra ID, Google, AD FS, GitHub and a faulty OpenID provider. It
// imports idptest, and is not an API.
package upstreamtest

import (
	"encoding/json"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// Password is every user's.
const Password = "upstream-password"

const clientID, clientSecret = "sidekey", "upstream-secret"

// User is an account at an upstream. Email is verified. For GitHub, a group is "org" or "org/team".
type User struct {
	Name, Email, DisplayName string
	Groups                   []string
}

// Server is what most upstreams here have in common.
type Server interface {
	// Config returns an entry for upstreams.
	Config() idp.Upstream
	// Add makes a new account, with a new subject even if the name was used before.
	Add(User)
	SetGroups(name string, groups ...string)
	Remove(name string)
	// Stop begins an outage, and Start ends it with nothing forgotten.
	Stop()
	Start()
}

// SignIn fills an upstream's login form, if it shows one. The page's Location is the callback.
func SignIn(b *idptest.Browser, authURL, name string) *idptest.Page {
	page := b.Get(authURL)
	if page.Location != "" {
		return page
	}
	if strings.Contains(page.Body, `id="kc-form-login"`) {
		return b.Post(page.Find(`<form[^>]* action="([^"]+)"`), url.Values{"username": {name}, "password": {Password}})
	}
	return b.Post(page.URL, url.Values{"login": {name}, "password": {Password}})
}

const loginForm = `<!doctype html><title>Upstream sign-in</title><form method="post">
<input id="login" name="login"><input id="password" name="password" type="password">
<button id="submit">Sign in</button><button id="deny" name="deny" value="1">Cancel</button></form>`

func resolved(t testing.TB, u idp.Upstream) idp.Upstream {
	t.Helper()
	c, err := idp.Config{Issuer: "http://localhost", Upstreams: []idp.Upstream{u}}.Resolve()
	idptest.Check(t, err)
	return c.Upstreams[0]
}

func writeJSON(w http.ResponseWriter, status int, value any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(value)
}

// launch starts a server and waits until it listens. It returns what ends it.
func launch(t testing.TB, cmd *exec.Cmd, patience time.Duration, addresses ...string) (stop func()) {
	t.Helper()
	cmd.Stderr = t.Output()
	idptest.Check(t, cmd.Start())
	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait()
		close(ended)
	}()
	stop = func() {
		// A shell script that was started in the background cannot catch an interrupt.
		_ = cmd.Process.Signal(syscall.SIGTERM)
		<-ended
	}
	t.Cleanup(stop)
	for _, address := range addresses {
		idptest.Within(t, patience, cmd.Path+" listens", func() bool {
			select {
			case <-ended:
				t.Fatalf("%s ended at once: %v", cmd.Path, cmd.ProcessState)
			default:
			}
			conn, err := net.Dial("tcp", address)
			return err == nil && conn.Close() == nil
		})
	}
	return stop
}
