package oidc

import (
	"cmp"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
)

// grantNames maps the protocol's grant types to the names that a client's settings use.
var grantNames = map[oidc.GrantType]string{
	oidc.GrantTypeCode:              clients.GrantCode,
	oidc.GrantTypeRefreshToken:      clients.GrantRefresh,
	oidc.GrantTypeClientCredentials: clients.GrantClientCredentials,
	oidc.GrantTypeDeviceCode:        clients.GrantDevice,
	grantCIBA:                       clients.GrantCIBA,
}

// mayUse refuses a grant that the client has not been given.
func mayUse(client *clients.Client, grant oidc.GrantType) error {
	if client.May(grantNames[grant]) {
		return nil
	}
	return errUnauthorized.Saying("oidc.grant_not_allowed",
		"the client may not use the grant %s; its settings list its grants", grant)
}

// checkCredentials refuses a call that names no client, or that authenticates in two ways.
func checkCredentials(r *http.Request) error {
	id, _, basic := r.BasicAuth()
	methods := 0
	for _, used := range []bool{basic, r.Form.Get("client_secret") != "", r.Form.Get("client_assertion") != ""} {
		if used {
			methods++
		}
	}
	switch {
	case methods > 1:
		return errRequest.Saying("oidc.two_authentications",
			"the client authenticated in more than one way; use the header, client_secret or client_assertion alone")
	case r.Form.Get("client_assertion") != "" && r.Form.Get("client_assertion_type") != oidc.ClientAssertionTypeJWTAssertion:
		return errClient.Saying("oidc.assertion_type", "client_assertion_type must be %s", oidc.ClientAssertionTypeJWTAssertion)
	case id == "" && r.Form.Get("client_assertion") == "" && (basic || r.Form.Get("client_id") == ""):
		return errClient.Saying("oidc.no_client", "the request names no client; use HTTP Basic, or client_id in the form")
	}
	return nil
}

// authenticateForGrant is authenticate, and checks that the client may use any grant that it names.
func (s *Server) authenticateForGrant(c echo.Context) (*clients.Client, error) {
	r := c.Request()
	client, err := s.authenticate(c)
	grant := oidc.GrantType(r.Form.Get("grant_type"))
	if err != nil || grant == "" {
		return client, err
	}
	if err = mayUse(client, grant); err != nil && grant == oidc.GrantTypeRefreshToken {
		// The token must stay refused, even if the client is given the grant again.
		if failed := s.Grants.RevokeRefreshToken(r.Context(), client.ID, r.Form.Get("refresh_token")); !errors.Is(failed, grants.ErrGrant) {
			err = cmp.Or(failed, err)
		}
	}
	return client, err
}

// authenticate returns the client of a call that checkCredentials has passed.
func (s *Server) authenticate(c echo.Context) (client *clients.Client, err error) {
	form := c.Request().Form
	if assertion := form.Get("client_assertion"); assertion != "" {
		client, err = s.byAssertion(c, assertion)
	} else {
		client, err = s.bySecret(c.Request())
	}
	if named := form.Get("client_id"); err == nil && named != "" && named != client.ID {
		return nil, errClient.Saying("oidc.other_client_id", "client_id is not the client that authenticated")
	}
	return client, err
}

// bySecret reads Basic credentials both as RFC 6749 wants them, form-encoded, and
// as many clients send them, plain.
func (s *Server) bySecret(r *http.Request) (*clients.Client, error) {
	id, secret, basic := r.BasicAuth()
	if !basic {
		id, secret = r.Form.Get("client_id"), r.Form.Get("client_secret")
	}
	client, err := s.Clients.Find(r.Context(), id)
	secrets := []string{secret}
	if r.Form.Get("client_secret") == "" {
		if unescaped, bad := url.QueryUnescape(id); bad == nil && unescaped != id && err == nil && client == nil {
			client, err = s.Clients.Find(r.Context(), unescaped)
		}
		if unescaped, bad := url.QueryUnescape(secret); bad == nil && unescaped != secret {
			secrets = append(secrets, unescaped)
		}
	}
	switch {
	case err != nil:
		return nil, err
	case client == nil:
		return nil, errClient.Saying("oidc.unknown_client",
			"no client has that id") // Unquoted, as it may be the secret in the wrong field.
	case client.Public() && secret == "":
		return client, nil
	case client.SecretHash == "" && secret != "":
		return nil, errClient.Saying("oidc.unexpected_secret", "a secret was sent, but its settings give the client none")
	case secret == "":
		return nil, errClient.Saying("oidc.no_credentials", "the client must authenticate, with its secret or its key")
	}
	right := 0
	for _, secret := range secrets {
		given := []byte(clients.HashSecret(secret))
		for _, hash := range client.SecretHashes(s.Site.Now()) {
			right |= subtle.ConstantTimeCompare(given, []byte(hash))
		}
	}
	if err := s.failures.Try(r, client.ID, func() bool { return right == 0 }); err != nil {
		return nil, err
	}
	if right == 0 {
		return nil, errClient.Saying("oidc.wrong_secret", "the client's secret is wrong")
	}
	return client, nil
}
