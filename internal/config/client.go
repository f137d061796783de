package config

import (
	"fmt"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/trust"
)

// Client is a website, app or service that relies on Sidekey. With no secret
// and no keys it is a public client, which must use PKCE.
type Client struct {
	ID string `yaml:"id"`
	// Name is what users see. Empty means ID.
	Name string `yaml:"name"`
	// HomeURL is where Sidekey's home page leads. Empty means the first gate origin, or that of the first redirect URI.
	HomeURL string `yaml:"home_url"`

	Secret     string `yaml:"secret"`
	SecretFile string `yaml:"secret_file"`
	SecretEnv  string `yaml:"secret_env"`
	// SecretHash is "sha256:" and the secret's SHA-256 in lower-case hex.
	SecretHash string `yaml:"secret_hash"`
	// JWKS is a JSON key set with the public keys for private_key_jwt.
	JWKS string `yaml:"jwks"`
	// JWKSFile holds such a set, one JWK, or a PEM public key or certificate.
	JWKSFile string `yaml:"jwks_file"`
	// JWKSURI is where the client publishes such a set.
	JWKSURI string `yaml:"jwks_uri"`

	RedirectURIs           []string `yaml:"redirect_uris"`
	PostLogoutRedirectURIs []string `yaml:"post_logout_redirect_uris"`
	// BackchannelLogoutURI receives logout tokens. Empty means that none are sent.
	BackchannelLogoutURI string `yaml:"backchannel_logout_uri"`
	// FrontchannelLogoutURI is loaded in a frame when the user signs out in the browser. Empty means that nothing is.
	FrontchannelLogoutURI string `yaml:"frontchannel_logout_uri"`
	// Gate lists the origins that a proxy asks the gate about. Such a client needs no secret or redirect URI.
	Gate []string `yaml:"gate"`
	// CIBANotificationURI is pinged when a CIBA request is answered. Empty means that the client polls.
	CIBANotificationURI string `yaml:"ciba_notification_uri"`

	// Grants lists what the client may use. Empty means "authorization_code" and "refresh_token".
	// The others are "client_credentials", "device_code" and "ciba".
	Grants []string `yaml:"grants"`
	// Scopes lists the client's own API scopes, which it may ask for beside the standard ones.
	Scopes []string `yaml:"scopes"`
	// MinTrust is the lowest trust level that signs in. Zero means 1.
	MinTrust int `yaml:"min_trust"`
	// SameNetwork refuses a phone that is not on the computer's network.
	SameNetwork bool `yaml:"same_network"`
	// AllowedGroups admits only members of these groups. Empty admits every user.
	AllowedGroups []string `yaml:"allowed_groups"`
	// IDTokenAlg is RS256 or ES256. Empty means RS256.
	IDTokenAlg string `yaml:"id_token_alg"`
	// Introspect lets an API introspect the access tokens of other clients.
	Introspect bool `yaml:"introspect"`
	// Forms lets the client ask for information on the phone.
	Forms bool `yaml:"forms"`
	// UpstreamSignIn offers the upstreams on the client's sign-in page. Nil means true.
	UpstreamSignIn *bool `yaml:"upstream_sign_in"`

	// PhishingResistant admits only a passkey that was used on the sign-in page.
	PhishingResistant bool `yaml:"phishing_resistant"`
	// Places names the only places where a sign-in may begin. Empty means anywhere.
	Places []string `yaml:"places"`
	// SharedRefresh gives a confidential client refresh tokens on shared computers too.
	SharedRefresh bool            `yaml:"shared_refresh"`
	Lifetimes     ClientLifetimes `yaml:"lifetimes"`

	// APIs lists the ids of the APIs that the client may ask for.
	APIs   []string `yaml:"apis"`
	Claims []Claim  `yaml:"claims"`
	// VisibleGroups lists the only groups that the client is told of. One that ends in "*" is a prefix. Empty means all.
	VisibleGroups []string `yaml:"visible_groups"`
	// MinimalIDToken leaves to userinfo all that OpenID Connect does not put in an ID token.
	MinimalIDToken bool `yaml:"minimal_id_token"`

	// Profile is "fapi2" for the FAPI 2.0 Security Profile. Empty means none.
	Profile string `yaml:"profile"`
	// These refuse an authorization request that is not pushed, one that is not signed, and a token request with no DPoP proof.
	RequirePAR            bool `yaml:"require_par"`
	RequireSignedRequests bool `yaml:"require_signed_requests"`
	RequireDPoP           bool `yaml:"require_dpop"`
	// KeepRefreshToken gives a confidential client refresh tokens that do not rotate.
	KeepRefreshToken bool `yaml:"keep_refresh_token"`
}

// ClientLifetimes replaces some of the server's Lifetimes for one client. A zero field keeps the server's.
type ClientLifetimes struct {
	SharedIdle   time.Duration `yaml:"shared_idle"`
	SharedSignIn time.Duration `yaml:"shared_sign_in"`
	AccessToken  time.Duration `yaml:"access_token"`
	IDToken      time.Duration `yaml:"id_token"`
	RefreshToken time.Duration `yaml:"refresh_token"`
}

func (l ClientLifetimes) settings() clients.Lifetimes {
	return clients.Lifetimes{
		SharedLimits:   clients.SharedLimits{Idle: l.SharedIdle, SignIn: l.SharedSignIn},
		TokenLifetimes: clients.TokenLifetimes{AccessToken: l.AccessToken, IDToken: l.IDToken, RefreshToken: l.RefreshToken},
	}
}

// DefaultLifetimes returns the lifetimes of the clients that set none of their own.
func DefaultLifetimes(c Config) clients.Lifetimes {
	l := c.Lifetimes
	return ClientLifetimes{l.SharedIdle, l.SharedSignIn, l.AccessToken, l.IDToken, l.RefreshToken}.settings()
}

