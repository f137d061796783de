package upstreamtest

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"
)

const (
	adfsUserinfo = "urn:microsoft:userinfo"
	// adfsLifetime is that of a session and its refresh token, by "AD FS FAQ".
	adfsLifetime = 8 * time.Hour
)

var adfsScopes = strings.Fields("allatclaims email user_impersonation logon_cert aza profile vpn_cert winhello_cert openid")

// ADFS mocks AD FS 2019, with a server application and a Web API that has the client's id as its identifier.
// The client may use the scopes openid, profile and email, and the Web API has no issuance rules.
type ADFS struct {
	*vendor
	permitted []string
	// groupClaim is empty until there are issuance rules.
	groupClaim string
}

// StartADFS starts a mock with no users. A user's upn is NAME@corp.example.com, which is not their address.
func StartADFS(t testing.TB, redirectURI string) *ADFS {
	a := &ADFS{vendor: newVendor(t, "adfs", redirectURI), permitted: []string{"openid", "profile", "email"}}
	a.Issuer = a.listen(map[string]http.HandlerFunc{
		"GET /adfs/.well-known/openid-configuration": a.discovery,
		"GET /adfs/discovery/keys":                   serveVendorKey,
		"/adfs/oauth2/authorize/":                    a.authorize,
		"POST /adfs/oauth2/token/":                   a.token,
		"/adfs/userinfo":                             a.userinfo,
	}) + "/adfs"
	return a
}

// IssueClaims permits allatclaims, and adds rules for email, given_name, family_name, and groups under that name.
func (a *ADFS) IssueClaims(groupClaim string) {
	a.locked(func() { a.groupClaim, a.permitted = groupClaim, append(slices.Clone(a.permitted), "allatclaims") })
}

// discovery follows the document in "Single log-out for OpenID Connect with AD FS".
func (a *ADFS) discovery(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, http.StatusOK, object{
		"issuer": a.Issuer, "jwks_uri": a.Issuer + "/discovery/keys", "userinfo_endpoint": a.Issuer + "/userinfo",
		"authorization_endpoint": a.Issuer + "/oauth2/authorize/", "token_endpoint": a.Issuer + "/oauth2/token/",
		"access_token_issuer": a.Issuer + "/services/trust", "microsoft_multi_refresh_token": true,

		"token_endpoint_auth_methods_supported": []string{"client_secret_post", "client_secret_basic", "private_key_jwt"},
		"id_token_signing_alg_values_supported": []string{"RS256"},
		"response_types_supported":              []string{"code", "id_token", "code id_token"},
		"response_modes_supported":              []string{"query", "fragment", "form_post"},
		"grant_types_supported":                 []string{"authorization_code", "refresh_token", "client_credentials"},
		"subject_types_supported":               []string{"pairwise"},
		"scopes_supported":                      adfsScopes,
		"claims_supported": strings.Fields(`aud iss iat exp auth_time nonce at_hash c_hash sub upn unique_name
			pwd_url pwd_exp sid`),
	})
}

func (a *ADFS) authorize(w http.ResponseWriter, r *http.Request) {
	q := a.request(r)
	s, ok := a.session(r)
	// [MS-OAPX] gives max_age its usual meaning.
	stale := !ok || a.tooOld(q, s) || a.left(s) <= 0
	switch {
	case q.Get("client_id") != clientID:
		// Users report this page and the next, before any sign-in.
		errorPage(w, "MSIS9223: No client has this identifier.")
	case q.Get("redirect_uri") != a.redirectURI:
		errorPage(w, "MSIS9224: The 'redirect_uri' parameter is not registered for the client.")
	case !slices.Contains([]string{"", clientID, adfsUserinfo}, q.Get("resource")):
		// This is [MS-OAPX] section 3.2.5.1.1.3.
		a.refuse(w, r, "invalid_resource", "The resource is not registered.")
	case slices.ContainsFunc(q.scopes(), a.forbidden):
		// "AD FS OpenID Connect/OAuth concepts" ends the flow here. The error is from a user's report.
		a.refuse(w, r, "invalid_scope", "MSIS9605: The client is not allowed to access the requested scope.")
	case !slices.Contains([]string{"", "login", "none", "select_account"}, q.Get("prompt")):
		// "AD FS OpenID Connect/OAuth flows and Application Scenarios" allows only login and none,
		// and users report that select_account passes. The form of the refusal is assumed.
		a.refuse(w, r, "invalid_request", "The 'prompt' parameter is not valid.")
	case stale && q.prompt("none"):
		// The same document has this error in place of login_required.
		a.refuse(w, r, "interaction_required", "No user is signed in.")
	case stale:
		if s, ok = a.login(w, r, true); ok {
			a.approve(w, r, s, true)
		}
	default:
		a.approve(w, r, s, true)
	}
}

