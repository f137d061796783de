package idp_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/flows/keys/openssl"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) published() string { return w.browser.Get(w.Issuer + "/jwks").Body }

func (w *world) signingKey() string { return part(w.t, w.signIn(kiosk).IDToken, 0).Text("kid") }

func TestTheConfigChoosesWhetherOpenSSLSigns(t *testing.T) {
	_, err := openssl.Version()
	idptest.Need(t, err == nil, "Linux and OpenSSL 3 (Debian: libssl3)")
	for name, choice := range map[string]*bool{"by default": nil, "turned off": new(false)} {
		t.Run(name, func(t *testing.T) {
			w := start(t, func(c *idp.Config) { c.OpenSSL = choice })
			w.signIn(kiosk)
			equal(t, "OpenSSL signs", strings.Contains(w.Log.String(), "signing RS256 with OpenSSL"), choice == nil)
		})
	}
}

func TestAKeyIsPublishedBeforeAndAfterItSigns(t *testing.T) {
	const day = 24 * time.Hour
	for name, rotate := range map[string]func(*world){
		"on schedule": func(w *world) {
			w.Clock.Advance(89 * day)
			w.Restart(w.t)
		},
		"by command": func(w *world) {
			check(w.t, keys.New(w.Store, w.Clock.Now, keys.Schedule{SignFor: 90 * day, TokenLife: 15 * time.Minute}).Rotate(w.t.Context(), day))
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t)
			old := w.signingKey()
			rotate(w)
			early := w.published()
			equal(t, "private parts are published", strings.Contains(early, `"d"`), false)
			w.Clock.Advance(day - 5*time.Minute)
			last := w.signIn(kiosk)
			equal(t, "the key before the change", part(t, last.IDToken, 0)["kid"], old)

			w.Clock.Advance(10 * time.Minute)
			next := w.signingKey()
			equal(t, "the key has changed", next != old, true)
			contains(t, early, next)
			contains(t, w.published(), old)
			succeeds(t, w.wiki.Userinfo(last.AccessToken))

			w.Clock.Advance(time.Hour)
			equal(t, "the old key is published", strings.Contains(w.published(), old), false)
			equal(t, "a logout with an old ID token", w.logout("id_token_hint", last.IDToken).Status, 200)
		})
	}
}

func TestDiscoveryListsWhatWorks(t *testing.T) {
	w := start(t, func(c *idp.Config) { c.Issuer += "/id" })
	found := succeeds(t, w.browser.Get(w.Issuer+"/.well-known/openid-configuration"))
	for name, want := range map[string]any{
		"response_types_supported": []string{"code"}, "code_challenge_methods_supported": []string{"S256"}, "acr_values_supported": []string{level1, level2},
		"grant_types_supported": []string{
			"authorization_code", "client_credentials", "refresh_token",
			"urn:ietf:params:oauth:grant-type:device_code", "urn:openid:params:grant-type:ciba",
		},
		"request_uri_parameter_supported": false, "authorization_response_iss_parameter_supported": true,
		"backchannel_logout_session_supported": true, "claims_parameter_supported": true,
	} {
		equal(t, name, found[name], want)
	}
	for name := range found {
		if strings.HasSuffix(name, "_endpoint") {
			equal(t, name+" is missing", w.browser.Get(found.Text(name)).Status == 404, false)
		}
	}
}
