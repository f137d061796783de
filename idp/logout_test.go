package idp_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const goodbye = "https://wiki.example.com/bye"

// backChannel stands in for a website's back-channel logout address.
type backChannel struct {
	status atomic.Int32
	tokens chan string
}

func startWithLogout(t *testing.T, changes ...func(*idp.Config)) (*world, *backChannel) {
	t.Helper()
	channel := &backChannel{tokens: make(chan string, 100)}
	channel.status.Store(200)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(int(channel.status.Load()))
		channel.tokens <- r.PostFormValue("logout_token")
	}))
	t.Cleanup(site.Close)
	return start(t, append(changes, changeWiki(func(c *idp.Client) {
		c.BackchannelLogoutURI, c.PostLogoutRedirectURIs = site.URL, []string{goodbye}
	}))...), channel
}

func (c *backChannel) next(t *testing.T) string {
	t.Helper()
	idptest.Eventually(t, "a logout token arrives", func() bool { return len(c.tokens) > 0 })
	return <-c.tokens
}

func (w *world) logout(params ...string) *idptest.Page {
	return w.browser.Get(w.Issuer + "/logout?" + idptest.Set(url.Values{}, params...).Encode())
}

func (w *world) signedIn() bool { return w.open("prompt", "none").Response().Has("code") }

func TestAWebsiteSignsItsUserOut(t *testing.T) {
	w, channel := startWithLogout(t)
	tokens := w.signIn(own)
	w.Clock.Advance(time.Hour)
	page := w.browser.Post(w.Issuer+"/logout", url.Values{"id_token_hint": {tokens.IDToken}, "post_logout_redirect_uri": {goodbye}, "state": {"a b"}})
	equal(t, "the redirect", page.Location, goodbye+"?state=a%20b")
	equal(t, "signed in", w.signedIn(), false)
	failsWith(t, w.refresh(tokens.RefreshToken), 400, "invalid_grant", "ended")

	raw := channel.next(t)
	token, err := w.wiki.Verifier.VerifyLogout(t.Context(), raw)
	check(t, err)
	equal(t, "the logout token", []any{token.SessionID, token.Subject, part(t, raw, 0)["typ"]}, []any{tokens.Claims["sid"], tokens.Claims["sub"], "logout+jwt"})
	equal(t, "a logout token as a hint", w.logout("id_token_hint", raw).Status, 400)
	equal(t, "a second logout", w.logout("id_token_hint", tokens.IDToken, "post_logout_redirect_uri", goodbye).Location, goodbye)
}

func TestALogoutWithoutItsHintIsConfirmed(t *testing.T) {
	w, _ := startWithLogout(t)
	elsewhere := w.wiki.SignIn(idptest.NewBrowser(t), w.alice, kiosk).IDToken
	for _, c := range []struct {
		params []string
		next   string
	}{
		{nil, ""},
		{[]string{"post_logout_redirect_uri", goodbye}, ""},
		{[]string{"client_id", "wiki", "post_logout_redirect_uri", goodbye}, goodbye},
		{[]string{"id_token_hint", elsewhere, "post_logout_redirect_uri", goodbye}, goodbye},
	} {
		w.signIn(own)
		form := w.logout(c.params...).Fields()
		forged, _ := url.ParseQuery(form.Encode())
		w.browser.Post(w.Issuer+"/logout/confirm", idptest.Set(forged, "confirm", "guess"))
		equal(t, "signed in before confirming", w.signedIn(), true)
		equal(t, "the redirect", w.browser.Post(w.Issuer+"/logout/confirm", form).Location, c.next)
		equal(t, "signed in after confirming", w.signedIn(), false)
	}
}

