package upstreamtest

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
)

// EntraTenant is the mock's tenant id, and EntraDomain is that tenant's domain.
const (
	EntraTenant = "11111111-2222-3333-4444-555555555555"
	EntraDomain = "example.com"
)

// Entra mocks the v2.0 endpoints of a tenant whose users may not consent. An admin has consented
// to User.Read, and the app registration has a groups claim and no optional claims.
// The documents that comments name are those of the Microsoft identity platform.
type Entra struct {
	*vendor
	// URL is the login server, and GraphURL is Microsoft Graph.
	URL, GraphURL string

	optional                  []string
	noUserRead, secretExpired bool
	// demands maps a user's name to the error that their refreshes get.
	demands map[string]entraError
}

// An entraError is an OAuth error and its number in "Microsoft Entra authentication and
// authorization error codes". The statuses, and which error has which number, are from users' reports.
type entraError struct {
	status int
	code   string
	number int
	text   string
}

func (e entraError) write(w http.ResponseWriter) {
	writeJSON(w, e.status, object{
		"error": e.code, "error_codes": []int{e.number},
		"error_description": fmt.Sprintf("AADSTS%d: %s\r\nTrace ID: %s", e.number, e.text, rand.Text()),
	})
}

// StartEntra starts a tenant with no users.
func StartEntra(t testing.TB, redirectURI string) *Entra {
	e := &Entra{vendor: newVendor(t, "entra", redirectURI), demands: map[string]entraError{}}
	e.URL = e.listen(map[string]http.HandlerFunc{
		"GET /{tenant}/v2.0/.well-known/openid-configuration": e.discovery,
		"GET /{tenant}/discovery/v2.0/keys":                   serveVendorKey,
		"/{tenant}/oauth2/v2.0/authorize":                     e.authorize,
		"POST /{tenant}/oauth2/v2.0/token":                    e.token,
	})
	e.Issuer, e.GraphURL = e.URL+"/"+EntraTenant+"/v2.0", e.listen(e.graphRoutes())
	return e
}

// SetOptionalClaims puts these in ID tokens: any of auth_time, amr, xms_edov, given_name, family_name and upn.
func (e *Entra) SetOptionalClaims(names ...string) { e.locked(func() { e.optional = names }) }

// WithholdUserRead leaves consent to the OpenID scopes alone, so that Graph refuses to list groups.
func (e *Entra) WithholdUserRead() { e.locked(func() { e.noUserRead = true }) }

// ExpireSecret makes the client's secret too old.
func (e *Entra) ExpireSecret() { e.locked(func() { e.secretExpired = true }) }

// RequireInteraction makes the user's refreshes answer interaction_required until they sign in again.
// This error and the next are in "OAuth 2.0 authorization code flow", under the token endpoint.
func (e *Entra) RequireInteraction(name string) {
	e.locked(func() { e.demands[name] = entraError{400, "interaction_required", 50076, "A policy now wants MFA."} })
}

// RequireConsent makes the user's refreshes answer consent_required until they sign in again.
func (e *Entra) RequireConsent(name string) {
	e.locked(func() { e.demands[name] = entraError{400, "consent_required", 65001, "Consent is missing."} })
}

// discovery follows recordings of the real document. In them a domain leads to the issuer
// with the tenant's id, and "common" to a template.
func (e *Entra) discovery(w http.ResponseWriter, r *http.Request) {
	issuer, base := e.Issuer, e.URL+"/"+EntraTenant
	switch tenant := r.PathValue("tenant"); tenant {
	case EntraTenant, EntraDomain:
	case "common", "organizations":
		issuer, base = e.URL+"/{tenantid}/v2.0", e.URL+"/"+tenant
	default:
		entraError{400, "invalid_tenant", 90002, "No such tenant."}.write(w)
		return
	}
	writeJSON(w, http.StatusOK, object{
		"issuer": issuer, "jwks_uri": base + "/discovery/v2.0/keys", "userinfo_endpoint": e.GraphURL + "/oidc/userinfo",
		"authorization_endpoint": base + "/oauth2/v2.0/authorize", "token_endpoint": base + "/oauth2/v2.0/token",
		"msgraph_host": strings.TrimPrefix(e.GraphURL, "http://"), "cloud_instance_name": "microsoftonline.com",
		"tenant_region_scope": "WW", "request_uri_parameter_supported": false,

		"token_endpoint_auth_methods_supported": []string{"client_secret_post", "private_key_jwt", "client_secret_basic"},
		"id_token_signing_alg_values_supported": []string{"RS256"},
		"response_types_supported":              []string{"code", "id_token", "code id_token", "id_token token"},
		"response_modes_supported":              []string{"query", "fragment", "form_post"},
		"subject_types_supported":               []string{"pairwise"},
		"scopes_supported":                      []string{"openid", "profile", "email", "offline_access"},
		"claims_supported": strings.Fields(`sub iss cloud_instance_name cloud_instance_host_name cloud_graph_host_name
			msgraph_host aud exp iat auth_time acr nonce preferred_username name tid ver at_hash c_hash email`),
	})
}

