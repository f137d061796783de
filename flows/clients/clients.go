// Package clients knows the websites, apps and services that rely on Sidekey: what their settings
// may be, and where they are kept. It is not an API.
package clients

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"net/url"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/flows/places"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/internal/uris"
)

// The values of Settings.Grants.
const (
	GrantCode              = "authorization_code"
	GrantRefresh           = "refresh_token"
	GrantClientCredentials = "client_credentials"
	GrantDevice            = "device_code"
	GrantCIBA              = "ciba"
)

// StandardScopes lists the scopes that every client may ask for.
var StandardScopes = []string{"openid", "profile", "email", "groups", "address", "phone", "offline_access"}

// Settings is what an admin says of a client. It is stored as JSON. Each field is the config key
// of the same name, which docs/configuration.md describes.
type Settings struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	// SecretHash comes from HashSecret, and JWKS is a JSON key set. A client with none of these three is public.
	SecretHash string `json:"secret_hash,omitempty"`
	JWKS       string `json:"jwks,omitempty"`
	JWKSURI    string `json:"jwks_uri,omitempty"`
	// OldSecret is the secret that a rotation has replaced. Only a stored client has one.
	OldSecret OldSecret `json:"old_secret,omitzero"`

	HomeURL string `json:"home_url,omitempty"`
	// Recipe names the console's recipe that the client was made from. Empty means none.
	Recipe string `json:"recipe,omitempty"`

	RedirectURIs           []string `json:"redirect_uris,omitempty"`
	PostLogoutRedirectURIs []string `json:"post_logout_redirect_uris,omitempty"`
	BackchannelLogoutURI   string   `json:"backchannel_logout_uri,omitempty"`
	FrontchannelLogoutURI  string   `json:"frontchannel_logout_uri,omitempty"`
	CIBANotificationURI    string   `json:"ciba_notification_uri,omitempty"`
	Gate                   []string `json:"gate,omitempty"`

	Grants         []string    `json:"grants"`
	Scopes         []string    `json:"scopes,omitempty"`
	MinTrust       trust.Level `json:"min_trust"`
	SameNetwork    bool        `json:"same_network,omitempty"`
	AllowedGroups  []string    `json:"allowed_groups,omitempty"`
	IDTokenAlg     string      `json:"id_token_alg"`
	Introspect     bool        `json:"introspect,omitempty"`
	Forms          bool        `json:"forms,omitempty"`
	UpstreamSignIn *bool       `json:"upstream_sign_in"`

	PhishingResistant bool      `json:"phishing_resistant,omitempty"`
	Places            []string  `json:"places,omitempty"`
	SharedRefresh     bool      `json:"shared_refresh,omitempty"`
	Lifetimes         Lifetimes `json:"lifetimes,omitzero"`

	APIs           []string `json:"apis,omitempty"`
	Claims         []Claim  `json:"claims,omitempty"`
	VisibleGroups  []string `json:"visible_groups,omitempty"`
	MinimalIDToken bool     `json:"minimal_id_token,omitempty"`

	Profile               string `json:"profile,omitempty"`
	RequirePAR            bool   `json:"require_par,omitempty"`
	RequireDPoP           bool   `json:"require_dpop,omitempty"`
	RequireSignedRequests bool   `json:"require_signed_requests,omitempty"`
	KeepRefreshToken      bool   `json:"keep_refresh_token,omitempty"`
}

// OldSecret goes on working until a time, so that an app can be given its new secret with no outage.
type OldSecret struct {
	Hash  string    `json:"hash"`
	Until time.Time `json:"until"`
}

// SecretHashes returns the hashes of the secrets that are good at a time.
func (s Settings) SecretHashes(now time.Time) []string {
	if now.Before(s.OldSecret.Until) {
		return []string{s.SecretHash, s.OldSecret.Hash}
	}
	return []string{s.SecretHash}
}

