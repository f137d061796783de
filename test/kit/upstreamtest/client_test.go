package upstreamtest

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// No browser follows a redirect to another host, so nothing calls this address.
const testCallback = "http://localhost/callback"

var testAlice = User{Name: "alice", Email: "alice@example.com", DisplayName: "Alice Example", Groups: []string{"staff"}}

// A plainClient is a relying party with one browser, which knows nothing of any provider.
type plainClient struct {
	t         *testing.T
	browser   *idptest.Browser
	discovery idptest.Object
	verifier  string
	fill      func(b *idptest.Browser, authURL, name string) *idptest.Page
}

func newPlainClient(t *testing.T, issuer string) *plainClient {
	b := idptest.NewBrowser(t)
	return &plainClient{t, b, b.Get(issuer + "/.well-known/openid-configuration").JSON(), oauth2.GenerateVerifier(), SignIn}
}

// changed lays a query string over parameters.
func (c *plainClient) changed(values url.Values, changes string) url.Values {
	query, err := url.ParseQuery(changes)
	idptest.Check(c.t, err)
	for name := range query {
		values[name] = query[name]
	}
	return values
}

func (c *plainClient) authURL(changes string) string {
	return c.discovery.Text("authorization_endpoint") + "?" + c.changed(url.Values{
		"client_id": {clientID}, "redirect_uri": {testCallback}, "response_type": {"code"}, "nonce": {"n"},
		"scope": {"openid profile email"}, "code_challenge_method": {"S256"},
		"code_challenge": {oauth2.S256ChallengeFromVerifier(c.verifier)},
	}, changes).Encode()
}

func (c *plainClient) visit(changes string) *idptest.Page { return c.browser.Get(c.authURL(changes)) }

func (c *plainClient) authorize(changes string) *idptest.Page {
	return c.fill(c.browser, c.authURL(changes), "alice")
}

func (c *plainClient) token(changes string) *idptest.Page {
	return idptest.NewBrowser(c.t).Post(c.discovery.Text("token_endpoint"), c.changed(url.Values{
		"client_id": {clientID}, "client_secret": {clientSecret}, "grant_type": {"authorization_code"},
		"code": {"made-up"}, "redirect_uri": {testCallback}, "code_verifier": {c.verifier},
	}, changes))
}

func (c *plainClient) signIn(changes string) *idptest.Page {
	c.t.Helper()
	return c.token("code=" + c.authorize(changes).Response().Get("code"))
}

func (c *plainClient) refresh(tokens *idptest.Page) *idptest.Page {
	return c.token("grant_type=refresh_token&refresh_token=" + tokens.JSON().Text("refresh_token"))
}

func (c *plainClient) get(address string, tokens *idptest.Page) *idptest.Page {
	b := idptest.NewBrowser(c.t)
	b.Header.Set("Authorization", "Bearer "+tokens.JSON().Text("access_token"))
	return b.Do(http.MethodGet, address, "")
}

// claims verifies the ID token, and returns its claims as a page.
func (c *plainClient) claims(tokens *idptest.Page) *idptest.Page {
	c.t.Helper()
	var keys jose.JSONWebKeySet
	idptest.Check(c.t, json.Unmarshal([]byte(c.browser.Get(c.discovery.Text("jwks_uri")).Body), &keys))
	token, err := jwt.ParseSigned(tokens.Find(`"id_token":"([^"]+)"`), []jose.SignatureAlgorithm{jose.RS256})
	idptest.Check(c.t, err)
	var claims json.RawMessage
	idptest.Check(c.t, token.Claims(keys, &claims))
	page := *tokens
	page.Body = string(claims)
	return &page
}

// expect looks for each text in a page's status, address, redirect and body. One that begins with "!" must be absent.
func (c *plainClient) expect(page *idptest.Page, texts ...string) {
	c.t.Helper()
	all := fmt.Sprintf("status=%d %s %s %s", page.Status, page.URL, page.Location, page.Body)
	for _, text := range texts {
		if part, absent := strings.CutPrefix(text, "!"); strings.Contains(all, part) == absent {
			c.t.Errorf("want %s in %.2000s", text, all)
		}
	}
}
