package oidc

import (
	"cmp"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// This file is Dynamic Client Registration (RFC 7591), and the management of a registration (RFC 7592).

const maxMetadata = 16 << 10

var (
	errMetadata    = refusal.New("invalid_client_metadata", "oidc.metadata", "the client's metadata is not valid")
	errRedirectURI = refusal.New("invalid_redirect_uri", "oidc.metadata_redirect", "a redirect URI is not valid")
	errClosed      = refusal.New("not_found", "oidc.registration_off", "clients cannot register themselves here; ask an admin for a client id")
)

// metadata holds the members that Sidekey registers. It passes over any other (section 2).
type metadata struct {
	ClientID     string `json:"client_id"`
	ClientSecret string `json:"client_secret,omitempty"`

	Name                 string          `json:"client_name,omitempty"`
	RedirectURIs         []string        `json:"redirect_uris"`
	GrantTypes           []string        `json:"grant_types"`
	ResponseTypes        []string        `json:"response_types"`
	AuthMethod           oidc.AuthMethod `json:"token_endpoint_auth_method"`
	JWKS                 json.RawMessage `json:"jwks,omitempty"`
	JWKSURI              string          `json:"jwks_uri,omitempty"`
	IDTokenAlg           string          `json:"id_token_signed_response_alg,omitempty"`
	BackchannelLogoutURI string          `json:"backchannel_logout_uri,omitempty"`

	RequirePAR            bool `json:"require_pushed_authorization_requests,omitempty"`
	RequireDPoP           bool `json:"dpop_bound_access_tokens,omitempty"`
	RequireSignedRequests bool `json:"require_signed_request_object,omitempty"`
}

type registered struct {
	metadata
	IssuedAt int64 `json:"client_id_issued_at"`
	// SecretExpires is nil for a client with no secret, and else zero, for never.
	SecretExpires *int   `json:"client_secret_expires_at,omitempty"`
	Token         string `json:"registration_access_token"`
	URI           string `json:"registration_client_uri"`
}

// whileOpen hides a route while clients may not register themselves.
func (s *Server) whileOpen(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if !s.Clients.RegistrationOpen() {
			return errClosed
		}
		if err := s.registrations.Take(c.Request()); err != nil {
			return err
		}
		return metadataError(next(c))
	}
}

// metadataError puts the mistakes in a client's settings into the protocol's terms.
func metadataError(err error) error {
	faults, ok := errors.AsType[clients.Faults](err)
	switch {
	case !ok:
		return err
	case strings.HasPrefix(faults[0].Setting, "redirect_uris"):
		return errRedirectURI.Saying("oidc.metadata_redirect_fault", "%s", faults[0].Cause)
	}
	return errMetadata.Saying("oidc.metadata_fault", "%s", faults[0].Cause)
}

func (s *Server) register(c echo.Context) error {
	m, err := readMetadata(c)
	if err != nil {
		return err
	}
	own, secret, err := s.registrationOf(m, "")
	if err != nil {
		return err
	}
	client, token, err := s.Clients.Register(c.Request().Context(), own, s.Site.Source(c.Request()))
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, s.describeRegistered(client, secret, token))
}

// manage reads, replaces or deletes a registration.
func (s *Server) manage(c echo.Context) error {
	ctx := c.Request().Context()
	scheme, token := headerToken(c.Request())
	if scheme != schemeBearer || token == "" {
		return errNoToken.Saying("oidc.no_registration_token", "send the registration access token, as 'Authorization: Bearer'")
	}
	client, err := s.Clients.ByRegistrationToken(ctx, c.Param("id"), token)
	if err != nil {
		return err
	}
	var secret string
	switch c.Request().Method {
	case http.MethodDelete:
		if err := s.Clients.Unregister(ctx, client); err != nil {
			return err
		}
		return c.NoContent(http.StatusNoContent)
	case http.MethodPut:
		if client, secret, err = s.reregister(c, client); err != nil {
			return err
		}
	}
	return c.JSON(http.StatusOK, s.describeRegistered(client, secret, token))
}

func (s *Server) reregister(c echo.Context, was *clients.Client) (_ *clients.Client, secret string, err error) {
	m, err := readMetadata(c)
	switch {
	case err != nil:
		return nil, "", err
	case m.ClientID != was.ID:
		return nil, "", errMetadata.Saying("oidc.metadata_id", "client_id must be that of the registration")
	case m.ClientSecret != "" && subtle.ConstantTimeCompare([]byte(clients.HashSecret(m.ClientSecret)), []byte(was.SecretHash)) != 1:
		return nil, "", errMetadata.Saying("oidc.metadata_secret", "client_secret must be the one that was issued, or be left out")
	}
	own, secret, err := s.registrationOf(m, was.SecretHash)
	if err != nil {
		return nil, "", err
	}
	client, err := s.Clients.Reregister(c.Request().Context(), was, own, s.Site.Source(c.Request()))
	if own.SecretHash != "" {
		secret = cmp.Or(secret, m.ClientSecret)
	}
	return client, secret, err
}

