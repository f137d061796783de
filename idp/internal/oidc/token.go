package oidc

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
)

// This file is the token endpoint, with the grants that need no polling.

func checkTokenRequest(r *http.Request) error {
	switch grant := oidc.GrantType(r.Form.Get("grant_type")); {
	case grant == "":
		return errRequest.Saying("oidc.no_grant_type", "grant_type is missing from the form")
	case grantNames[grant] == "":
		return refusal.New("unsupported_grant_type", "oidc.grant_type",
			"that grant_type is not supported; the discovery document lists those that are")
	}
	return checkCredentials(r)
}

// tokenEndpoint counts the successes, and serves two grants itself. The library lacks CIBA, and demands
// a redirect_uri with every code.
func (s *Server) tokenEndpoint(library echo.HandlerFunc) echo.HandlerFunc {
	ciba, code := s.serveGrant(grantCIBA, s.cibaToken), s.serveGrant(oidc.GrantTypeCode, s.exchangeCode)
	return func(c echo.Context) error {
		serve, grant := library, oidc.GrantType(c.Request().Form.Get("grant_type"))
		switch grant {
		case grantCIBA:
			serve = ciba
		case oidc.GrantTypeCode:
			serve = code
		}
		err := serve(c)
		if err == nil && c.Response().Status == http.StatusOK {
			s.Metrics.Tokens(grantNames[grant])
		}
		return err
	}
}

// serveGrant authenticates the client as the library does for its own grants.
func (s *Server) serveGrant(grant oidc.GrantType, handle func(echo.Context, *clients.Client) (any, error)) echo.HandlerFunc {
	return func(c echo.Context) error {
		client, err := s.authenticate(c)
		if err == nil {
			err = mayUse(client, grant)
		}
		if err != nil {
			return err
		}
		reply, err := handle(c, client)
		if err != nil {
			return err
		}
		return c.JSON(http.StatusOK, reply)
	}
}

// parseAsk reads what a token request may say in any grant, and spends its DPoP proof.
func (s *Server) parseAsk(c echo.Context, client *clients.Client) (ask grants.Ask, err error) {
	form := c.Request().Form
	apis, own, err := s.parseTargets(client, form)
	switch {
	case err != nil:
		return ask, err
	case len(apis) > 1:
		return ask, grants.ErrTarget.Saying("oidc.several_apis", "an access token is for one API; ask for each in a token request of its own")
	case len(apis) == 1:
		ask.API = apis[0].ID
	}
	asked, err := parseForm(client, form.Get("authorization_details"))
	if err != nil {
		return ask, err
	}
	ask.NoAPI, ask.Form = own, asked != nil
	if ask.Key, err = s.provenKey(c, client); err == nil && ask.Key == "" && client.NeedsDPoP() {
		err = errRequest.Saying("oidc.dpop_required", "the client gets tokens only with a proof of its key; send one in the DPoP header")
	}
	return ask, err
}

// exchangeCode is the authorization code grant.
func (s *Server) exchangeCode(c echo.Context, client *clients.Client) (any, error) {
	ctx, form := c.Request().Context(), c.Request().Form
	if form.Get("code") == "" {
		return nil, errRequest.Saying("oidc.no_code", "code is missing")
	}
	ask, err := s.parseAsk(c, client)
	if err != nil {
		return nil, err
	}
	g, err := s.Grants.Exchange(ctx, client, form.Get("code"), form.Get("redirect_uri"), form.Get("code_verifier"), ask)
	if err != nil {
		return nil, err
	}
	return s.issue(ctx, client, g, ask.Key)
}

// refresh is the refresh token grant.
func (s *Server) refresh(c echo.Context, client *clients.Client) (any, error) {
	ctx, form := c.Request().Context(), c.Request().Form
	ask, err := s.parseAsk(c, client)
	if err != nil {
		return nil, err
	}
	ask.Scopes = parseScopes(client, form.Get("scope"))
	g, err := s.Grants.Refresh(ctx, client, form.Get("refresh_token"), ask)
	if err != nil {
		return nil, err
	}
	g.Terms.Nonce = "" // OpenID Connect Core, section 12.2.
	return s.issue(ctx, client, g, ask.Key)
}

// clientToken is the client credentials grant, which gives a client a token of its own for the scopes in its
// settings, or for those of an API. Scopes about a user are passed over, as there is none.
func (s *Server) clientToken(c echo.Context, client *clients.Client) (any, error) {
	ask, err := s.parseAsk(c, client)
	if err != nil {
		return nil, err
	} else if ask.Form {
		return nil, grants.ErrNoForm
	}
	access, owner := grants.Access{Scopes: client.Scopes}, "client's"
	if ask.API != "" {
		api, _ := client.API(ask.API) // parseAsk has found it.
		access, owner = grants.Access{API: api, Scopes: api.Scopes}, "API's"
	}
	asked := parseScopes(client, c.Request().Form.Get("scope"))
	for _, name := range asked {
		if !slices.Contains(access.Scopes, name) && !isStandard(name) {
			return nil, grants.ErrScope.Saying("oidc.scope_not_configured", "the scope '%.80s' is not among the %s scopes in the config", name, owner)
		}
	}
	if len(asked) > 0 {
		access.Scopes = among(asked, access.Scopes)
	}
	claims := accessClaims{Issuer: s.Site.Issuer, Subject: client.ID, ClientID: client.ID}
	response, err := s.issueAccess(c.Request().Context(), client, claims, access, users.User{}, ask.Key)
	if len(asked)+len(access.Scopes) == 0 {
		response.Scope = nil
	}
	return response, err
}

// audience returns the aud of a client's access token.
func (s *Server) audience(client *clients.Client, api clients.API) string {
	if api.ID == "" && client.Registration != nil {
		return clients.UserinfoAudience(s.Site.Issuer)
	}
	return cmp.Or(api.ID, s.Site.Issuer)
}