// Public reports whether the client has no means to authenticate itself.
func (c Client) Public() bool {
	return c.Secret == "" && c.SecretFile == "" && c.SecretEnv == "" && c.SecretHash == "" &&
		c.JWKS == "" && c.JWKSFile == "" && c.JWKSURI == ""
}

// ClientSettings returns the clients, places and APIs of a resolved config as the flows take them.
func ClientSettings(c Config) clients.Config {
	list := make([]clients.Settings, len(c.Clients))
	for i, client := range c.Clients {
		list[i] = client.settings()
	}
	return clients.Config{Clients: list, Places: placeList(c), APIs: apiList(c), Registration: c.Registration == registrationOpen}
}

func (c Client) settings() clients.Settings {
	if c.Secret != "" {
		c.SecretHash = clients.HashSecret(c.Secret)
	}
	return clients.Settings{
		ID: c.ID, Name: c.Name, HomeURL: c.HomeURL, SecretHash: c.SecretHash, JWKS: c.JWKS, JWKSURI: c.JWKSURI,
		RedirectURIs: c.RedirectURIs, PostLogoutRedirectURIs: c.PostLogoutRedirectURIs,
		BackchannelLogoutURI: c.BackchannelLogoutURI, CIBANotificationURI: c.CIBANotificationURI,
		Grants: c.Grants, Scopes: c.Scopes, MinTrust: trust.Level(c.MinTrust), SameNetwork: c.SameNetwork,
		AllowedGroups: c.AllowedGroups, IDTokenAlg: c.IDTokenAlg, Introspect: c.Introspect, Forms: c.Forms,
		UpstreamSignIn: c.UpstreamSignIn, FrontchannelLogoutURI: c.FrontchannelLogoutURI, Gate: c.Gate,
		PhishingResistant: c.PhishingResistant, Places: c.Places, SharedRefresh: c.SharedRefresh,
		Lifetimes: c.Lifetimes.settings(), APIs: c.APIs, Claims: claimSettings(c.Claims), VisibleGroups: c.VisibleGroups, MinimalIDToken: c.MinimalIDToken,
		Profile: c.Profile, RequirePAR: c.RequirePAR, RequireSignedRequests: c.RequireSignedRequests, RequireDPoP: c.RequireDPoP,
		KeepRefreshToken: c.KeepRefreshToken,
	}
}

func (r resolver) clients(whole Config) []Client {
	list, known, apis := slices.Clone(whole.Clients), placeList(whole).Names(), apiList(whole)
	ids, gates := map[string]bool{}, map[string]int{}
	for i := range list {
		c, p := &list[i], place("clients").at(i)
		r.subjects[p] = fmt.Sprintf("client %.60q", c.ID)
		if c.ID == "" {
			r.subjects[p] = fmt.Sprintf("client number %d", i+1)
		} else if ids[c.ID] && clients.IsID(c.ID) {
			r.addf(p.at("id"), "an earlier client has the same id; give each its own")
		}
		ids[c.ID] = true
		r.client(c, p)
		r.faults(p, c.settings().CheckPlaces(known))
		r.faults(p, c.settings().CheckAPIs(apis))
		r.faults(p, c.settings().CheckApartFrom(whole.Issuer))
		for j, origin := range c.Gate {
			if other, taken := gates[origin]; taken && other != i {
				r.addf(p.at("gate").at(j), "client %.60q has the same gate origin; an origin belongs to one client", list[other].ID)
			}
			gates[origin] = i
		}
	}
	return list
}

// client reads what the entry keeps in files and variables, fills in its defaults, and reports
// what package clients finds wrong with the result.
func (r resolver) client(c *Client, p place) {
	confidential := !c.Public() || r.written(p.at("secret"))
	r.clientSecret(c, p)
	r.clientKeys(c, p)
	if len(c.Grants) == 0 && r.written(p.at("grants")) {
		r.addf(p.at("grants"), "grants is empty; list some, or remove it to allow %s and %s", clients.GrantCode, clients.GrantRefresh)
	}
	s := c.settings().WithDefaults()
	if r.written(p.at("min_trust")) {
		s.MinTrust = trust.Level(c.MinTrust) // A zero in the file is a mistake, and no wish for the default.
	}
	c.Name, c.Grants, c.MinTrust, c.IDTokenAlg, c.UpstreamSignIn = s.Name, s.Grants, int(s.MinTrust), s.IDTokenAlg, s.UpstreamSignIn
	c.Gate, c.Places = s.Gate, s.Places
	if confidential && s.Public() {
		// A secret that could not be read is one mistake, and not another for each setting that needs it.
		s.SecretHash = clients.HashSecret("unread")
	}
	r.faults(p, s.Check())
}

// faults reports mistakes in the settings under p.
func (r resolver) faults(p place, faults clients.Faults) {
	for _, f := range faults {
		if f.Given == "" || !r.broken[p.at(f.Given)] {
			r.addf(p.at(f.Setting), "%s", f.Cause)
		}
	}
}

func (r resolver) clientKeys(c *Client, client place) {
	if !r.atMostOne(client, "jwks", c.JWKS, "jwks_file", c.JWKSFile) {
		c.JWKS = ""
		return
	}
	p := client.at("jwks")
	if c.JWKSFile != "" {
		p = client.at("jwks_file")
		c.JWKS, c.JWKSFile = r.fromFile(p, c.JWKSFile), ""
	}
	if c.JWKS == "" {
		return
	}
	var err error
	if c.JWKS, err = clients.PublicKeySet(c.JWKS); err != nil {
		r.addf(p, "%s %v", p.key(), err)
	}
}
