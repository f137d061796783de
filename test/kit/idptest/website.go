package idptest

import (
	"context"
	"net/url"
	"slices"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
)

// What a Website sends, unless a test overrides it.
const (
	State    = "the state"
	Nonce    = "the-nonce"
	Verifier = "the-verifier-which-has-at-least-forty-three-characters"
)

// Website is a client of Sidekey that knows it only through discovery.
type Website struct {
	t        testing.TB
	OAuth    oauth2.Config
	Provider *oidc.Provider
	Verifier *oidc.IDTokenVerifier
}

// Website returns the configured client with that id.
func (s *Server) Website(t testing.TB, id string) *Website {
	t.Helper()
	client := s.Config.Clients[slices.IndexFunc(s.Config.Clients, func(c idp.Client) bool { return c.ID == id })]
	provider, err := oidc.NewProvider(context.Background(), s.Issuer)
	Check(t, err)
	w := &Website{t, oauth2.Config{
		ClientID: id, ClientSecret: client.Secret, Endpoint: provider.Endpoint(), Scopes: []string{"openid", "profile", "email"},
	}, provider, provider.Verifier(&oidc.Config{ClientID: id, Now: s.Clock.Now})}
	w.OAuth.Endpoint.AuthStyle = oauth2.AuthStyleInHeader
	if len(client.RedirectURIs) > 0 {
		w.OAuth.RedirectURL = client.RedirectURIs[0]
	}
	return w
}

// Set changes parameters, given as names and values in turn. An empty value removes one.
func Set(params url.Values, changes ...string) url.Values {
	for pair := range slices.Chunk(changes, 2) {
		if params.Set(pair[0], pair[1]); pair[1] == "" {
			params.Del(pair[0])
		}
	}
	return params
}

// AuthURL returns an authorization request with State, Nonce and PKCE, changed as by Set.
func (w *Website) AuthURL(changes ...string) string {
	w.t.Helper()
	u, err := url.Parse(w.OAuth.AuthCodeURL(State, oidc.Nonce(Nonce), oauth2.S256ChallengeOption(Verifier)))
	Check(w.t, err)
	u.RawQuery = Set(u.Query(), changes...).Encode()
	return u.String()
}

// Tokens is a token response whose ID token go-oidc has verified.
type Tokens struct {
	*oauth2.Token
	IDToken string
	Claims  Object
}

// Exchange spends a code.
func (w *Website) Exchange(code string) Tokens {
	w.t.Helper()
	token, err := w.OAuth.Exchange(w.t.Context(), code, oauth2.VerifierOption(Verifier))
	Check(w.t, err)
	return w.Verify(token)
}

// Verify checks the ID token in a token response.
func (w *Website) Verify(token *oauth2.Token) Tokens {
	w.t.Helper()
	tokens := Tokens{Token: token}
	tokens.IDToken, _ = token.Extra("id_token").(string)
	verified, err := w.Verifier.Verify(w.t.Context(), tokens.IDToken)
	Check(w.t, err)
	Check(w.t, verified.VerifyAccessToken(token.AccessToken))
	Check(w.t, verified.Claims(&tokens.Claims))
	return tokens
}

// Approve opens the sign-in page, answers on the phone, and returns the page that follows.
func (w *Website) Approve(b *Browser, p *phone.Phone, answer phone.Answer, changes ...string) *Page {
	w.t.Helper()
	page := b.Get(w.AuthURL(changes...))
	_, err := p.Scan(w.t.Context(), page.Payload(), answer)
	Check(w.t, err)
	return b.Get(page.URL)
}

// SignIn is Approve and then Exchange.
func (w *Website) SignIn(b *Browser, p *phone.Phone, answer phone.Answer, changes ...string) Tokens {
	w.t.Helper()
	return w.Exchange(w.Approve(b, p, answer, changes...).Response().Get("code"))
}

// Call posts a form, given as to Set, to one of the provider's endpoints, as this client.
func (w *Website) Call(endpoint string, form ...string) *Page {
	w.t.Helper()
	var endpoints Object
	Check(w.t, w.Provider.Claims(&endpoints))
	credentials := Set(url.Values{}, "client_id", w.OAuth.ClientID, "client_secret", w.OAuth.ClientSecret)
	return NewBrowser(w.t).Post(endpoints.Text(endpoint+"_endpoint"), Set(credentials, form...))
}

// Userinfo calls that endpoint with an access token.
func (w *Website) Userinfo(token string) *Page {
	w.t.Helper()
	b := NewBrowser(w.t)
	b.Header.Set("Authorization", "Bearer "+token)
	return b.Get(w.Provider.UserInfoEndpoint())
}
