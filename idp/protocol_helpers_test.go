package idp_test

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"encoding/base64"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// The wiki may ask for the first two, and a self-registered client only for the first.
const orders, billing, payroll = "https://orders.example.com", "billing", "https://payroll.example.com/v1"

func withAPIs(c *idp.Config) {
	c.APIs = []idp.API{
		{ID: orders, Name: "Orders", Scopes: []string{"orders.read", "orders.write"}, Open: true},
		{ID: billing, Scopes: []string{"invoices"}, TokenAlg: "ES256", TokenType: "JWT"},
		{ID: payroll, Scopes: []string{"salaries"}},
	}
	c.Clients[0].APIs = []string{orders, billing}
}

func registering(c *idp.Config) { c.Registration = "open" }

// change is reload for a change that later ones build on.
func (w *world) change(change func(*idp.Config)) {
	w.t.Helper()
	w.Config.APIs = slices.Clone(w.Config.APIs)
	w.Config.Clients = slices.Clone(w.Config.Clients)
	change(&w.Config)
	check(w.t, w.reload())
}

// ownCode signs alice in to the wiki on her own computer, in a new browser.
func (w *world) ownCode(changes ...string) string {
	w.t.Helper()
	return w.wiki.Approve(idptest.NewBrowser(w.t), w.alice, own, changes...).Response().Get("code")
}

// accessOf returns the claims of the access token in a reply.
func (w *world) accessOf(reply *idptest.Page) idptest.Object {
	w.t.Helper()
	return part(w.t, succeeds(w.t, reply).Text("access_token"), 1)
}

func (w *world) redirectsWith(page *idptest.Page, code, cause string) {
	w.t.Helper()
	equal(w.t, "the error", page.Response().Get("error"), code)
	contains(w.t, page.Response().Get("error_description"), cause)
}

// paramsOf returns a site's usual authorization request as names and values in turn.
func paramsOf(site *idptest.Website, changes ...string) (pairs []string) {
	u, _ := url.Parse(site.AuthURL(changes...))
	for name, values := range u.Query() {
		pairs = append(pairs, name, values[0])
	}
	return pairs
}

func (w *world) push(site *idptest.Website, changes ...string) *idptest.Page {
	return site.Call("pushed_authorization_request", paramsOf(site, changes...)...)
}

func (w *world) pushedURL(clientID, uri string) string {
	return w.Issuer + "/authorize?" + url.Values{"client_id": {clientID}, "request_uri": {uri}}.Encode()
}

// approveURL answers on alice's phone the sign-in that an address begins, and returns the page that follows.
func (w *world) approveURL(address string) *idptest.Page {
	w.t.Helper()
	b := idptest.NewBrowser(w.t)
	page := b.Get(address)
	_, err := w.alice.Scan(w.t.Context(), page.Payload(), own)
	check(w.t, err)
	return b.Get(page.URL)
}

func (w *world) register(metadata string) idptest.Object {
	w.t.Helper()
	page := w.tryRegister(metadata)
	if page.Status != http.StatusCreated {
		w.t.Fatalf("got %d %s", page.Status, page.Body)
	}
	return page.JSON()
}

func (w *world) tryRegister(metadata string) *idptest.Page {
	b := idptest.NewBrowser(w.t)
	b.Header.Set("Content-Type", "application/json")
	return b.Do(http.MethodPost, w.Issuer+"/register", metadata)
}

func (w *world) manage(method, id, token, body string) *idptest.Page {
	b := idptest.NewBrowser(w.t)
	b.Header.Set("Authorization", "Bearer "+token)
	return b.Do(method, w.Issuer+"/register/"+id, body)
}

// siteOf returns the client that a registration describes.
func (w *world) siteOf(registered idptest.Object) *idptest.Website {
	site := *w.wiki
	site.OAuth.ClientID, site.OAuth.ClientSecret = registered.Text("client_id"), registered.Text("client_secret")
	site.OAuth.RedirectURL = registered["redirect_uris"].([]any)[0].(string)
	return &site
}

