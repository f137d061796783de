package interop

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var check = idptest.Check

func asJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	check(t, err)
	return string(text)
}

func TestOpenIDClient(t *testing.T) {
	t.Parallel()
	node, noNode := exec.LookPath("node")
	_, noPackage := os.Stat("../../node_modules/openid-client")
	idptest.Need(t, noNode == nil && noPackage == nil, "Node.js 20 or later, and then npm install")
	idptest.DependOn(t, "testdata", "../../package-lock.json")

	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	const secret = "a+b%20c:d e"
	s := idptest.Start(t, func(c *idp.Config) {
		c.Issuer += "/auth"
		c.Clients[0].Secret = secret
		jwks := asJSON(t, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}})
		c.Clients = append(c.Clients, idp.Client{ID: "keyed", JWKS: jwks, IDTokenAlg: "ES256"}, idp.Client{ID: "public"})
		for i := range c.Clients {
			c.Clients[i].RedirectURIs, c.Clients[i].PostLogoutRedirectURIs = []string{idptest.Callback}, []string{idptest.Callback}
		}
	})
	alice, browser := s.NewPhone(t, "alice", "staff"), idptest.NewBrowser(t)
	scan := func(code string) {
		_, err := alice.Scan(t.Context(), code, phone.Answer{PIN: idptest.PIN, OwnComputer: true})
		check(t, err)
	}

	script := exec.CommandContext(t.Context(), node, "testdata/openid-client.mjs", asJSON(t, map[string]any{
		"issuer": s.Issuer, "secret": secret, "callback": idptest.Callback, "key": jose.JSONWebKey{Key: key},
	}))
	var stderr bytes.Buffer
	script.Stderr = &stderr
	answers, err := script.StdinPipe()
	check(t, err)
	questions, err := script.StdoutPipe()
	check(t, err)
	check(t, script.Start())

	var step struct{ Action, Value string }
	for steps := json.NewDecoder(questions); steps.Decode(&step) == nil; {
		answer := ""
		switch step.Action {
		case "sign in":
			page := browser.Get(step.Value)
			scan(page.Payload())
			answer = browser.Get(page.URL).Location
		case "open":
			answer = browser.Get(step.Value).Location
		case "scan":
			scan(step.Value)
		case "approve":
			waiting, err := alice.Pending(t.Context())
			check(t, err)
			answer = waiting[0].Prompt.Message
			check(t, alice.Approve(t.Context(), waiting[0], phone.Answer{PIN: idptest.PIN}))
		}
		fmt.Fprintln(answers, answer)
	}
	if err := script.Wait(); err != nil || step.Action != "finish" {
		t.Fatalf("the script ended (%v) after %q:\n%s", err, step.Action, &stderr)
	}
}