// Home returns the address at which a user opens the client, or "" if it has none.
func (s Settings) Home() string {
	switch {
	case s.HomeURL != "":
		return s.HomeURL
	case len(s.Gate) > 0:
		return s.Gate[0]
	case !s.May(GrantCode):
		return ""
	}
	for _, uri := range s.RedirectURIs {
		// A public client's address on loopback is a program on the user's computer, and no website.
		if u, err := url.Parse(uri); err == nil && OriginOf(uri) != "" && (!s.Public() || !uris.IsLoopback(u.Hostname())) {
			return OriginOf(uri)
		}
	}
	return ""
}

// WithDefaults returns s with a default in place of each zero value that has one.
func (s Settings) WithDefaults() Settings {
	if s.FAPI() {
		s.IDTokenAlg = cmp.Or(s.IDTokenAlg, "ES256")
	}
	s.Name, s.MinTrust, s.IDTokenAlg = cmp.Or(s.Name, s.ID), cmp.Or(s.MinTrust, 1), cmp.Or(s.IDTokenAlg, "RS256")
	s.UpstreamSignIn = cmp.Or(s.UpstreamSignIn, new(true))
	if len(s.Grants) == 0 {
		s.Grants = []string{GrantCode, GrantRefresh}
	}
	s.Gate, s.Places = slices.Clone(s.Gate), slices.Clone(s.Places)
	for i, name := range s.Places {
		s.Places[i] = places.Name(name)
	}
	for i, text := range s.Gate {
		s.Gate[i] = cmp.Or(uris.Origin(text), text)
	}
	return s
}

// Public reports whether the client has no means to authenticate itself.
func (s Settings) Public() bool { return s.SecretHash == "" && !s.HasKeys() }

// HasKeys reports whether the client can sign what it sends.
func (s Settings) HasKeys() bool { return s.JWKS != "" || s.JWKSURI != "" }

// May reports whether the client may use a grant.
func (s Settings) May(grant string) bool { return slices.Contains(s.Grants, grant) }

// NewSecret returns a random secret for a client.
func NewSecret() string { return rand.Text() + rand.Text() }

// HashSecret returns the value of Settings.SecretHash for a secret.
func HashSecret(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return "sha256:" + hex.EncodeToString(sum[:])
}

// Client is a client as it is today, ready for use. The flows look it up at every use of a
// grant, so stricter settings take effect at once.
type Client struct {
	Settings
	// Keys is JWKS, parsed.
	Keys jose.JSONWebKeySet
	// Upstreams holds the ids of the upstreams whose sign-ins count for this client.
	Upstreams []string
	// Shared holds the limits that apply: the client's own, or else the server's, or else the defaults.
	Shared SharedLimits
	// Life holds the lifetimes that apply: the client's own, or else the server's.
	Life TokenLifetimes
	// Registration is nil unless the client has registered itself.
	Registration *Registration

	// Version changes whenever a stored client's settings do. It is empty for a client of the config.
	Version string

	places places.List
	apis   APIs
	stored string
}

// Stranger reports whether anyone at all can speak as the client, or have one like it.
func (c *Client) Stranger() bool { return c.Public() || c.Registration != nil }

// Admits reports whether a sign-in to the client may begin at an address.
func (c *Client) Admits(address string) bool {
	return len(c.Places) == 0 || slices.Contains(c.Places, c.places.Of(address).Name)
}

// PlaceOf returns the place of an address, by the config that the client was read with.
func (c *Client) PlaceOf(address string) places.Place { return c.places.Of(address) }

// Counts returns e without a sign-in at an upstream that is hidden from the client.
func (c *Client) Counts(e trust.Evidence) trust.Evidence {
	if !slices.Contains(c.Upstreams, e.Upstream) {
		return e.WithoutUpstream()
	}
	return e
}

// Allowed returns those of the scopes that the client may have in a token that is for no API.
func (c *Client) Allowed(scopes []string) []string { return standardOr(c.Scopes, scopes) }

// Floor returns d with what the client always needs beside its MinTrust.
func (c *Client) Floor(d trust.Demand) trust.Demand {
	if c.PhishingResistant {
		return d.WithPasskey()
	}
	return d
}
