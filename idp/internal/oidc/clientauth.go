package oidc

import (
	"cmp"
	"context"
	"crypto/subtle"
	"errors"
	"net/http"
	"net/url"

	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// checkCredentials refuses a call that names no client. It also escapes Basic
// credentials once more, so that the library hands them on as they were sent.
func checkCredentials(r *http.Request) error {
	id, secret, basic := r.BasicAuth()
	if basic {
		r.Header = r.Header.Clone()
		r.SetBasicAuth(url.QueryEscape(id), url.QueryEscape(secret))
	}
	methods := 0
	for _, used := range []bool{basic, r.Form.Get("client_secret") != "", r.Form.Get("client_assertion") != ""} {
		if used {
			methods++
		}
	}
	switch {
	case methods > 1:
		return errRequest.Saying("the client authenticated in more than one way; use the header, client_secret or client_assertion alone")
	case r.Form.Get("client_assertion") != "" && r.Form.Get("client_assertion_type") != oidc.ClientAssertionTypeJWTAssertion:
		return errClient.Saying("client_assertion_type must be %s", oidc.ClientAssertionTypeJWTAssertion)
	case id == "" && r.Form.Get("client_assertion") == "" && (basic || r.Form.Get("client_id") == ""):
		return errClient.Saying("the request names no client; use HTTP Basic, or client_id in the form")
	}
	return nil
}

// credentialsOf reads what checkCredentials has passed, as the library would.
func credentialsOf(r *http.Request) *op.ClientCredentials {
	given := &op.ClientCredentials{
		ClientID: r.Form.Get("client_id"), ClientSecret: r.Form.Get("client_secret"), ClientAssertion: r.Form.Get("client_assertion"),
	}
	if id, secret, ok := echoOf(r.Context()).Request().BasicAuth(); ok {
		given.ClientID, given.ClientSecret = id, secret
	}
	return given
}

// VerifyClient authenticates a client, and checks that it may use the grant.
func (s *Server) VerifyClient(ctx context.Context, r *op.Request[op.ClientCredentials]) (op.Client, error) {
	client, err := s.authenticate(ctx, r.Data, r.Form)
	if grant := r.Form.Get("grant_type"); err == nil && grant != "" {
		if err = client.mayUse(oidc.GrantType(grant)); err != nil && grant == string(oidc.GrantTypeRefreshToken) {
			// The token must stay refused, even if the client is given the grant again.
			if failed := s.app.SignIns.RevokeRefreshToken(ctx, client.ID, r.Form.Get("refresh_token")); !errors.Is(failed, signin.ErrGrant) {
				err = cmp.Or(failed, err)
			}
		}
	}
	if err != nil {
		return nil, s.forLibrary(ctx, err)
	}
	return libraryClient{ours: client}, nil
}

func (s *Server) authenticate(ctx context.Context, given *op.ClientCredentials, form url.Values) (client *Client, err error) {
	if given.ClientAssertion != "" {
		client, err = s.byAssertion(ctx, given.ClientAssertion)
	} else {
		client, err = s.bySecret(echoOf(ctx).Request(), given, form.Get("client_secret") == "")
	}
	if named := form.Get("client_id"); err == nil && named != "" && named != client.ID {
		return nil, errClient.Saying("client_id is not the client that authenticated")
	}
	return client, err
}

// bySecret reads Basic credentials both as RFC 6749 wants them, form-encoded, and
// as many clients send them, plain.
func (s *Server) bySecret(r *http.Request, given *op.ClientCredentials, inHeader bool) (*Client, error) {
	client := s.client(given.ClientID)
	secrets := []string{given.ClientSecret}
	if inHeader {
		if id, err := url.QueryUnescape(given.ClientID); err == nil && client == nil {
			client = s.client(id)
		}
		if secret, err := url.QueryUnescape(given.ClientSecret); err == nil && secret != given.ClientSecret {
			secrets = append(secrets, secret)
		}
	}
	switch {
	case client == nil:
		return nil, errClient.Saying("no client has that id") // Unquoted, as it may be the secret in the wrong field.
	case client.Public() && given.ClientSecret == "":
		return client, nil
	case client.secretHash == "" && given.ClientSecret != "":
		return nil, errClient.Saying("a secret was sent, but the config gives the client none")
	case given.ClientSecret == "":
		return nil, errClient.Saying("the client must authenticate, with its secret or its key")
	}
	right := 0
	for _, secret := range secrets {
		right |= subtle.ConstantTimeCompare([]byte(config.HashSecret(secret)), []byte(client.secretHash))
	}
	if err := s.failures.Try(r, client.ID, func() bool { return right == 0 }); err != nil {
		return nil, err
	}
	if right == 0 {
		return nil, errClient.Saying("the client's secret is wrong")
	}
	return client, nil
}
