package idp_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

func TestAScriptMaySendAnyHeaderButNoCookie(t *testing.T) {
	w := start(t)
	const asked = "x-requested-with,dpop,mcp-protocol-version,traceparent"
	w.browser.Header = http.Header{"Origin": {"https://spa.example"}, "Access-Control-Request-Method": {"POST"}, "Access-Control-Request-Headers": {asked}}
	for path := range strings.FieldsSeq("/token /userinfo /revoke /par /jwks /device_authorization /register /register/x " +
		"/.well-known/openid-configuration /.well-known/oauth-authorization-server /.well-known/webfinger") {
		h := w.browser.Do(http.MethodOptions, w.Issuer+path, "").Header
		equal(t, path, []string{h.Get("Access-Control-Allow-Origin"), h.Get("Access-Control-Allow-Headers"), h.Get("Access-Control-Allow-Credentials")}, []string{"*", asked, ""})
	}
}

func TestABareSemicolonIsText(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.Secret, c.PostLogoutRedirectURIs = "a;b", []string{goodbye} }))
	back := w.approveURL(w.wiki.AuthURL("state", "") + "&state=abc;scope=groups").Response()
	tokens := w.wiki.Exchange(back.Get("code"))
	equal(t, "the state, and no second scope", []any{back.Get("state"), tokens.Claims["groups"]}, []any{"abc;scope=groups", nil})
	succeeds(t, w.browser.Do(http.MethodPost, w.Issuer+"/token", "grant_type=client_credentials&client_id=wiki&client_secret=a;b"))
	out := w.browser.Get(w.Issuer + "/logout?state=a;b&id_token_hint=" + tokens.IDToken + "&post_logout_redirect_uri=" + url.QueryEscape(goodbye))
	equal(t, "the state after a logout", out.Response().Get("state"), "a;b")
	w.redirectsWith(w.browser.Get(w.wiki.AuthURL("nonce", "")+"&nonce="+strings.Repeat(";", 6000)), "invalid_request", "limit")
}

func TestListsAreUnderstoodWhateverSeparatesThem(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) { c.Scopes = []string{"read,write", "read", "edit"} }))
	for _, scope := range []string{"openid,profile,email", "openid, profile, email", "openid+profile+email", "openid;profile\temail openid"} {
		tokens := w.signIn(kiosk, "scope", scope)
		equal(t, scope, []any{tokens.Extra("scope"), tokens.Claims["email"]}, []any{"openid profile email", "alice@example.com"})
	}
	equal(t, "a scope with a comma in it", w.signIn(kiosk, "scope", "openid read,write").Extra("scope"), "openid read,write")
	equal(t, "a client's own token", succeeds(t, w.basic("wiki", idptest.ClientSecret, "scope", "read,edit"))["scope"], "read edit")
	equal(t, "a refresh", succeeds(t, w.refresh(w.signIn(own).RefreshToken, "scope", "openid,email"))["scope"], "openid email")
	w.beginCIBA("scope", "openid,email")
	equal(t, "the PIN", w.claim(w.open("acr_values", level2+",other", "prompt", "login,consent").Payload()).Prompt.PIN != "none", true)
	w.redirectsWith(w.open("prompt", "none,login"), "invalid_request", "another value")
}

func TestScopeIsReturnedEvenIfNothingOfItWasGranted(t *testing.T) {
	w := start(t)
	equal(t, "a user's token", succeeds(t, w.exchange(w.ownCode("scope", "unknown")))["scope"], "")
	equal(t, "a client's token", succeeds(t, w.basic("wiki", idptest.ClientSecret, "scope", "openid"))["scope"], "")
	equal(t, "when none was asked", succeeds(t, w.basic("wiki", idptest.ClientSecret))["scope"], nil)
}

