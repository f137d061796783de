package config

import "time"

// The values of Upstream.Type.
const (
	UpstreamOIDC   = "oidc"
	UpstreamGitHub = "github"
	UpstreamLDAP   = "ldap"
)

// The values of Upstream.Provider.
const (
	ProviderEntra    = "entra"
	ProviderGoogle   = "google"
	ProviderKeycloak = "keycloak"
	ProviderADFS     = "adfs"
	ProviderGeneric  = "generic"
)

// Providers lists them.
var Providers = []string{ProviderEntra, ProviderGoogle, ProviderKeycloak, ProviderADFS, ProviderGeneric}

// Upstream is a directory or provider whose users may sign in. A field's "for"
// tag lists the types that take it; a field with none is for every type.
type Upstream struct {
	// ID is in the redirect URI and keys the upstream's accounts, so it must not change.
	ID   string `yaml:"id"`
	Type string `yaml:"type"`
	// Name is what users see. Empty means ID.
	Name string `yaml:"name"`
	// CAFile holds the PEM certificates to trust. Empty means the system's.
	CAFile string `yaml:"ca_file"`

	Issuer string `yaml:"issuer" for:"oidc"`
	// Provider names the product, whose ways Sidekey then follows. Empty lets the issuer tell.
	Provider string `yaml:"provider" for:"oidc"`
	ClientID string `yaml:"client_id" for:"oidc github"`
	// ClientSecret may be empty for an OpenID provider's public client.
	ClientSecret     string `yaml:"client_secret" for:"oidc github"`
	ClientSecretFile string `yaml:"client_secret_file" for:"oidc github"`
	ClientSecretEnv  string `yaml:"client_secret_env" for:"oidc github"`
	// Scopes is what to ask for. Empty means what the default claims need.
	Scopes []string `yaml:"scopes" for:"oidc github"`
	// OfflineAccess asks for a refresh token where the provider offers one. Nil means true.
	OfflineAccess *bool `yaml:"offline_access" for:"oidc"`
	// AuthParams go with every authorization request. An empty value removes one that Sidekey would send.
	AuthParams map[string]string `yaml:"auth_params" for:"oidc"`
	// Userinfo says whether userinfo is called. Nil means that it is, except at AD FS.
	Userinfo *bool `yaml:"userinfo" for:"oidc"`
	// AssumeEmailVerified counts an address as verified where the provider does not say.
	AssumeEmailVerified bool `yaml:"assume_email_verified" for:"oidc"`

	// BaseURL is GitHub's website. Empty means github.com.
	BaseURL string `yaml:"base_url" for:"github"`
	// APIURL is GitHub's REST API. Empty derives it from BaseURL.
	APIURL string `yaml:"api_url" for:"github"`

	URL      string `yaml:"url" for:"ldap"`
	StartTLS bool   `yaml:"start_tls" for:"ldap"`
	// BindDN is the account that searches. Empty means an anonymous search.
	BindDN           string `yaml:"bind_dn" for:"ldap"`
	BindPassword     string `yaml:"bind_password" for:"ldap"`
	BindPasswordFile string `yaml:"bind_password_file" for:"ldap"`
	BindPasswordEnv  string `yaml:"bind_password_env" for:"ldap"`
	BaseDN           string `yaml:"base_dn" for:"ldap"`
	// Filter finds the user who typed {name}. Empty suits OpenLDAP and Active Directory.
	Filter string `yaml:"filter" for:"ldap"`
	// IDAttribute never changes for a user. Empty means entryUUID, or else objectGUID or ipaUniqueID.
	IDAttribute string `yaml:"id_attribute" for:"ldap"`
	// GroupBaseDN leaves out the groups that are not under it. Empty leaves out none.
	GroupBaseDN string `yaml:"group_base_dn" for:"ldap"`
	// GroupFilter finds the groups of the user {dn} or {name}. Empty means that memberOf lists them.
	GroupFilter string `yaml:"group_filter" for:"ldap"`
	// NestedGroups adds the groups that hold a user's groups in Active Directory. False leaves them out.
	NestedGroups bool `yaml:"nested_groups" for:"ldap"`

	Claims UpstreamClaims `yaml:"claims" for:"oidc ldap"`
	// GroupMap renames groups, and drops those that it does not list. Empty keeps all as they are.
	GroupMap map[string]string `yaml:"group_map"`
	// AllowedDomains admits only users with a verified e-mail address there. Empty admits everyone.
	AllowedDomains []string `yaml:"allowed_domains"`
	// AllowedGroups admits only members of these groups, as named after GroupMap. Empty admits everyone.
	AllowedGroups []string `yaml:"allowed_groups"`
	// TrustEmail lets a verified e-mail address join the existing user who has it.
	TrustEmail bool           `yaml:"trust_email"`
	Level2     UpstreamLevel2 `yaml:"level_2" for:"oidc"`

	// Recheck is how often each user is looked up again. It defaults to 1 hour.
	Recheck time.Duration `yaml:"recheck"`
	// Grace is how long an outage is borne. It defaults to 24 hours.
	Grace time.Duration `yaml:"grace"`
	// SignInEvery is how often a user who cannot be rechecked signs in upstream. It defaults to 7 days.
	SignInEvery time.Duration `yaml:"sign_in_every"`
	// SignInPage offers the upstream on sign-in pages. Nil means true.
	SignInPage *bool `yaml:"sign_in_page"`
}

// UpstreamClaims names the upstream's claim or attribute for each of Sidekey's
// claims. An empty field means the usual one for the upstream's type.
type UpstreamClaims struct {
	Username      string `yaml:"preferred_username"`
	Name          string `yaml:"name"`
	Email         string `yaml:"email"`
	EmailVerified string `yaml:"email_verified"`
	PhoneNumber   string `yaml:"phone_number"`
	Groups        string `yaml:"groups"`

	GivenName  string `yaml:"given_name"`
	FamilyName string `yaml:"family_name"`
	MiddleName string `yaml:"middle_name"`
	Nickname   string `yaml:"nickname"`
	Profile    string `yaml:"profile"`
	Picture    string `yaml:"picture"`
	Website    string `yaml:"website"`
	Gender     string `yaml:"gender"`
	Birthdate  string `yaml:"birthdate"`
	Zoneinfo   string `yaml:"zoneinfo"`
	Locale     string `yaml:"locale"`
}

// ByName returns each setting under the name of Sidekey's claim.
func (c UpstreamClaims) ByName() map[string]string {
	return map[string]string{
		"preferred_username": c.Username, "name": c.Name, "email": c.Email, "email_verified": c.EmailVerified,
		"phone_number": c.PhoneNumber, "groups": c.Groups,
		"given_name": c.GivenName, "family_name": c.FamilyName, "middle_name": c.MiddleName, "nickname": c.Nickname,
		"profile": c.Profile, "picture": c.Picture, "website": c.Website,
		"gender": c.Gender, "birthdate": c.Birthdate, "zoneinfo": c.Zoneinfo, "locale": c.Locale,
	}
}

// UpstreamLevel2 lists the upstream's values of which any one proves two factors.
// The zero value keeps every sign-in at level 1.
type UpstreamLevel2 struct {
	ACR []string `yaml:"acr"`
	AMR []string `yaml:"amr"`
}