func readMetadata(c echo.Context) (m metadata, err error) {
	body, err := web.Body(c, maxMetadata)
	if err != nil {
		return m, err
	}
	err = json.Unmarshal(body, &m)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && wrong.Field != "" {
		return m, errMetadata.Saying("oidc.metadata_type", "%s cannot be a JSON %s", wrong.Field, wrong.Value)
	} else if err != nil {
		return m, errMetadata.Saying("oidc.metadata_json", "the body must be a JSON object")
	}
	return m, nil
}

// registrationOf makes a secret if the client needs one and has none. Of its grants it keeps only those that a
// self-registered client may have, and the reply then says so (section 3.2.1).
func (s *Server) registrationOf(m metadata, secretHash string) (own clients.Registration, secret string, err error) {
	own = clients.Registration{
		Name: strings.TrimSpace(m.Name), RedirectURIs: m.RedirectURIs, BackchannelLogoutURI: m.BackchannelLogoutURI, IDTokenAlg: m.IDTokenAlg,
		Refreshes: slices.Contains(m.GrantTypes, clients.GrantRefresh), AuthMethod: string(cmp.Or(m.AuthMethod, oidc.AuthMethodBasic)),
		JWKSURI: m.JWKSURI, RequirePAR: m.RequirePAR, RequireDPoP: m.RequireDPoP, RequireSignedRequests: m.RequireSignedRequests,
	}
	if string(m.JWKS) != "null" {
		own.JWKS = string(m.JWKS)
	}
	switch method := oidc.AuthMethod(own.AuthMethod); {
	case len(m.GrantTypes) > 0 && !slices.Contains(m.GrantTypes, clients.GrantCode), len(m.ResponseTypes) > 0 && !slices.Contains(m.ResponseTypes, "code"):
		return own, "", errMetadata.Saying("oidc.metadata_grants", "a client that registers itself must use the grant authorization_code, with the response type code")
	case method == oidc.AuthMethodNone:
		own.JWKS, own.JWKSURI = "", "" // Keys would make it a confidential client.
	case method == oidc.AuthMethodPrivateKeyJWT && own.JWKS == "" && own.JWKSURI == "":
		return own, "", errMetadata.Saying("oidc.metadata_keys", "private_key_jwt needs jwks or jwks_uri")
	case method == oidc.AuthMethodPrivateKeyJWT:
	case method != oidc.AuthMethodBasic && method != oidc.AuthMethodPost:
		return own, "", errMetadata.Saying("oidc.metadata_method", "token_endpoint_auth_method must be one of %s", names(anyAuthMethod))
	case secretHash == "":
		secret = clients.NewSecret()
		own.SecretHash = clients.HashSecret(secret)
	default:
		own.SecretHash = secretHash
	}
	for name, uri := range map[string]string{"jwks_uri": own.JWKSURI, "backchannel_logout_uri": own.BackchannelLogoutURI} {
		if err := s.Outbound.Check(uri); uri != "" && err != nil {
			return own, "", errMetadata.Saying("oidc.metadata_address", "Sidekey will not call %s, as %v", name, err)
		}
	}
	return own, secret, nil
}

// describeRegistered has a secret only if the call made one or sent it, since Sidekey keeps its hash alone.
func (s *Server) describeRegistered(client *clients.Client, secret, token string) registered {
	own := client.Registration
	r := registered{IssuedAt: own.IssuedAt, Token: token, URI: s.Site.Issuer + registerPath + "/" + client.ID, metadata: metadata{
		ClientID: client.ID, ClientSecret: secret, Name: own.Name, RedirectURIs: own.RedirectURIs, GrantTypes: client.Grants,
		ResponseTypes: []string{"code"}, AuthMethod: oidc.AuthMethod(own.AuthMethod), JWKS: json.RawMessage(own.JWKS), JWKSURI: own.JWKSURI,
		IDTokenAlg: client.IDTokenAlg, BackchannelLogoutURI: own.BackchannelLogoutURI,
		RequirePAR: own.RequirePAR, RequireDPoP: own.RequireDPoP, RequireSignedRequests: own.RequireSignedRequests,
	}}
	if own.SecretHash != "" {
		r.SecretExpires = new(0)
	}
	return r
}
