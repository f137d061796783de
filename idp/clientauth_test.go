package idp_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var machine = []string{"client_credentials"}

func (w *world) basic(id, secret string, form ...string) *idptest.Page {
	b := idptest.NewBrowser(w.t)
	b.Header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(id+":"+secret)))
	return b.Post(w.Issuer+"/token", idptest.Set(url.Values{"grant_type": machine}, form...))
}

func TestSecretsWorkEncodedOrNot(t *testing.T) {
	secrets := map[string]string{"plus": "a+b c", "percent": "100%", "escape": "a%20b", "colon@x": "a:b"}
	w := start(t, func(c *idp.Config) {
		for id, secret := range secrets {
			c.Clients = append(c.Clients, idp.Client{ID: id, Secret: secret, Grants: machine},
				idp.Client{ID: id + "-hashed", SecretHash: idp.HashSecret(secret), Grants: machine})
		}
	})
	for name, secret := range secrets {
		for _, id := range []string{name, name + "-hashed"} {
			succeeds(t, w.basic(id, secret))
			succeeds(t, w.basic(url.QueryEscape(id), url.QueryEscape(secret)))
			succeeds(t, w.wiki.Call("token", "grant_type", machine[0], "client_id", id, "client_secret", secret))
			failsWith(t, w.basic(id, idp.HashSecret(secret)), 401, "invalid_client", "wrong")
		}
	}
}

func TestWrongCredentialsAreA401(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "spa"}))
	wrong := w.basic("wiki", "guess")
	failsWith(t, wrong, 401, "invalid_client", "secret is wrong")
	contains(t, wrong.Header.Get("WWW-Authenticate"), "Basic")
	failsWith(t, w.basic("wiki", ""), 401, "invalid_client", "must authenticate")
	failsWith(t, w.basic("", "x", "client_id", "wiki"), 401, "invalid_client", "names no client")
	failsWith(t, w.basic("no\"bödy", "x"), 401, "invalid_client", "no client has")
	failsWith(t, w.basic("spa", "x"), 401, "invalid_client", "give the client none")
	failsWith(t, w.basic("spa", ""), 400, "unauthorized_client", "client_credentials")
	failsWith(t, w.basic("wiki", idptest.ClientSecret, "client_id", "spa"), 401, "invalid_client", "client_id")
	failsWith(t, w.basic("wiki", idptest.ClientSecret, "client_secret", "x"), 400, "invalid_request", "more than one")
}

func newKey(t *testing.T) (key *ecdsa.PrivateKey, jwks string) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	set, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public()}}})
	check(t, err)
	return key, string(set)
}

func TestPrivateKeyJWT(t *testing.T) {
	key, jwks := newKey(t)
	stranger, _ := newKey(t)
	w := start(t, withClient(idp.Client{ID: "job", JWKS: jwks, Grants: machine}))
	at := func(d time.Duration) *jwt.NumericDate { return jwt.NewNumericDate(w.Clock.Now().Add(d)) }
	sign := func(key jose.SigningKey, change func(*jwt.Claims)) string {
		claims := jwt.Claims{Issuer: "job", Subject: "job", Audience: jwt.Audience{w.Issuer}, ID: rand.Text(), Expiry: at(time.Minute)}
		change(&claims)
		signer, err := jose.NewSigner(key, nil)
		check(t, err)
		token, err := jwt.Signed(signer).Claims(claims).Serialize()
		check(t, err)
		return token
	}
	send := func(assertion string) *idptest.Page {
		return w.browser.Post(w.Issuer+"/token", url.Values{
			"grant_type": machine, "client_assertion": {assertion}, "client_assertion_type": {"urn:ietf:params:oauth:client-assertion-type:jwt-bearer"},
		})
	}
	ours, asIs := jose.SigningKey{Algorithm: jose.ES256, Key: key}, func(*jwt.Claims) {}

	succeeds(t, send(sign(ours, func(c *jwt.Claims) { c.Audience = jwt.Audience{w.Issuer + "/token"} })))
	once := sign(ours, asIs)
	equal(t, "the errors", race(10, func(int) string { return send(once).JSON().Text("error") }),
		map[string]int{"": 1, "invalid_client": 9})
	for cause, change := range map[string]func(*jwt.Claims){
		"aud":            func(c *jwt.Claims) { c.Audience = jwt.Audience{"https://other.example"} },
		"iss and sub":    func(c *jwt.Claims) { c.Issuer = "wiki" },
		"none of":        func(c *jwt.Claims) { c.Issuer, c.Subject = "wiki", "wiki" },
		"a jti":          func(c *jwt.Claims) { c.ID = "" },
		"an exp":         func(c *jwt.Claims) { c.Expiry = nil },
		"expired":        func(c *jwt.Claims) { c.Expiry = at(-2 * time.Minute) },
		"an hour":        func(c *jwt.Claims) { c.Expiry = at(2 * time.Hour) },
		"client's clock": func(c *jwt.Claims) { c.NotBefore = at(10 * time.Minute) },
	} {
		failsWith(t, send(sign(ours, change)), 401, "invalid_client", cause)
	}
	failsWith(t, send(sign(jose.SigningKey{Algorithm: jose.ES256, Key: stranger}, asIs)), 401, "invalid_client", "none of the keys")
	failsWith(t, send(sign(jose.SigningKey{Algorithm: jose.HS256, Key: []byte(jwks)}, asIs)), 401, "invalid_client", "algorithm")
	failsWith(t, w.basic("job", ""), 401, "invalid_client", "must authenticate")
}
