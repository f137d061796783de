package idp_test

import (
	"html"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var sharedRefresh = changeWiki(func(c *idp.Client) { c.SharedRefresh = true })

func (w *world) signIns() []phone.SignIn {
	w.t.Helper()
	list, err := w.alice.SignIns(w.t.Context())
	check(w.t, err)
	return list
}

// told returns what the phone says of each website of the latest sign-in.
func (w *world) told() (words string) {
	for _, website := range w.signIns()[0].Websites {
		words += website.Name + ":" + website.Told + " "
	}
	return strings.TrimSpace(words)
}

func TestSharedRefreshKeepsAUserInUntilThePhoneEndsIt(t *testing.T) {
	w := frozen(t, sharedRefresh)
	tokens := w.signIn(kiosk, "scope", "openid offline_access")
	equal(t, "the response", []any{tokens.Extra("scope"), tokens.Claims["own_computer"], w.signedIn()}, []any{"openid offline_access", false, false})
	refresh := tokens.RefreshToken
	for range 4 {
		w.Clock.Advance(16 * time.Minute)
		refresh = succeeds(t, w.refresh(refresh)).Text("refresh_token")
	}
	check(t, w.alice.EndSignIn(t.Context(), tokens.Claims.Text("sid")))
	failsWith(t, w.refresh(refresh), 400, "invalid_grant", "ended")

	refresh = w.signIn(kiosk).RefreshToken
	check(t, w.reload(changeWiki(func(c *idp.Client) { c.SharedRefresh = false })))
	failsWith(t, w.refresh(refresh), 400, "invalid_grant", "shared_refresh")
}

func TestOfflineAccessIsListedOnlyWithARefreshToken(t *testing.T) {
	w := start(t)
	for want, tokens := range map[string]idptest.Tokens{
		"openid":                w.signIn(kiosk, "scope", "openid offline_access"),
		"openid offline_access": w.signIn(own, "scope", "openid offline_access"),
	} {
		seen := succeeds(t, w.wiki.Call("introspection", "token", tokens.AccessToken))
		access, isOwn := part(t, tokens.AccessToken, 1), tokens.RefreshToken != ""
		equal(t, "the scope", []any{tokens.Extra("scope"), access["scope"], seen["scope"]}, []string{want, want, want})
		equal(t, "own_computer", []any{tokens.Claims["own_computer"], access["own_computer"], seen["own_computer"]}, []bool{isOwn, isOwn, isOwn})
	}
	equal(t, "in a client's own token", part(t, succeeds(t, w.basic("wiki", idptest.ClientSecret)).Text("access_token"), 1)["own_computer"], nil)
}

func TestASharedSignInEndsWhenIdleAndItsWebsiteIsTold(t *testing.T) {
	w, channel := startWithLogout(t, sharedRefresh)
	w.Clock.Freeze()
	laptop, tokens := w.wiki.SignIn(idptest.NewBrowser(t), w.alice, own), w.signIn(kiosk)
	w.Clock.Advance(14 * time.Minute)
	equal(t, "userinfo, which is a use", w.alive(tokens), true)
	w.Clock.Advance(29 * time.Minute)
	refresh := succeeds(t, w.refresh(tokens.RefreshToken)).Text("refresh_token")
	w.Clock.Advance(30 * time.Minute)
	equal(t, "a refresh", w.refresh(refresh).JSON()["error"], "invalid_grant")
	equal(t, "a hint's push", strings.Contains(w.open("id_token_hint", tokens.IDToken).Body, `role="status"`), false)
	equal(t, "the logout", part(t, channel.next(t), 1)["sid"], tokens.Claims["sid"])
	list := w.signIns()
	equal(t, "what is open", []any{list[0].ID, list[0].Open, list[1].Open}, []any{laptop.Claims["sid"], true, false})
	succeeds(t, w.refresh(laptop.RefreshToken))
}

func TestNoUseCarriesASharedSignInPastItsAbsoluteLimit(t *testing.T) {
	w, channel := startWithLogout(t, gated(), sharedRefresh, func(c *idp.Config) {
		c.Lifetimes.SharedSignIn, c.Clients[0].Lifetimes.SharedIdle = time.Hour, 20*time.Minute
	})
	w.Clock.Freeze()
	v, tokens, end := w.visitor(printer, ""), w.signIn(kiosk), w.Clock.Now().Add(time.Hour).Unix()
	w.enter(v, "/", kiosk)
	equal(t, "a token's life, of half the idle limit", tokens.Extra("expires_in"), 600)
	last := idptest.Object{"refresh_token": tokens.RefreshToken}
	for range 3 {
		w.Clock.Advance(19 * time.Minute)
		last = succeeds(t, w.refresh(last.Text("refresh_token")))
		equal(t, "the gate", v.get("/").Status, 200)
	}
	equal(t, "the last tokens' ends", []any{part(t, last.Text("access_token"), 1)["exp"], part(t, last.Text("id_token"), 1)["exp"]}, []any{end, end})
	equal(t, "a step-up's sid", w.signIn(withPIN, "id_token_hint", tokens.IDToken, "acr_values", level2).Claims["sid"], tokens.Claims["sid"])
	w.Clock.Advance(3 * time.Minute)
	equal(t, "then", []int{w.refresh(last.Text("refresh_token")).Status, v.get("/").Status}, []int{400, 303})
	equal(t, "the logout", part(t, channel.next(t), 1)["sid"], tokens.Claims["sid"])
}

func TestAnExistingConfigHasNoLimitsUntilItSetsThem(t *testing.T) {
	w, channel := startWithLogout(t, func(c *idp.Config) { c.Lifetimes.AccessToken = 3 * day })
	tokens := w.signIn(kiosk)
	w.Clock.Advance(2 * day)
	equal(t, "two days on", []any{w.alive(tokens), w.signIns()[0].Open, tokens.RefreshToken}, []any{true, true, ""})
	check(t, w.reload(changeWiki(func(c *idp.Client) { c.Lifetimes.SharedSignIn = day })))
	equal(t, "under a new limit", w.alive(tokens), false)
	equal(t, "the logout", part(t, channel.next(t), 1)["sid"], tokens.Claims["sid"])
}

func TestCallingAComputerOnesOwnLiftsTheLimitsOnlyFromThatBrowser(t *testing.T) {
	w := frozen(t, sharedRefresh)
	elsewhere := w.wiki.SignIn(idptest.NewBrowser(t), w.alice, kiosk)
	here := w.signIn(own, "id_token_hint", elsewhere.IDToken)
	equal(t, "the sid", here.Claims["sid"], elsewhere.Claims["sid"])
	renewed := succeeds(t, w.refresh(elsewhere.RefreshToken)).Text("refresh_token")
	w.Clock.Advance(8 * time.Hour)
	equal(t, "the refreshes", []any{w.refresh(renewed).Status, w.refresh(here.RefreshToken).Status, w.signedIn()}, []any{400, 200, true})
}

func TestThePhoneSaysWhetherEachWebsiteWasTold(t *testing.T) {
	w, channel := startWithLogout(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	end := func() { check(t, w.alice.EndSignIn(t.Context(), w.signIns()[0].ID)) }
	becomes := func(want string) {
		t.Helper()
		idptest.Eventually(t, "the phone says "+want, func() bool { return w.told() == want })
	}
	w.signIn(own)
	w.browser.Get(w.Website(t, "shop").AuthURL())
	equal(t, "while it is open", w.signIns()[0].Websites, []phone.Website{{Name: "shop", Reach: "none"}, {Name: "Team wiki", Reach: "backchannel"}})
	channel.status.Store(503)
	end()
	channel.next(t)
	equal(t, "while the wiki is down", w.told(), "shop:untold Team wiki:trying")
	channel.status.Store(200)
	w.Clock.Advance(time.Minute)
	becomes("shop:untold Team wiki:confirmed")

	channel.status.Store(400)
	w.signIn(kiosk)
	end()
	becomes("Team wiki:untold")

	channel.status.Store(503)
	w.Clock.Advance(time.Minute)
	w.signIn(kiosk)
	end()
	w.Clock.Advance(25 * time.Hour)
	equal(t, "a day later", w.told(), "Team wiki:untold")
}

func TestConfirmationsAndFormsAreNoOpenSignIns(t *testing.T) {
	w := frozen(t, sharedRefresh)
	latest := func() []any {
		w.Clock.Advance(time.Second)
		s := w.signIns()[0]
		return []any{s.Kind, s.Open, s.Ended}
	}
	id := w.beginCIBA()
	check(t, w.alice.Approve(t.Context(), w.pushed(), kiosk))
	equal(t, "a confirmation", []any{succeeds(t, w.pollCIBA(id))["refresh_token"], latest()}, []any{nil, []any{"confirmation", false, false}})
	filled := phone.Answer{Values: map[string]string{"tax_id": taxNumber}}
	form := w.signIn(filled, "authorization_details", taxForm)
	equal(t, "a form", []any{form.RefreshToken, latest()}, []any{"", []any{"form", false, false}})
	check(t, w.alice.EndSignIn(t.Context(), form.Claims.Text("sid")))
	equal(t, "its access, once ended", []any{w.alive(form), latest()}, []any{false, []any{"form", false, true}})

	w.signIn(filled, "authorization_details", taxForm, "id_token_hint", w.signIn(kiosk).IDToken)
	equal(t, "a form within a sign-in", latest(), []any{"sign_in", true, false})
}

func TestAKioskIsNoUnknownProgram(t *testing.T) {
	w := start(t)
	till := idptest.NewBrowser(t)
	till.Header.Set("User-Agent", "till/1.0")
	begun := succeeds(t, till.Post(w.Issuer+"/device_authorization", url.Values{"client_id": {"wiki"}, "client_secret": {idptest.ClientSecret}}))
	r, err := w.alice.Scan(t.Context(), begun.Text("qr_payload"), kiosk)
	check(t, err)
	succeeds(t, poll(w.wiki, begun))
	equal(t, "its name", []string{r.Prompt.Browser, w.signIns()[0].Browser}, []string{"A kiosk or device", "A kiosk or device"})
	equal(t, "the same program on a page", w.claim(till.Get(w.wiki.AuthURL()).Payload()).Prompt.Browser, "An unknown program")
}

func TestTheLogoutPageSaysWhenItEndedNothing(t *testing.T) {
	w := start(t, overriding(t, map[string]string{"signed_out.html": "You are signed out"}))
	tokens := w.signIn(kiosk)
	page := w.logout("client_id", "wiki")
	contains(t, page.Body, "may still be open")
	equal(t, "with no hint", []any{page.Status, strings.Contains(page.Body, "signed out"), w.alive(tokens)}, []any{200, false, true})
	equal(t, "with one", []any{w.logout("id_token_hint", tokens.IDToken).Body, w.alive(tokens), w.told()}, []any{"You are signed out", false, "Team wiki:left"})
}

func TestTheLogoutPageNamesAWebsiteThatHasNotAnsweredYet(t *testing.T) {
	w, channel := startWithLogout(t)
	channel.status.Store(503)
	w.signIn(own)
	contains(t, w.browser.Post(w.Issuer+"/logout/confirm", w.logout().Fields()).Body, "is telling <strong><bdi>Team wiki<")
}

var frameSource = regexp.MustCompile(`<iframe src="([^"]+)"`)

func TestALogoutInTheBrowserLoadsEachWebsitesFrame(t *testing.T) {
	framed := func(id string) func(*idp.Config) {
		return withClient(idp.Client{ID: id, Secret: "s", FrontchannelLogoutURI: "https://" + id + ".example.com/out?a=1"})
	}
	w := start(t, framed("shop"), framed("unused"), changeWiki(func(c *idp.Client) { c.PostLogoutRedirectURIs = []string{goodbye} }))
	logout := func(params ...string) (next string) {
		tokens := w.signIn(own)
		w.browser.Get(w.Website(t, "shop").AuthURL())
		page := w.logout(append(params, "id_token_hint", tokens.IDToken)...)
		frames := frameSource.FindAllStringSubmatch(page.Body, -1)
		equal(t, "the frames", len(frames), 1)
		equal(t, "the shop's", html.UnescapeString(frames[0][1]), "https://shop.example.com/out?a=1&iss="+url.QueryEscape(w.Issuer)+"&sid="+tokens.Claims.Text("sid"))
		contains(t, page.Header.Get("Content-Security-Policy"), "frame-src")
		equal(t, "afterwards", []any{w.signedIn(), w.told()}, []any{false, "shop:asked Team wiki:left"})
		return page.Find(`id="next"[^>]* href="([^"]+)"`)
	}
	equal(t, "the next page", logout("post_logout_redirect_uri", goodbye, "state", "s"), goodbye+"?state=s")
	w.Clock.Advance(time.Second)
	result := logout()
	contains(t, w.browser.Get(result).Body, "may still be signed in to <strong><bdi>shop<")
	equal(t, "a forged result page", strings.Contains(w.browser.Get(result+"x").Body, "signed out"), false)
	discovery := w.browser.Get(w.Issuer + "/.well-known/openid-configuration").JSON()
	equal(t, "discovery", []any{discovery["frontchannel_logout_supported"], discovery["frontchannel_logout_session_supported"]}, []bool{true, true})
}

func TestTheGateRefusesAnIdleSignInBeforeItIsSwept(t *testing.T) {
	w := frozen(t, gated())
	v := w.visitor(printer, "")
	w.enter(v, "/", kiosk)
	w.Clock.Advance(29 * time.Minute)
	equal(t, "within the default limit", v.get("/").Status, 200)
	w.Clock.Advance(30 * time.Minute)
	equal(t, "at it", []any{v.get("/").Status, w.told()}, []any{303, "Printer:gated"})
}
