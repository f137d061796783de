package oidc

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/form"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/idp/internal/pages"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file is the authorization endpoint. It reads a request as a signin.Want, and answers it as a pages.Responder.

// protocolName is empty because the requests of the first release, which knew no other protocol, name none.
const protocolName = ""

const maxHint = 254

var responseModes = []string{"query", "fragment", "form_post"}

func (s *Server) authorize(c echo.Context, params url.Values) error {
	id := params.Get("client_id")
	switch {
	case len(params["client_id"]) > 1 || len(params["redirect_uri"]) > 1:
		return &clients.Mismatch{Cause: "client_id or redirect_uri was sent more than once."}
	case id == "":
		return &clients.Mismatch{Cause: "The request has no client_id."}
	}
	ctx := c.Request().Context()
	client, err := s.Clients.Need(ctx, id)
	if err != nil {
		return err
	}
	want, scope, err := s.parseAuthorization(client, params)
	if err == nil {
		err = s.readIDTokenHint(ctx, &want, params)
	}
	answer := s.newResponder(client, scope, params)
	if err != nil {
		return answer.reject(err)
	}
	// The query is sealed because it may hold an ID token.
	want.Protocol, want.Kept = protocolName, s.sealed.SealText([]byte(keptQuery(params, packing.Replace)), "query")
	return s.Pages.Begin(c, want, answer)
}

// parseAuthorization fails with a *clients.Mismatch unless the redirect URI is the client's. Any
// other error is a refusal that may be sent there.
func (s *Server) parseAuthorization(client *clients.Client, params url.Values) (want signin.Want, scope grants.Scope, err error) {
	uri := params.Get("redirect_uri")
	if uri == "" {
		return want, scope, &clients.Mismatch{Cause: "The request has no redirect_uri.", Facts: []string{"client_id", client.ID}}
	}
	maxAge, freshness := parseFreshness(params)
	err = cmp.Or(client.CheckRedirect(uri), checkOnce(params), checkSupported(params), mayUse(client, oidc.GrantTypeCode),
		checkChallenge(client, params.Get("code_challenge"), params.Get("code_challenge_method")), freshness)
	if err != nil {
		return want, scope, err
	}
	want, scope, err = s.parseWant(client, params)
	scope.Nonce, scope.RedirectURI, scope.Challenge = params.Get("nonce"), uri, params.Get("code_challenge")
	prompts := strings.Fields(params.Get("prompt"))
	want.Origin, want.MaxAge, want.Silent = clients.OriginOf(uri), maxAge, slices.Contains(prompts, oidc.PromptNone)
	// The phone's approval is also the consent, and the choice of account.
	want.Consent, want.OtherAccount = slices.Contains(prompts, oidc.PromptConsent), slices.Contains(prompts, oidc.PromptSelectAccount)
	return want, scope, err
}

func checkSupported(params url.Values) error {
	switch get := params.Get; {
	case get("request") != "":
		return refusal.New("request_not_supported", "oidc.request_object", "request objects are not supported; send plain parameters")
	case get("request_uri") != "":
		return refusal.New("request_uri_not_supported", "oidc.request_uri", "request_uri is not supported; send plain parameters")
	case get("registration") != "":
		return refusal.New("registration_not_supported", "oidc.registration", "clients are registered in the config")
	case get("response_type") == "":
		return errRequest.Saying("oidc.no_response_type", "response_type is missing; send response_type=code")
	case get("response_type") != "code":
		return refusal.New("unsupported_response_type", "oidc.response_type", "the only response_type is code")
	case get("response_mode") != "" && !slices.Contains(responseModes, get("response_mode")):
		return errRequest.Saying("oidc.response_mode", "response_mode must be one of %s", strings.Join(responseModes, ", "))
	}
	return nil
}

func checkChallenge(client *clients.Client, challenge, method string) error {
	switch {
	case challenge == "" && client.Public():
		return errRequest.Saying("oidc.pkce_required",
			"a client with no secret must use PKCE; send code_challenge with code_challenge_method=S256")
	case challenge == "" && method == "":
		return nil
	case method != string(oidc.CodeChallengeMethodS256):
		return errRequest.Saying("oidc.challenge_method", "code_challenge_method must be S256")
	case !seal.IsHash(challenge):
		return errRequest.Saying("oidc.challenge_form",
			"code_challenge must be a SHA-256 in base64url: 43 characters, with no padding")
	}
	return nil
}

