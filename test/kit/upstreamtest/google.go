package upstreamtest

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
)

// Google mocks Google's accounts. Add makes a Workspace account of its address's domain, unless
// that is gmail.com. Users accept each consent screen at once, and no token has their groups.
type Google struct {
	*vendor
	// api is the server of all but discovery and sign-in, since the real ones are on other hosts too.
	api        string
	sessionAge bool
	personal   map[*vendorAccount]bool
	consents   map[*vendorAccount]int
}

// StartGoogle starts a mock with no users.
func StartGoogle(t testing.TB, redirectURI string) *Google {
	g := &Google{
		vendor:   newVendor(t, "google", redirectURI),
		personal: map[*vendorAccount]bool{}, consents: map[*vendorAccount]int{},
	}
	g.api = g.listen(map[string]http.HandlerFunc{
		"POST /token": g.token, "/v1/userinfo": g.userinfo, "GET /oauth2/v3/certs": serveVendorKey,
	})
	g.Issuer = g.listen(map[string]http.HandlerFunc{
		"GET /.well-known/openid-configuration": g.discovery,
		"/o/oauth2/v2/auth":                     g.authorize,
		"GET /signin/oauth/error": func(w http.ResponseWriter, _ *http.Request) {
			errorPage(w, "Access blocked")
		},
	})
	return g
}

// AddPersonal makes an account that no company owns, whatever its verified address.
func (g *Google) AddPersonal(u User) {
	g.Add(u)
	g.locked(func() { g.personal[g.accounts[u.Name]] = true })
}

// EnableSessionAge turns on "Session age claims", so that the claims parameter can ask for auth_time.
func (g *Google) EnableSessionAge() { g.locked(func() { g.sessionAge = true }) }

// discovery follows a copy of the real document, in which only the hosts tell that it is Google's.
func (g *Google) discovery(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, object{
		"issuer": g.Issuer, "authorization_endpoint": g.Issuer + "/o/oauth2/v2/auth", "token_endpoint": g.api + "/token",
		"userinfo_endpoint": g.api + "/v1/userinfo", "jwks_uri": g.api + "/oauth2/v3/certs",

		"token_endpoint_auth_methods_supported": []string{"client_secret_post", "client_secret_basic"},
		"id_token_signing_alg_values_supported": []string{"RS256"},
		"code_challenge_methods_supported":      []string{"plain", "S256"},
		"response_types_supported":              []string{"code", "token", "id_token", "none"},
		"grant_types_supported":                 []string{"authorization_code", "refresh_token"},
		"subject_types_supported":               []string{"public"},
		"scopes_supported":                      []string{"openid", "email", "profile"},
		"claims_supported": strings.Fields(`aud email email_verified exp family_name given_name iat iss
			locale name picture sub`),
	})
}

func (g *Google) authorize(w http.ResponseWriter, r *http.Request) {
	q := g.request(r)
	// Users report a redirect to an error page, before any sign-in, with the error in a protocol buffer.
	if code, text := g.checkRequest(q); code != "" {
		message := append(binary.AppendUvarint([]byte{0x0a}, uint64(len(code))), code...)
		message = append(binary.AppendUvarint(append(message, 0x12), uint64(len(text))), text...)
		query := url.Values{"authError": {base64.URLEncoding.EncodeToString(message)}}
		http.Redirect(w, r, "/signin/oauth/error?"+query.Encode(), http.StatusFound)
		return
	}
	// "Security bundle" says that Google does not re-authenticate on request, so prompt=login and max_age do nothing.
	s, ok := g.session(r)
	if q.prompt("none") && (!ok || g.consents[s.account] == 0) {
		g.refuse(w, r, "interaction_required", "The user must sign in or consent.")
		return
	}
	if !ok || q.prompt("select_account") {
		if s, ok = g.login(w, r, false); !ok {
			return
		}
	}
	// "Using OAuth 2.0 for Web Server Applications" gives a refresh token for access_type=offline,
	// at the first authorization or with prompt=consent.
	consent := g.consents[s.account] == 0 || q.prompt("consent")
	if consent {
		g.consents[s.account]++
	}
	g.approve(w, r, s, consent && q.Get("access_type") == "offline")
}