func TestAWrongLogoutChangesNothing(t *testing.T) {
	w, _ := startWithLogout(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	hint := w.signIn(own).IDToken
	for _, params := range [][]string{
		{"id_token_hint", hint, "post_logout_redirect_uri", goodbye + "?x=1"},
		{"id_token_hint", hint, "post_logout_redirect_uri", idptest.Callback},
		{"id_token_hint", hint[:strings.LastIndex(hint, ".")+1], "post_logout_redirect_uri", goodbye},
		{"id_token_hint", hint, "client_id", "shop"},
		{"client_id", "nobody"},
	} {
		page := w.logout(params...)
		equal(t, "the reply", []any{page.Status, page.Location, w.signedIn()}, []any{400, "", true})
	}
}

func TestThePhoneEndsAKioskSignInAndTheWebsiteIsToldInTheEnd(t *testing.T) {
	w, channel := startWithLogout(t)
	tokens := w.signIn(kiosk)
	channel.status.Store(503)
	check(t, w.alice.EndSignIn(t.Context(), tokens.Claims.Text("sid")))
	failsWith(t, w.wiki.Userinfo(tokens.AccessToken), 401, "invalid_token", "ended")
	first := channel.next(t)

	w.Restart(t)
	channel.status.Store(200)
	w.Clock.Advance(time.Hour)
	second := channel.next(t)
	equal(t, "the retry's sid", part(t, second, 1)["sid"], tokens.Claims["sid"])
	equal(t, "the retry is signed anew", part(t, second, 1)["jti"] != part(t, first, 1)["jti"], true)
	idptest.Eventually(t, "the delivery is forgotten", func() bool {
		left, err := w.Store.DueDeliveries(t.Context(), w.now().Add(time.Hour), nil, 10)
		return err == nil && len(left) == 0
	})
}

func TestRemovingAUserTellsTheirWebsites(t *testing.T) {
	w, channel := startWithLogout(t)
	tokens := w.signIn(kiosk)
	check(t, w.Admin(w.t).RemoveUser(t.Context(), store.User{ID: tokens.Claims.Text("sub")}))
	equal(t, "sid", part(t, channel.next(t), 1)["sid"], tokens.Claims["sid"])
}

func TestALogoutEndsAllThatTheBrowserSignedInTo(t *testing.T) {
	w := start(t)
	first := w.signIn(own)
	w.wiki.SignIn(w.browser, w.NewPhone(t, "alice"), own, "prompt", "login")
	w.Clock.Advance(15 * 24 * time.Hour)
	last := w.signIn(own)
	renewed := succeeds(t, w.refresh(first.RefreshToken)).Text("refresh_token")
	w.logout("id_token_hint", last.IDToken)
	failsWith(t, w.refresh(renewed), 400, "invalid_grant", "ended")
}

func TestASessionEndsWithAnyPhoneThatApprovedIt(t *testing.T) {
	w := start(t)
	w.signIn(own)
	w.wiki.SignIn(w.browser, w.NewPhone(t, "alice"), own, "prompt", "login")
	check(t, w.alice.Remove(t.Context()))
	equal(t, "signed in", w.signedIn(), false)
}

func TestAUserInManyGroupsCanSignOut(t *testing.T) {
	w := start(t)
	groups := make([]string, 100)
	for i := range groups {
		groups[i] = fmt.Sprintf("%0128d", i)
	}
	tokens := w.wiki.SignIn(w.browser, w.NewPhone(t, "bob", groups...), own, "scope", "openid groups")
	w.logout("id_token_hint", tokens.IDToken)
	equal(t, "signed in", w.signedIn(), false)
}

func TestAStepUpAtAKioskIsTheSameSignIn(t *testing.T) {
	w := start(t)
	first := w.signIn(kiosk)
	second := w.signIn(withPIN, "acr_values", level2, "id_token_hint", first.IDToken)
	w.logout("id_token_hint", second.IDToken)
	failsWith(t, w.wiki.Userinfo(first.AccessToken), 401, "invalid_token", "ended")

	laptop := w.wiki.SignIn(idptest.NewBrowser(t), w.alice, own)
	equal(t, "a hint from an own computer shares its sid", w.signIn(kiosk, "id_token_hint", laptop.IDToken).Claims["sid"] == laptop.Claims["sid"], false)
}
