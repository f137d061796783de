package upstreamtest

import (
	"bytes"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

// OIDCProvider is npm's oidc-provider. It rotates refresh tokens, gives groups
// only in userinfo, and consents for the user.
type OIDCProvider struct {
	Issuer string
	t      testing.TB
}

type object = map[string]any

// StartOIDCProvider starts a provider with no users.
func StartOIDCProvider(t testing.TB, redirectURI string) *OIDCProvider {
	t.Helper()
	root := skiptest.Root(t)
	script := filepath.Join(root, "test/kit/upstreamtest/provider.mjs")
	_, noNode := exec.LookPath("node")
	_, noPackage := os.Stat(filepath.Join(root, "node_modules/oidc-provider"))
	idptest.Need(t, noNode == nil && noPackage == nil, "Node.js 20 or later, and then npm install")
	idptest.DependOn(t, script, filepath.Join(root, "package-lock.json"))
	address := idptest.FreeAddress(t)
	settings, err := json.Marshal(object{
		"address": address, "password": Password, "loginForm": loginForm,
		"client": object{"client_id": clientID, "client_secret": clientSecret, "redirect_uris": []string{redirectURI}},
	})
	idptest.Check(t, err)
	launch(t, exec.Command("node", script, string(settings)), time.Minute, address)
	return &OIDCProvider{"http://" + address, t}
}

// Config returns the upstream "corp".
func (p *OIDCProvider) Config() idp.Upstream {
	return resolved(p.t, idp.Upstream{ID: "corp", Type: "oidc", Name: "Corp", Issuer: p.Issuer, ClientID: clientID, ClientSecret: clientSecret})
}

// Add makes a user.
func (p *OIDCProvider) Add(u User) { p.control(object{"add": u}) }

// SetGroups makes these the user's only groups.
func (p *OIDCProvider) SetGroups(name string, groups ...string) {
	p.control(object{"change": object{"Name": name, "Groups": groups}})
}

// SetAMR sets the amr of the user's later sign-ins, in place of "pwd".
func (p *OIDCProvider) SetAMR(name string, amr ...string) {
	p.control(object{"change": object{"Name": name, "AMR": amr}})
}

// Remove deletes a user.
func (p *OIDCProvider) Remove(name string) { p.control(object{"remove": name}) }

// Stop makes it drop every connection. The process stays, since its tokens are in memory.
func (p *OIDCProvider) Stop() { p.control(object{"down": true}) }

// Start undoes Stop.
func (p *OIDCProvider) Start() { p.control(object{"down": false}) }

func (p *OIDCProvider) control(command object) {
	p.t.Helper()
	body, err := json.Marshal(command)
	idptest.Check(p.t, err)
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	resp, err := client.Post(p.Issuer+"/control", "application/json", bytes.NewReader(body))
	idptest.Check(p.t, err)
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		p.t.Fatalf("oidc-provider answered %s to %s", resp.Status, body)
	}
}