// checkRequest has the refusals that users report. One of them saw prompt=login accepted, though it is undocumented.
func (g *Google) checkRequest(q authRequest) (code, text string) {
	if q.Get("client_id") != clientID {
		return "invalid_client", "The OAuth client was not found."
	}
	if q.Get("redirect_uri") != g.redirectURI {
		return "redirect_uri_mismatch", "The redirect URI is not one of the client's."
	}
	for _, scope := range q.scopes() {
		if !slices.Contains([]string{"openid", "email", "profile"}, scope) {
			return "invalid_scope", "Some requested scopes were invalid. {invalid=[" + scope + "]}"
		}
	}
	for _, prompt := range q.prompts() {
		if !slices.Contains([]string{"none", "consent", "select_account", "login"}, prompt) {
			return "invalid_request", "Invalid parameter value for prompt: Invalid prompt: " + prompt
		}
	}
	return "", ""
}

// token has the errors that users report, who also find that the client is checked before the code.
func (g *Google) token(w http.ResponseWriter, r *http.Request) {
	id, secret := clientOf(r)
	grant, refresh := g.presented(r)
	switch {
	case id != clientID:
		tokenError(w, http.StatusUnauthorized, "invalid_client", "The OAuth client was not found.")
	case secret != clientSecret:
		tokenError(w, http.StatusUnauthorized, "invalid_client", "The provided client secret is invalid.")
	case grant == nil || !refresh && !g.spend(r, grant):
		tokenError(w, http.StatusBadRequest, "invalid_grant", "Bad Request")
	case grant.expired || !grant.account.active():
		// That a suspended account gets the same error as a deleted one is assumed.
		tokenError(w, http.StatusBadRequest, "invalid_grant", "Token has been expired or revoked.")
	default:
		// Users report that a refreshed ID token often lacks the profile.
		claims := g.claims(grant, !refresh)
		claims["azp"], claims["auth_time"] = clientID, claimIf(!refresh && g.dated(grant.request), grant.at.Unix())
		reply := g.issue(grant, refresh, claims)
		if grant.offline && !refresh {
			reply["refresh_token"] = g.newRefreshToken(*grant)
		}
		writeJSON(w, http.StatusOK, reply)
	}
}

// dated follows "Security bundle": auth_time needs both the setting and a request for the claim.
func (g *Google) dated(q authRequest) bool {
	var asked map[string]object
	err := json.Unmarshal([]byte(q.Get("claims")), &asked)
	return g.sessionAge && err == nil && asked["id_token"]["auth_time"] != nil
}

func (g *Google) userinfo(w http.ResponseWriter, r *http.Request) {
	grant := g.bearer(r)
	if grant == nil || !grant.account.active() {
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	writeJSON(w, http.StatusOK, g.claims(grant, true))
}

// claims follows the reference of Sign in with Google: any account may have a verified address,
// and only a Workspace account has hd.
func (g *Google) claims(grant *vendorGrant, withProfile bool) object {
	a, email, profile := grant.account, grant.request.scope("email"), withProfile && grant.request.scope("profile")
	given, family := a.names()
	_, domain, _ := strings.Cut(a.Email, "@")
	return overlay(object{}, object{
		"sub": a.id, "hd": claimIf(!g.personal[a] && domain != "gmail.com", domain),
		"email": claimIf(email, a.Email), "email_verified": claimIf(email, true),
		"name": claimIf(profile, a.DisplayName), "picture": claimIf(profile, "https://pictures.example/"+a.Name),
		"given_name": claimIf(profile, given), "family_name": claimIf(profile, family),
	})
}
