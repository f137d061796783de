package upstreamtest

import (
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// A Script says how an OIDCMock departs from a correct provider. The zero value does not.
type Script struct {
	// Each of these is laid over the correct reply. A nil value removes a member.
	Discovery, Callback, Token, IDToken, Userinfo map[string]any
	// Status is the status of "/token", "/userinfo" or "/keys", in place of 200.
	Status map[string]int
	// Forge signs ID tokens with a key that is not published.
	Forge bool
	// SignUserinfo makes userinfo a JWT, and ForgeUserinfo signs that as Forge does.
	SignUserinfo, ForgeUserinfo bool
}

// OIDCMock is an OpenID provider that signs alice in with no form, and follows a Script.
type OIDCMock struct {
	Issuer string
	t      testing.TB

	mu     sync.Mutex
	script Script
	key    jose.JSONWebKey
	// grants maps each unspent code and refresh token to the claims of its sign-in.
	grants map[string]object
	now    func() time.Time
	// sessions maps each browser's cookie to its sign-in. It is nil until KeepSessions.
	sessions map[string]session
}

// StartOIDCMock starts a mock that behaves correctly until Play.
func StartOIDCMock(t testing.TB) *OIDCMock {
	m := &OIDCMock{t: t, grants: map[string]object{}, now: time.Now}
	m.RotateKey("first")
	server := httptest.NewServer(http.HandlerFunc(m.serve))
	t.Cleanup(server.Close)
	m.Issuer = server.URL
	return m
}

// Config returns the upstream "mock".
func (m *OIDCMock) Config() idp.Upstream {
	return resolved(m.t, idp.Upstream{ID: "mock", Type: "oidc", Name: "Mock", Issuer: m.Issuer, ClientID: clientID, ClientSecret: clientSecret})
}

// Play replaces the script.
func (m *OIDCMock) Play(s Script) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.script = s
}

// RotateKey replaces the signing key by one with that id.
func (m *OIDCMock) RotateKey(id string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.key = m.newKey(id)
}

func (m *OIDCMock) newKey(id string) jose.JSONWebKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	idptest.Check(m.t, err)
	return jose.JSONWebKey{Key: key, KeyID: id, Use: "sig"}
}

func overlay(correct, changes object) object {
	maps.Copy(correct, changes)
	maps.DeleteFunc(correct, func(_ string, value any) bool { return value == nil })
	return correct
}

func (m *OIDCMock) serve(w http.ResponseWriter, r *http.Request) {
	m.mu.Lock()
	defer m.mu.Unlock()
	status := cmp.Or(m.script.Status[r.URL.Path], http.StatusOK)
	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		writeJSON(w, status, overlay(object{
			"issuer": m.Issuer, "authorization_endpoint": m.Issuer + "/authorize", "token_endpoint": m.Issuer + "/token",
			"userinfo_endpoint": m.Issuer + "/userinfo", "jwks_uri": m.Issuer + "/keys",
			"scopes_supported": []string{"openid", "offline_access"}, "authorization_response_iss_parameter_supported": true,
		}, m.script.Discovery))
	case "/authorize":
		claims, signedIn := m.authenticate(w, r)
		if !signedIn {
			return
		}
		code, back := rand.Text(), url.Values{}
		m.grants[code] = claims
		for name, value := range overlay(object{"code": code, "state": r.FormValue("state"), "iss": m.Issuer}, m.script.Callback) {
			back.Set(name, value.(string))
		}
		http.Redirect(w, r, r.FormValue("redirect_uri")+"?"+back.Encode(), http.StatusFound)
	case "/token":
		m.token(w, status, r.FormValue("code")+r.FormValue("refresh_token"))
	case "/userinfo":
		_, subject, _ := strings.Cut(r.Header.Get("Authorization"), ".")
		if !m.script.SignUserinfo {
			writeJSON(w, status, overlay(object{"sub": subject}, m.script.Userinfo))
			return
		}
		w.Header().Set("Content-Type", "application/jwt; charset=utf-8")
		_, _ = io.WriteString(w, m.sign(overlay(object{"sub": subject, "iss": m.Issuer, "aud": clientID}, m.script.Userinfo), m.script.ForgeUserinfo))
	case "/keys":
		writeJSON(w, status, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{m.key.Public()}})
	default:
		http.NotFound(w, r)
	}
}

func (m *OIDCMock) token(w http.ResponseWriter, status int, grant string) {
	claims, ok := m.grants[grant]
	if status != http.StatusOK {
		writeJSON(w, status, m.script.Token)
		return
	} else if !ok {
		writeJSON(w, http.StatusBadRequest, object{"error": "invalid_grant"})
		return
	}
	now, next := m.now().Unix(), rand.Text()
	delete(m.grants, grant)
	m.grants[next] = claims
	// The library that verifies the token goes by the real clock, whichever the test has.
	correct := overlay(object{"iss": m.Issuer, "aud": clientID, "iat": now, "auth_time": now, "exp": time.Now().Unix() + 600}, claims)
	idToken := m.sign(overlay(correct, m.script.IDToken), m.script.Forge)
	access := rand.Text() + "." + claims["sub"].(string)
	writeJSON(w, status, overlay(object{"access_token": access, "token_type": "Bearer", "refresh_token": next, "id_token": idToken}, m.script.Token))
}

func (m *OIDCMock) sign(claims object, forge bool) string {
	key := m.key
	if forge {
		key = m.newKey(key.KeyID)
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, nil)
	idptest.Check(m.t, err)
	token, err := jwt.Signed(signer).Claims(claims).Serialize()
	idptest.Check(m.t, err)
	return token
}