// parseFreshness returns how old the proof may be by max_age and prompt, or nil for any age.
func parseFreshness(params url.Values) (maxAge *time.Duration, err error) {
	if text := params.Get("max_age"); text != "" {
		seconds, err := strconv.ParseUint(text, 10, 64)
		if err != nil {
			return nil, errRequest.Saying("oidc.max_age", "max_age must be a whole number of seconds, zero or more")
		}
		maxAge = new(time.Duration(min(seconds, 1<<32)) * time.Second)
	}
	switch prompts := strings.Fields(params.Get("prompt")); {
	case slices.Contains(prompts, oidc.PromptNone) && len(prompts) > 1:
		return nil, errRequest.Saying("oidc.prompt_none", "prompt=none cannot go with another value")
	case slices.Contains(prompts, oidc.PromptLogin):
		return new(time.Duration), nil
	}
	return maxAge, nil
}

// parseWant reads the parameters that the device grant and CIBA take too, apart from id_token_hint.
func (s *Server) parseWant(client *clients.Client, params url.Values) (w signin.Want, scope grants.Scope, err error) {
	w = signin.Want{Client: client, Origin: client.Origin(), LoginHint: strings.TrimSpace(params.Get("login_hint"))}
	if err := refusal.CheckText("login_hint", w.LoginHint, maxHint); err != nil {
		return w, scope, errRequest.Because(err)
	}
	if w.FormJSON = params.Get("authorization_details"); w.FormJSON != "" {
		if !client.Forms {
			return w, scope, form.ErrMalformed.Saying("oidc.forms_off",
				"the client may not ask for information; that needs 'forms: true' in the config")
		}
		if w.Form, err = form.Parse(w.FormJSON); err != nil {
			return w, scope, err
		}
	}
	claims, err := parseClaims(params.Get("claims"))
	if err != nil {
		return w, scope, err
	}
	scope = grants.Scope{Scopes: grantable(client, params.Get("scope")), IDClaims: claims.IDToken.known(), UserinfoClaims: claims.Userinfo.known()}
	w.Shares, w.Dated = shares(scope), claims.IDToken["auth_time"].Essential
	for _, subject := range claims.IDToken["sub"].wanted() {
		w.Name(subject)
	}
	acr := claims.IDToken["acr"]
	demand, known := trust.NewDemand(client.MinTrust, strings.Fields(params.Get("acr_values")), acr.wanted(), acr.Essential)
	if w.Trust = client.Floor(demand); !known || !s.SignIns.CanMeet(w.Trust) {
		return w, scope, errUnmet
	}
	return w, scope, nil
}

// readIDTokenHint adds to w the user and the sign-in of a request's id_token_hint, if it has one.
func (s *Server) readIDTokenHint(ctx context.Context, w *signin.Want, params url.Values) error {
	token := params.Get("id_token_hint")
	if token == "" {
		return nil
	}
	hint, err := s.readHint(ctx, token)
	if err != nil {
		return err
	}
	if hint.Client != w.Client.ID {
		return errRequest.Saying("oidc.hint_other_client", "id_token_hint was issued to another client")
	}
	w.Name(hint.Subject)
	w.HintedSession = hint.SessionID
	return nil
}

// responder answers an authorization request with a code, or with an error.
type responder struct {
	grants.Code
	issuer string
	params url.Values
}

func (s *Server) newResponder(client *clients.Client, scope grants.Scope, params url.Values) responder {
	return responder{s.Grants.NewCode(client, scope), s.Site.Issuer, params}
}

func (r responder) Admit() pages.Response { return r.respond(url.Values{"code": {r.Text}}) }

func (r responder) Deny(reason approval.Reason) pages.Response { return r.refuse(denial(reason)) }

func (r responder) refuse(refused *refusal.Error) pages.Response {
	return r.respond(url.Values{"error": {refused.Code}, "error_description": {describe(refused)}})
}

// reject sends a refusal back to the client. It leaves any other error for the error page.
func (r responder) reject(err error) error {
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		return pages.Rejection{Response: r.refuse(refused)}
	}
	return err
}

func (r responder) respond(values url.Values) pages.Response {
	values.Set("iss", r.issuer)
	if state := r.params.Get("state"); state != "" {
		values.Set("state", state)
	}
	uri := r.params.Get("redirect_uri")
	switch r.params.Get("response_mode") {
	case "form_post":
		return pages.Response{URL: uri, Form: values}
	case "fragment":
		return pages.Response{URL: uri + "#" + encode(values)}
	}
	return pages.Response{URL: withQuery(uri, values)}
}

// Reopen checks a sign-in's authorization request against the client as it is now, before it is answered.
func (s *Server) Reopen(client *clients.Client, r signin.Request) (pages.Responder, error) {
	params, err := s.openQuery(r)
	if err != nil {
		return nil, err
	}
	_, scope, err := s.parseAuthorization(client, params)
	// The client may have been given a scope since, which the phone has not shown.
	scope.Scopes = slices.DeleteFunc(scope.Scopes, func(name string) bool { return !isStandard(name) && !slices.Contains(r.Shares, name) })
	answer := s.newResponder(client, scope, params)
	return answer, answer.reject(err)
}
