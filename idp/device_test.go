package idp_test

import (
	"encoding/base64"
	"net/url"
	"strings"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) beginDevice(form ...string) idptest.Object {
	w.t.Helper()
	return succeeds(w.t, w.wiki.Call("device_authorization", form...))
}

func poll(site *idptest.Website, begun idptest.Object) *idptest.Page {
	return site.Call("token", "grant_type", "urn:ietf:params:oauth:grant-type:device_code", "device_code", begun.Text("device_code"))
}

func TestAKioskShowsTheQRCodeItself(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "tv", Grants: []string{"device_code"}}))
	begun := w.beginDevice("scope", "openid", "acr_values", level2, "login_hint", "alice")
	image, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(begun.Text("qr_image"), "data:image/png;base64,"))
	check(t, err)
	payload, err := qr.Read(image, qr.Limits{Bytes: 1 << 20, Pixels: 1 << 20})
	check(t, err)
	equal(t, "qr_payload", begun["qr_payload"], payload)

	_, err = w.NewPhone(t, "bob").Claim(t.Context(), payload)
	refusedAs(t, err, "wrong_user")
	r := w.claim(payload)
	refusedAs(t, w.alice.Approve(t.Context(), r, kiosk), "pin_required")
	check(t, w.alice.Approve(t.Context(), r, withPIN))
	failsWith(t, poll(w.Website(t, "tv"), begun), 400, "invalid_grant", "another client's")
	equal(t, "the results", race(20, func(int) string {
		reply := poll(w.wiki, begun).JSON()
		if reply["error"] != nil {
			return reply.Text("error")
		}
		claims := part(t, reply.Text("id_token"), 1)
		return claims.Text("acr") + reply.Text("refresh_token") + map[bool]string{false: " with no sid"}[claims["sid"] != nil]
	}), map[string]int{"invalid_grant": 19, level2: 1})
}

func TestAPlainDeviceClientUsesTheUserCode(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "tv", Grants: []string{"device_code", "refresh_token"}}))
	tv := w.Website(t, "tv")
	begun, err := tv.OAuth.DeviceAuth(t.Context())
	check(t, err)
	contains(t, w.browser.Get(begun.VerificationURIComplete).Body, begun.UserCode)
	equal(t, "a mistyped code", w.browser.Post(begun.VerificationURI, url.Values{"user_code": {"1234"}}).Status, 400)
	app := w.browser.Post(begun.VerificationURI, url.Values{"user_code": {strings.ToLower(begun.UserCode)}})
	equal(t, "the page leads to", app.URL, w.Issuer+"/phone/#code="+begun.UserCode)

	r, err := w.alice.Scan(t.Context(), begun.UserCode, own)
	check(t, err)
	equal(t, "the prompt", []any{r.Prompt.Device, r.Prompt.Client.Origin}, []any{true, ""})
	token, err := tv.OAuth.DeviceAccessToken(t.Context(), begun)
	check(t, err)
	_, err = tv.OAuth.TokenSource(t.Context(), &oauth2.Token{RefreshToken: tv.Verify(token).RefreshToken}).Token()
	check(t, err)
}

func TestADevicesPollsGetTheRFCsErrors(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "shop", Secret: "s"}))
	begun := w.beginDevice()
	failsWith(t, poll(w.wiki, begun), 400, "authorization_pending", "not answered")
	w.Clock.Advance(-time.Minute) // However slow this machine is, the next poll is early.
	failsWith(t, poll(w.wiki, begun), 400, "slow_down", "interval")
	w.Clock.Advance(time.Minute + 2*time.Second)
	failsWith(t, poll(w.wiki, begun), 400, "authorization_pending", "not answered")
	w.Clock.Advance(3 * time.Minute)
	failsWith(t, poll(w.wiki, begun), 400, "expired_token", "expired")

	begun = w.beginDevice()
	check(t, w.alice.Deny(t.Context(), w.claim(begun.Text("user_code")), false))
	failsWith(t, poll(w.wiki, begun), 400, "access_denied", "denied")
	failsWith(t, w.wiki.Call("device_authorization", "acr_values", level3), 400, "unmet_authentication_requirements", "cannot be reached")
	failsWith(t, w.Website(t, "shop").Call("device_authorization"), 400, "unauthorized_client", "device_code")
}
