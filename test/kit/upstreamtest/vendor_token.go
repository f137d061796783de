package upstreamtest

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
	"golang.org/x/oauth2"
)

// A vendorGrant is what a code, a refresh token or an access token stands for.
type vendorGrant struct {
	vendorSession
	request authRequest
	// offline means that the code brings a refresh token.
	offline, expired bool
}

// vendorKey is shared because an RSA key is slow to make.
var vendorKey = sync.OnceValue(func() jose.JSONWebKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err)
	}
	return jose.JSONWebKey{Key: key, KeyID: "vendor", Use: "sig"}
})

func serveVendorKey(w http.ResponseWriter, _ *http.Request) {
	key := vendorKey()
	writeJSON(w, http.StatusOK, jose.JSONWebKeySet{Keys: []jose.JSONWebKey{key.Public()}})
}

// clientOf returns the credentials of a token request, as in RFC 6749 section 2.3.1.
func clientOf(r *http.Request) (id, secret string) {
	id, secret, basic := r.BasicAuth()
	if !basic {
		return r.PostFormValue("client_id"), r.PostFormValue("client_secret")
	}
	id, _ = url.QueryUnescape(id)
	secret, _ = url.QueryUnescape(secret)
	return id, secret
}

// presented returns the grant of a token request's code or refresh token, or else nil.
func (v *vendor) presented(r *http.Request) (g *vendorGrant, refresh bool) {
	switch r.PostFormValue("grant_type") {
	case "refresh_token":
		return v.refreshes[r.PostFormValue("refresh_token")], true
	case "authorization_code":
		return v.codes[r.PostFormValue("code")], false
	}
	return nil, false
}

// spend ends a code, and reports whether it came with its redirect URI and its PKCE verifier.
func (v *vendor) spend(r *http.Request, g *vendorGrant) bool {
	delete(v.codes, r.PostFormValue("code"))
	proof := r.PostFormValue("code_verifier")
	if g.request.Get("code_challenge_method") == "S256" {
		proof = oauth2.S256ChallengeFromVerifier(proof)
	}
	return proof == g.request.Get("code_challenge") && r.PostFormValue("redirect_uri") == v.redirectURI
}

// issue returns a token response with an access token, and an ID token that has these claims too.
func (v *vendor) issue(g *vendorGrant, refresh bool, claims object) object {
	access := rand.Text()
	v.tokens[access] = g
	reply := object{"access_token": access, "token_type": "Bearer", "expires_in": 3599}
	if !g.request.scope("openid") {
		return reply
	}
	// The library that verifies the token goes by the real clock, whichever the test has.
	expiry := time.Now().Add(time.Hour)
	claims = overlay(object{"iss": v.Issuer, "aud": clientID, "iat": v.now().Unix(), "exp": expiry.Unix()}, claims)
	if !refresh && g.request.Has("nonce") {
		claims["nonce"] = g.request.Get("nonce")
	}
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: vendorKey()}, nil)
	if err == nil {
		reply["id_token"], err = jwt.Signed(signer).Claims(claims).Serialize()
	}
	if err != nil {
		v.t.Error(err)
	}
	return reply
}

func (v *vendor) newRefreshToken(g vendorGrant) string {
	token := rand.Text()
	v.refreshes[token] = &g
	return token
}

// bearer returns the grant of a request's access token, or else nil.
func (v *vendor) bearer(r *http.Request) *vendorGrant {
	return v.tokens[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]
}

// pairwiseSubject differs from the account's id, and would differ for another client.
func (a *vendorAccount) pairwiseSubject() string {
	sum := sha256.Sum256([]byte(clientID + a.id))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// claimIf returns value, or else nil, which overlay drops. An empty string is dropped too.
func claimIf(present bool, value any) any {
	if !present || value == "" {
		return nil
	}
	return value
}

func tokenError(w http.ResponseWriter, status int, code, description string) {
	writeJSON(w, status, object{"error": code, "error_description": description})
}