func (e *Entra) authorize(w http.ResponseWriter, r *http.Request) {
	q := e.request(r)
	// "OAuth 2.0 authorization code flow" lists the values. Users report that two of them are refused.
	if !slices.Contains([]string{"", "login", "none", "consent", "select_account"}, q.Get("prompt")) {
		errorPage(w, "AADSTS90023: Unsupported 'prompt' value.")
		return
	}
	// Users report that max_age is honoured, though no document has it.
	s, ok := e.session(r)
	stale := !ok || e.tooOld(q, s)
	if !q.prompt("none") && (stale || q.prompt("select_account")) {
		// Users report that a wrong client or redirect URI shows only after the password.
		if s, ok = e.login(w, r, stale); !ok {
			return
		}
		stale = false
	}
	switch {
	case q.Get("client_id") != clientID:
		errorPage(w, "AADSTS700016: The tenant has no such application.")
	case q.Get("redirect_uri") != e.redirectURI:
		// That prompt=none gets this page too, with no session, is assumed.
		errorPage(w, "AADSTS50011: The redirect URI is not one of the application's.")
	case q.Has("resource"):
		// The list of error codes has this refusal.
		errorPage(w, "AADSTS901002: The 'resource' request parameter is not supported.")
	case stale:
		e.refuse(w, r, "login_required", "AADSTS50058: No user is signed in.")
	case q.prompt("consent") || slices.ContainsFunc(q.scopes(), e.unconsented):
		// "Unexpected consent prompt when signing in to an application" says that forcing
		// consent blocks users, even after an admin has consented.
		errorPage(w, "AADSTS90094: Need admin approval.")
	default:
		delete(e.demands, s.account.Name)
		// "OAuth 2.0 authorization code flow" gives a refresh token for offline_access alone.
		e.approve(w, r, s, q.scope("offline_access"))
	}
}

func (e *Entra) unconsented(scope string) bool {
	if strings.EqualFold(strings.TrimPrefix(scope, e.GraphURL+"/"), "User.Read") {
		return e.noUserRead
	}
	return !slices.Contains([]string{"openid", "profile", "email", "offline_access"}, scope)
}

func (e *Entra) token(w http.ResponseWriter, r *http.Request) {
	g, refresh := e.presented(r)
	if refusal := e.checkToken(r, g, refresh); refusal.status != 0 {
		refusal.write(w)
		return
	}
	// Users report that a good id and secret get a token for the application itself, with no permissions.
	if g == nil {
		writeJSON(w, http.StatusOK, object{"access_token": rand.Text(), "token_type": "Bearer", "expires_in": 3599})
		return
	}
	reply := e.issue(g, refresh, e.claims(g))
	// Microsoft's staff say that a token has every consented scope, whichever were asked for.
	if reply["scope"] = "openid profile email User.Read"; e.noUserRead {
		reply["scope"] = "openid profile email"
	}
	// "Refresh tokens in the Microsoft identity platform" has each use give a new one, and leave the old one valid.
	if g.offline {
		reply["refresh_token"] = e.newRefreshToken(*g)
	}
	writeJSON(w, http.StatusOK, reply)
}

// checkToken returns the zero value for a good request.
func (e *Entra) checkToken(r *http.Request, g *vendorGrant, refresh bool) entraError {
	id, secret := clientOf(r)
	switch {
	case g == nil && r.PostFormValue("grant_type") != "client_credentials":
		// Users report that a made-up code gets this answer whatever the client and its secret.
		return entraError{400, "invalid_grant", 9002313, "The request is malformed or invalid."}
	case id != clientID:
		return entraError{400, "unauthorized_client", 700016, "The tenant has no such application."}
	case secret == "":
		return entraError{401, "invalid_client", 7000218, "The request has no client secret."}
	case secret != clientSecret:
		return entraError{401, "invalid_client", 7000215, "Invalid client secret provided."}
	case e.secretExpired:
		return entraError{401, "invalid_client", 7000222, "The client secret has expired."}
	case g == nil && !strings.HasSuffix(r.PostFormValue("scope"), "/.default"):
		return entraError{400, "invalid_scope", 70011, "An application's own scope ends in /.default."}
	case g == nil:
		return entraError{}
	case !refresh && !e.spend(r, g):
		return entraError{400, "invalid_grant", 501481, "The verifier or the redirect URI is not the code's."}
	case g.account.removed:
		return entraError{400, "invalid_grant", 500341, "The user account has been deleted."}
	case g.account.disabled:
		return entraError{400, "invalid_grant", 50057, "The user account is disabled."}
	case g.expired:
		return entraError{400, "invalid_grant", 700082, "The refresh token has expired due to inactivity."}
	}
	return e.demands[g.account.Name]
}

// claims follows "ID token claims reference" and "Optional claims reference". Neither has email_verified.
func (e *Entra) claims(g *vendorGrant) object {
	a, profile, email := g.account, g.request.scope("profile"), g.request.scope("email") && g.account.Email != ""
	on := func(name string) bool { return slices.Contains(e.optional, name) }
	given, family := a.names()
	upn := a.Name + "@" + EntraDomain
	claims := object{
		"ver": "2.0", "tid": EntraTenant, "sub": a.pairwiseSubject(), "oid": claimIf(profile, a.id),
		"name": claimIf(profile, a.DisplayName), "preferred_username": claimIf(profile, upn),
		"email": claimIf(email, a.Email), "upn": claimIf(profile && on("upn"), upn),
		"given_name": claimIf(profile && on("given_name"), given), "amr": claimIf(on("amr"), []string{"pwd"}),
		"family_name": claimIf(profile && on("family_name"), family),
		// The tenant has verified its own domain alone.
		"xms_edov": claimIf(email && on("xms_edov"), strings.HasSuffix(a.Email, "@"+EntraDomain)),
		// Users report that max_age brings auth_time too.
		"auth_time": claimIf(on("auth_time") || g.request.Has("max_age"), g.at.Unix()),
	}
	if len(a.Groups) <= 200 {
		claims["groups"] = claimIf(len(a.Groups) > 0, a.Groups)
		return claims
	}
	// Real tokens point at Azure AD Graph, for which the access token is no good. So nothing answers there.
	claims["_claim_names"] = object{"groups": "src1"}
	claims["_claim_sources"] = object{
		"src1": object{"endpoint": e.URL + "/" + EntraTenant + "/users/" + a.id + "/getMemberObjects"},
	}
	return claims
}