func TestOnlyASilentAnswerCanBeFramedAndOnlyByItsWebsite(t *testing.T) {
	w := start(t, changeWiki(func(c *idp.Client) {
		c.RedirectURIs = append(c.RedirectURIs, "https://Docs.example.com:443/a", "app:/done")
	}))
	framing := func(page *idptest.Page) []string {
		_, rest, _ := strings.Cut(page.Header.Get("Content-Security-Policy"), "frame-ancestors ")
		sources, _, _ := strings.Cut(rest, ";")
		return []string{sources, page.Header.Get("X-Frame-Options")}
	}
	never, byWiki := []string{"'none'", "DENY"}, []string{"https://wiki.example.com https://docs.example.com", ""}
	equal(t, "the sign-in page", framing(w.open("response_mode", "form_post")), never)
	equal(t, "login_required", framing(w.open("response_mode", "form_post", "prompt", "none")), byWiki)
	w.signIn(own)
	equal(t, "a code", framing(w.open("response_mode", "form_post", "prompt", "none")), byWiki)
	equal(t, "a code that was not asked for silently", framing(w.open("response_mode", "form_post")), never)
	equal(t, "the error page", framing(w.open("response_mode", "form_post", "prompt", "none", "redirect_uri", "https://evil.example")), never)
}

func TestPlainOAuthMayLeaveOutItsOnlyRedirectURI(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "two", Secret: "s", RedirectURIs: []string{idptest.Callback, idptest.Callback + "2"}}))
	plain := []string{"redirect_uri", "", "scope", "email"}
	contains(t, w.approveURL(w.wiki.AuthURL(plain...)).Location, idptest.Callback+"?code=")
	succeeds(t, w.exchange(w.ownCode(plain...), "redirect_uri", ""))
	succeeds(t, w.exchange(w.ownCode(plain...)))
	failsWith(t, w.exchange(w.ownCode(plain...), "redirect_uri", idptest.Callback+"2"), 400, "invalid_grant", "not the one")
	failsWith(t, w.exchange(w.ownCode("scope", "email"), "redirect_uri", ""), 400, "invalid_request", "redirect_uri is missing")
	for _, address := range []string{w.wiki.AuthURL("redirect_uri", ""), w.Website(t, "two").AuthURL(plain...)} {
		contains(t, w.browser.Get(address).Body, "has no redirect_uri")
	}
}

func TestAuthorizationDetailsAreCheckedAtTheTokenEndpoint(t *testing.T) {
	w := start(t)
	code, token := w.ownCode(), w.signIn(own).RefreshToken
	for details, cause := range map[string]string{`[{"type":"payment"}]`: "type", `{`: "JSON", taxForm: "which had none"} {
		failsWith(t, w.exchange(code, "authorization_details", details), 400, "invalid_authorization_details", cause)
		failsWith(t, w.refresh(token, "authorization_details", details), 400, "invalid_authorization_details", cause)
		failsWith(t, w.basic("wiki", idptest.ClientSecret, "authorization_details", details), 400, "invalid_authorization_details", cause)
	}
	succeeds(t, w.exchange(code))

	answer := phone.Answer{OwnComputer: true, Values: map[string]string{"tax_id": taxNumber}}
	code = w.wiki.Approve(idptest.NewBrowser(t), w.alice, answer, "authorization_details", taxForm).Response().Get("code")
	contains(t, w.exchange(code, "authorization_details", taxForm).Body, taxNumber)
}

func TestAClientThatNamesEveryACRValueTakesAny(t *testing.T) {
	w := start(t, named)
	var all []string
	for _, value := range succeeds(t, w.browser.Get(w.Issuer+"/.well-known/openid-configuration"))["acr_values_supported"].([]any) {
		all = append(all, value.(string))
	}
	equal(t, "the values", all, []string{level1, level2, level3, "phr"})
	equal(t, "the acr", w.signIn(kiosk, "acr_values", strings.Join(all, " ")).Claims["acr"], level1)
	for _, values := range [][]string{{level1, "phr"}, {level3, level2, level1, "phr"}, {"phr", level3, level2, level1}} {
		w.asksOnlyForAPasskey(w.open("acr_values", strings.Join(values, " ")))
	}
	w.asksOnlyForAPasskey(w.open("claims", `{"id_token": {"acr": {"essential": true, "values": ["`+strings.Join(all, `", "`)+`"]}}}`))
}

func TestAPastedCallbackMayHaveABareSemicolon(t *testing.T) {
	t.Parallel()
	mock := upstreamtest.StartOIDCMock(t).Config()
	config := idp.Config{Issuer: "http://localhost:8080", Upstreams: []idp.Upstream{mock}}
	_, err := idp.CheckUpstream(t.Context(), config, mock.ID, "", func(address string) (string, error) {
		back := idptest.NewBrowser(t).Get(address).Location
		return back + "&error=server_error;retry", nil
	})
	contains(t, codeOf(err), "it answered the sign-in with an unknown error")
}
