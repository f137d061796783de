//go:build linux

package interop

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const exampleIssuer, exampleAPI = "https://id.example.com", "https://api.example.com"

// apiTokens returns a user's token for the API in the docs, and tokens that are not for it.
func apiTokens(t *testing.T) (s *idptest.Server, good string, others map[string]string) {
	const otherAPI = "https://other.example.com"
	s = idptest.Start(t, func(c *idp.Config) {
		c.APIs = []idp.API{{ID: exampleAPI, Scopes: []string{"orders.read"}}, {ID: otherAPI, Scopes: []string{"orders.read"}}}
		c.Clients[0].APIs, c.Clients[0].Scopes = []string{exampleAPI, otherAPI}, []string{"orders.read"}
	})
	alice := s.NewPhone(t, "alice")
	signIn := func(api string) idptest.Tokens {
		return s.Website(t, idptest.ClientID).SignIn(idptest.NewBrowser(t), alice, phone.Answer{}, "scope", "openid orders.read", "audience", api)
	}
	tokens := signIn(exampleAPI)
	return s, tokens.AccessToken, map[string]string{"another API's": signIn(otherAPI).AccessToken, "no API's": signIn("").AccessToken, "an ID token": tokens.IDToken}
}

// serveRecipe runs a recipe's Node.js server, from a directory where it finds the packages.
func serveRecipe(t *testing.T, node string, r recipe, address string, pairs ...string) {
	cmd := command(t.TempDir(), node, "--input-type=module", "-e", fill(t, r.blocks(t, "js")[0], append(pairs, "3000", portOf(address))...))
	cmd.Dir = "."
	serve(t, cmd, address)
}

func TestExpressTakesOnlyItsOwnAPIsTokens(t *testing.T) {
	t.Parallel()
	node, address := needNode(t, "express-oauth2-jwt-bearer"), idptest.FreeAddress(t)
	s, good, others := apiTokens(t)
	serveRecipe(t, node, recipe{"apis.md", "Express"}, address, exampleIssuer, s.Issuer)
	call := func(token string) *idptest.Page {
		b := idptest.NewBrowser(t)
		b.Header.Set("Authorization", "Bearer "+token)
		return b.Get("http://localhost:" + portOf(address) + "/orders")
	}
	if page := call(good); page.Status != 200 || page.JSON()["user"] != s.User(t, "alice").ID {
		t.Errorf("its own token got %d %s", page.Status, page.Body)
	}
	for name, token := range others {
		if page := call(token); page.Status != 401 || !strings.Contains(page.Header.Get("WWW-Authenticate"), "aud") {
			t.Errorf("%s got %d %v", name, page.Status, page.Header)
		}
	}
}

func TestPyJWTTakesOnlyItsOwnAPIsTokens(t *testing.T) {
	t.Parallel()
	idptest.Need(t, exec.Command("python3", "-c", "import jwt, cryptography").Run() == nil, "PyJWT: pip install 'pyjwt[crypto]'")
	s, good, others := apiTokens(t)
	program := fill(t, recipe{"apis.md", "PyJWT"}.blocks(t, "python")[0], exampleIssuer, s.Issuer) + "\nprint(claims_of(input())['sub'])"
	run := func(token string) string {
		cmd := command(t.TempDir(), "python3", "-c", program)
		cmd.Stdin = strings.NewReader(token)
		out, _ := cmd.CombinedOutput()
		return strings.TrimSpace(string(out))
	}
	if got := run(good); got != s.User(t, "alice").ID {
		t.Errorf("its own token gave %s", got)
	}
	for name, token := range others {
		// A token for no API is signed with ES256, which the recipe refuses first.
		if got := run(token); !strings.Contains(got, "InvalidAudienceError") && !strings.Contains(got, "InvalidAlgorithmError") {
			t.Errorf("%s gave %s", name, got)
		}
	}
}

func TestAnMCPClientRegistersSignsInAndCallsATool(t *testing.T) {
	t.Parallel()
	node, r := needNode(t, "@modelcontextprotocol/sdk"), recipe{"registration.md", "An MCP server"}
	for path, method := range map[string]string{"": "none", "/auth": "client_secret_post"} {
		address := idptest.FreeAddress(t)
		const example = "https://mcp.example.com"
		origin := "http://localhost:" + portOf(address)
		config := r.config(t, example, origin)
		s := idptest.Start(t, func(c *idp.Config) {
			c.Issuer, c.APIs, c.Registration = c.Issuer+path, config.APIs, config.Registration
		})
		serveRecipe(t, node, r, address, exampleIssuer, s.Issuer, example, origin)
		alice := s.NewPhone(t, "alice")
		shown := runScript(t, node, "mcp-client.mjs", alice, map[string]any{"server": origin + "/mcp", "method": method, "user": s.User(t, "alice").ID})
		want := `[{"address":"http://localhost:33418","name":"Editor"},[{"id":"` + origin + `/mcp","name":"Notes","scopes":["notes.read"]}]]`
		if len(shown) != 1 || asJSON(t, []any{shown[0].Unvouched, shown[0].APIs}) != want {
			t.Errorf("the phone showed %s", asJSON(t, shown))
		}
	}
}
