package oidc

import (
	"encoding/json"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/go-jose/go-jose/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// grantTypes maps the config's names to the protocol's.
var grantTypes = map[string]oidc.GrantType{
	config.GrantCode:              oidc.GrantTypeCode,
	config.GrantRefresh:           oidc.GrantTypeRefreshToken,
	config.GrantClientCredentials: oidc.GrantTypeClientCredentials,
	config.GrantDevice:            oidc.GrantTypeDeviceCode,
	config.GrantCIBA:              grantCIBA,
}

// Client is a configured client, ready for use.
type Client struct {
	config.Client
	Policy signin.Policy

	secretHash string
	keys       jose.JSONWebKeySet
	grants     []oidc.GrantType
}

func newClient(c config.Client, upstreams []config.Upstream) (*Client, error) {
	client := &Client{Client: c, secretHash: c.SecretHash, Policy: signin.Policy{
		ClientID: c.ID, MinTrust: trust.Level(c.MinTrust), Groups: c.AllowedGroups, Scopes: slices.Concat(standardScopes, c.Scopes),
		Refresh: slices.Contains(c.Grants, config.GrantRefresh),
	}}
	for _, u := range upstreams {
		if *u.SignInPage && *c.UpstreamSignIn {
			client.Policy.Upstreams = append(client.Policy.Upstreams, u.ID)
		}
	}
	if c.Secret != "" {
		client.secretHash = config.HashSecret(c.Secret)
	}
	for _, name := range c.Grants {
		client.grants = append(client.grants, grantTypes[name])
	}
	if c.JWKS != "" {
		if err := json.Unmarshal([]byte(c.JWKS), &client.keys); err != nil {
			return nil, fmt.Errorf("client %q: jwks: %w", c.ID, err)
		}
	}
	return client, nil
}

// mayUse refuses a grant that the config does not give the client.
func (c *Client) mayUse(grant oidc.GrantType) error {
	if slices.Contains(c.grants, grant) {
		return nil
	}
	return errUnauthorized.Saying("the client may not use the grant %s; its grants are set in the config", grant)
}

var loopbackURI = regexp.MustCompile(`^(http://(?:127\.0\.0\.1|\[::1\]|localhost))(?::([0-9]{1,5}))?([/?].*)?$`)

// registered reports whether uri is in the list. Only the port of an http loopback
// URI may differ, as a native app picks it when it starts (RFC 8252, section 7.3).
func registered(list []string, uri string) bool {
	if slices.Contains(list, uri) {
		return true
	}
	got := loopbackURI.FindStringSubmatch(uri)
	if got == nil {
		return false
	}
	if port, err := strconv.ParseUint(got[2], 10, 16); got[2] != "" && (err != nil || port == 0) {
		return false
	}
	return slices.ContainsFunc(list, func(entry string) bool {
		want := loopbackURI.FindStringSubmatch(entry)
		return want != nil && want[1] == got[1] && want[3] == got[3]
	})
}

// originOf returns "" for a URI that is not on the web.
func originOf(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" {
		return ""
	}
	return u.Scheme + "://" + u.Host
}

// origin returns the website that a client belongs to. Anyone can speak for a
// public client, so it has none.
func (c *Client) origin() string {
	if c.Public() || len(c.RedirectURIs) == 0 {
		return ""
	}
	return originOf(c.RedirectURIs[0])
}

// withQuery adds parameters to a URI and leaves the rest of it as it was registered.
func withQuery(uri string, params url.Values) string {
	switch {
	case len(params) == 0:
		return uri
	case strings.Contains(uri, "?"):
		return uri + "&" + encode(params)
	}
	return uri + "?" + encode(params)
}

// encode writes a space as %20, which apps that only percent-decode also read.
func encode(params url.Values) string { return strings.ReplaceAll(params.Encode(), "+", "%20") }

// libraryClient carries a Client through the library. Of op.Client, its token
// routes call these methods alone.
type libraryClient struct {
	op.Client
	ours *Client
}

func (c libraryClient) GetID() string                { return c.ours.ID }
func (c libraryClient) GrantTypes() []oidc.GrantType { return c.ours.grants }

func (c libraryClient) AuthMethod() oidc.AuthMethod {
	if c.ours.Public() {
		return oidc.AuthMethodNone
	}
	return oidc.AuthMethodBasic
}

func clientOf[T any](r *op.ClientRequest[T]) *Client {
	c, _ := r.Client.(libraryClient)
	return c.ours
}