// A signer is a client's key, for its DPoP proofs, assertions and request objects.
type signer struct {
	w   *world
	key *ecdsa.PrivateKey
}

func (w *world) newSigner() signer {
	key, _ := newKey(w.t)
	return signer{w, key}
}

func (s signer) thumbprint() string {
	sum, err := (&jose.JSONWebKey{Key: s.key.Public()}).Thumbprint(crypto.SHA256)
	check(s.w.t, err)
	return base64.RawURLEncoding.EncodeToString(sum)
}

// sign takes changes to the claims as names and values in turn. Nil removes one.
func (s signer) sign(typ string, claims map[string]any, changes ...any) string {
	s.w.t.Helper()
	for pair := range slices.Chunk(changes, 2) {
		claims[pair[0].(string)] = pair[1]
	}
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	options := &jose.SignerOptions{EmbedJWK: strings.HasPrefix(typ, "dpop")}
	with, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: s.key}, options.WithType(jose.ContentType(typ)))
	check(s.w.t, err)
	token, err := jwt.Signed(with).Claims(claims).Serialize()
	check(s.w.t, err)
	return token
}

func (w *world) unixIn(d time.Duration) int64 { return w.Clock.Now().Add(d).Unix() }

func (s signer) proof(method, path string, changes ...any) string {
	return s.sign("dpop+jwt", map[string]any{"jti": rand.Text(), "htm": method, "htu": s.w.Issuer + path, "iat": s.w.unixIn(0)}, changes...)
}

// assertion returns the fields of a form by which a client authenticates.
func (s signer) assertion(id string, changes ...any) []string {
	claims := map[string]any{"iss": id, "sub": id, "aud": s.w.Issuer, "jti": rand.Text(), "exp": s.w.unixIn(time.Minute)}
	return []string{"client_assertion_type", "urn:ietf:params:oauth:client-assertion-type:jwt-bearer", "client_assertion", s.sign("JWT", claims, changes...)}
}

// request returns a site's usual authorization request as a request object.
func (s signer) request(site *idptest.Website, changes ...any) string {
	claims := map[string]any{"iss": site.OAuth.ClientID, "aud": s.w.Issuer, "nbf": s.w.unixIn(0), "exp": s.w.unixIn(time.Minute)}
	for pair := range slices.Chunk(paramsOf(site), 2) {
		claims[pair[0]] = pair[1]
	}
	return s.sign("oauth-authz-req+jwt", claims, changes...)
}

// withProof posts a site's form to a path, with those DPoP headers.
func (w *world) withProof(site *idptest.Website, path string, proofs []string, form ...string) *idptest.Page {
	b := idptest.NewBrowser(w.t)
	b.Header["Dpop"] = proofs
	return b.Post(w.Issuer+path, idptest.Set(url.Values{}, append([]string{"client_id", site.OAuth.ClientID, "client_secret", site.OAuth.ClientSecret}, form...)...))
}

func (s signer) call(site *idptest.Website, endpoint string, form ...string) *idptest.Page {
	return s.w.withProof(site, "/"+endpoint, []string{s.proof("POST", "/"+endpoint)}, form...)
}

func exchanging(site *idptest.Website, code string, more ...string) []string {
	return append([]string{"grant_type", "authorization_code", "code", code, "redirect_uri", site.OAuth.RedirectURL, "code_verifier", idptest.Verifier}, more...)
}

func (s signer) exchange(site *idptest.Website, code string, more ...string) *idptest.Page {
	return s.call(site, "token", exchanging(site, code, more...)...)
}

func (s signer) userinfo(token string, changes ...any) *idptest.Page {
	b := idptest.NewBrowser(s.w.t)
	b.Header.Set("Authorization", "dpop "+token)
	b.Header.Set("DPoP", s.proof("GET", "/userinfo", append([]any{"ath", seal.Hash(token)}, changes...)...))
	return b.Get(s.w.Issuer + "/userinfo")
}