// forbidden lets unknown scopes pass, since users report that offline_access does.
func (a *ADFS) forbidden(scope string) bool {
	return slices.Contains(adfsScopes, scope) && !slices.Contains(a.permitted, scope)
}

func (a *ADFS) left(s vendorSession) time.Duration { return adfsLifetime - a.now().Sub(s.at) }

// token has the errors that users report. That the client is checked before the code is assumed.
func (a *ADFS) token(w http.ResponseWriter, r *http.Request) {
	id, secret := clientOf(r)
	g, refresh := a.presented(r)
	switch {
	case id != clientID:
		tokenError(w, http.StatusBadRequest, "invalid_client", "MSIS9607: No client has this identifier.")
	case secret != clientSecret:
		tokenError(w, http.StatusBadRequest, "invalid_client", "MSIS9622: Client authentication failed.")
	case !refresh && (g == nil || !a.spend(r, g)):
		tokenError(w, http.StatusBadRequest, "invalid_grant", "MSIS9612: The authorization code is invalid.")
	case g != nil && (g.expired || a.left(g.vendorSession) <= 0):
		// "AD FS Scenarios for Developers" has this error, with its unusual status.
		tokenError(w, http.StatusUnauthorized, "invalid_grant", "MSIS9615: The refresh token has expired.")
	case g == nil || !g.account.active():
		// No source says what a disabled user's refresh gets. This is the answer of RFC 6749 section 5.2.
		tokenError(w, http.StatusBadRequest, "invalid_grant", "The refresh token is invalid.")
	default:
		// By "AD FS OpenID Connect/OAuth concepts", a plain sign-in gets one refresh token and no further ones.
		reply := a.issue(g, refresh, a.claims(g))
		if !refresh {
			reply["refresh_token"] = a.newRefreshToken(*g)
			reply["refresh_token_expires_in"] = int(a.left(g.vendorSession).Seconds())
		}
		writeJSON(w, http.StatusOK, reply)
	}
}

// claims follows "Custom ID Tokens in AD FS": the Web API's claims reach the ID token only with allatclaims.
// That document also asks for form_post, which users report that they do without.
func (a *ADFS) claims(g *vendorGrant) object {
	u := g.account
	claims := object{
		"sub": u.pairwiseSubject(), "auth_time": g.at.Unix(),
		"upn": u.Name + "@corp.example.com", "unique_name": `CORP\` + u.Name,
	}
	if a.groupClaim == "" || !g.request.scope("allatclaims") || g.request.Get("resource") == adfsUserinfo {
		return claims
	}
	claims["email"] = claimIf(true, u.Email)
	claims["given_name"], claims["family_name"] = u.names()
	// Users report that a single value is a string.
	if claims[a.groupClaim] = claimIf(len(u.Groups) > 0, u.Groups); len(u.Groups) == 1 {
		claims[a.groupClaim] = u.Groups[0]
	}
	return claims
}

// userinfo refuses a token that is meant for the Web API, with no body, as users report.
// To its own token it gives the subject alone, as "AD FS FAQ" says.
func (a *ADFS) userinfo(w http.ResponseWriter, r *http.Request) {
	g := a.bearer(r)
	if g == nil || g.request.Get("resource") != adfsUserinfo {
		w.Header().Set("WWW-Authenticate",
			`Bearer error="invalid_token", error_description="MSIS9921: The audience is not '`+adfsUserinfo+`'."`)
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	writeJSON(w, http.StatusOK, object{"sub": g.account.pairwiseSubject()})
}
