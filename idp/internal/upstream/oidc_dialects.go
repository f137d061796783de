package upstream

import (
	"regexp"

	"github.com/sidekey-idp/sidekey/internal/config"
)

// A dialect is how one product departs from OpenID Connect. The zero value follows the standard.
type dialect struct {
	// issuer or member, which is one of the discovery document, shows that a provider is this product.
	issuer *regexp.Regexp
	member string

	// offlineParams ask for a refresh token. Unless they are nil, they take the place of prompt=consent.
	offlineParams map[string]string
	// freshParams take the place of prompt=login and max_age=0 unless they are nil.
	freshParams map[string]string
	// undated means that it cannot be made to authenticate a user anew, so it is not asked when it last did.
	undated bool
	// secretInBody prefers client_secret_post, where it is offered.
	secretInBody bool
	// probeByClientGrant means that it looks at a code before the client, so that only the
	// client credentials grant can try a secret.
	probeByClientGrant bool

	// noUserinfo means that userinfo is not called, and uselessInfo lists claims there to pass over.
	noUserinfo  bool
	uselessInfo []string
	// claims lists what stands in for a standard claim that is missing, best first.
	claims map[string][]string
	// ownerClaim names the organisation that owns an account. An address counts as verified only if
	// it is that organisation's, or in one of the provider's ownDomains.
	ownerClaim string
	ownDomains []string
	// noGroups means that it has no groups to give, and graph that Microsoft Graph has those that do not fit.
	noGroups, graph bool

	// toVerify, toGroup and toRecheck tell an admin how to get verified addresses, groups and
	// a lasting refresh token. Empty means the general advice.
	toVerify, toGroup, toRecheck string
}

var dialects = map[string]dialect{
	config.ProviderGeneric: {},

	config.ProviderEntra: {
		issuer: regexp.MustCompile(`^https://(login\.microsoftonline\.(com|us)|login\.partner\.microsoftonline\.cn|sts\.windows\.net|[^/]+\.ciamlogin\.com)/`),
		member: "msgraph_host",
		// prompt takes one value, and "consent" shuts out users who may not consent.
		offlineParams: map[string]string{},
		// max_age also cuts a token's life short, so one of zero would end it at once.
		freshParams:  map[string]string{"prompt": "login"},
		secretInBody: true, probeByClientGrant: true, graph: true,
		// The picture is one address for all users, and needs a token.
		uselessInfo: []string{"picture"},
		claims:      map[string][]string{"email_verified": {"xms_edov"}, "preferred_username": {"upn"}, "locale": {"xms_pl"}},
		toVerify:    "add the optional claims email and xms_edov to the ID token, under Token configuration in the app registration",
		toGroup:     "add a groups claim to the ID token, under Token configuration in the app registration",
	},

	config.ProviderGoogle: {
		issuer: regexp.MustCompile(`^https://accounts\.google\.com$`),
		// A refresh token comes only with a consent that the user is shown.
		offlineParams: map[string]string{"access_type": "offline", "prompt": "consent"},
		freshParams:   map[string]string{"prompt": "select_account consent"},
		undated:       true, secretInBody: true, noGroups: true,
		// A personal account can hold a verified company address, and keep it after the job has ended.
		ownerClaim: "hd", ownDomains: []string{"gmail.com", "googlemail.com"},
	},

	config.ProviderKeycloak: {
		issuer: regexp.MustCompile(`/realms/[^/]+$`),
		// It needs no prompt for offline_access, and would show a consent screen each time to a client that has one.
		offlineParams: map[string]string{},
		toGroup:       `add a Group Membership mapper named "groups" to the client's dedicated scope`,
		toRecheck:     "leave offline_access on, and give the client that optional scope and the users that realm role",
	},

	config.ProviderADFS: {
		issuer: regexp.MustCompile(`^https?://[^/]+/adfs/?$`),
		member: "access_token_issuer",
		// prompt takes login or none. A refresh token comes unasked.
		offlineParams: map[string]string{},
		secretInBody:  true,
		// Userinfo gives sub alone, and refuses a token whose audience is the application's Web API.
		noUserinfo: true,
		claims:     map[string][]string{"preferred_username": {"upn", "unique_name"}, "groups": {"group"}},
		toGroup:    "issue them by a rule of the application's Web API, permit its scope allatclaims, and add that to scopes",
		toRecheck:  "a refresh token of AD FS ends with its single sign-on, so use the directory itself, with type: ldap, if that is too long",
	},
}

// cures maps an upstream's error, or a product's own number for one, to what the admin must do.
// A number wins over the error that comes with it.
var cures = map[string]string{
	"invalid_client":               "check client_id and client_secret",
	"incorrect_client_credentials": "check client_id and client_secret",
	"deleted_client":               "the client has been deleted there; register a new one",
	"unauthorized_client":          "check client_id and client_secret, and allow the client the grants authorization_code and refresh_token",
	"unsupported_grant_type":       "allow the client the grants authorization_code and refresh_token",
	"unsupported_response_type":    "allow the client the authorization code flow",
	"invalid_scope":                `allow the client every scope that Sidekey asks for, or narrow them with scopes and "offline_access: false"`,
	"invalid_request":              "it does not take one of the parameters; auth_params can change or remove it",
	"invalid_resource":             "correct resource in auth_params",
	"redirect_uri_mismatch":        cureRedirect,
	"not_allowed":                  `give the user Keycloak's realm role offline_access, or set "offline_access: false"`,
	"admin_policy_enforced":        "mark the app as trusted, under API controls in Google's Admin console",

	"AADSTS50011":   cureRedirect,
	"AADSTS65001":   cureConsent,
	"AADSTS90023":   "prompt takes one value; correct auth_params",
	"AADSTS90094":   cureConsent,
	"AADSTS700016":  "the tenant has no application with this client_id; use the Application (client) ID",
	"AADSTS700025":  "the redirect URI is registered for a public client; register it under the platform Web",
	"AADSTS7000215": "client_secret is wrong; use the secret's Value, and not its Secret ID",
	"AADSTS7000218": "client_secret is missing; make one under Certificates & secrets",
	"AADSTS7000222": "client_secret has expired; make a new one under Certificates & secrets",
	"MSIS9223":      "check client_id",
	"MSIS9224":      cureRedirect,
	"MSIS9605":      "permit the client, and every scope that it asks for, on the application's Web API",
}

const (
	cureRedirect = "register Sidekey's redirect URI there, exactly as it is"
	cureConsent  = `press "Grant admin consent" under API permissions in the app registration`
)

// lifeMembers are where Keycloak and AD FS say, in a token response, how long the refresh token lasts.
var lifeMembers = []string{"refresh_expires_in", "refresh_token_expires_in"}

// errorNumber finds a product's own number in the description of an error.
var errorNumber = regexp.MustCompile(`\b(AADSTS|MSIS)\d{4,8}\b`)

// errorPage is in the address to which Google redirects an authorization request that it refuses.
const errorPage = "/signin/oauth/error"

// dialectOf returns the name of the product that the config names, or else of the one that the
// issuer or the members of its discovery document give away.
func dialectOf(c config.Upstream, discovered claims) string {
	if c.Provider != "" {
		return c.Provider
	}
	for _, name := range config.Providers {
		if d := dialects[name]; d.issuer != nil && d.issuer.MatchString(c.Issuer) || d.member != "" && discovered[d.member] != nil {
			return name
		}
	}
	return config.ProviderGeneric
}
