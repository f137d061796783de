package idp_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) reload(changes ...func(*idp.Config)) error {
	next := w.Config
	next.Clients = slices.Clone(next.Clients)
	for _, change := range changes {
		change(&next)
	}
	return w.Provider().Reload(next)
}

var newSecret = changeWiki(func(c *idp.Client) { c.Secret = "the-new-secret" })

func TestAReloadChangesClientsAndTemplatesUnderAWaitingPage(t *testing.T) {
	w := start(t)
	page := w.open()
	check(t, w.reload(newSecret, overriding(t, map[string]string{"home.html": "Our home", "style.css": "p {}"})))
	equal(t, "the page and style", w.browser.Get(w.Issuer+"/").Body+w.browser.Get(w.Issuer+"/static/style.css").Body, "Our homep {}")
	equal(t, "the old secret", w.basic("wiki", idptest.ClientSecret).Status, 401)
	equal(t, "a restart is asked for", strings.Contains(w.Log.String(), "restart"), false)

	_, err := w.alice.Scan(t.Context(), page.Payload(), kiosk)
	check(t, err)
	w.wiki.OAuth.ClientSecret = "the-new-secret"
	tokens := w.wiki.Exchange(w.browser.Get(page.URL).Response().Get("code"))

	check(t, w.reload(func(c *idp.Config) { c.Clients, c.Lifetimes.Link, c.Log.Level = nil, time.Hour, "warn" }))
	equal(t, "a removed client's token", w.wiki.Userinfo(tokens.AccessToken).Status, 401)
	contains(t, w.Log.String(), `need a restart" keys="log, lifetimes"`)
}

func TestABadReloadChangesNothing(t *testing.T) {
	w := start(t)
	contains(t, codeOf(w.reload(newSecret, overriding(t, map[string]string{"home.html": "{{if}}"}))), "home.html")
	contains(t, codeOf(w.reload(withClient(idp.Client{ID: "wiki"}), overriding(t, map[string]string{"home.html": "Our home"}))), "wiki")
	succeeds(t, w.basic("wiki", idptest.ClientSecret))
	contains(t, w.browser.Get(w.Issuer+"/").Body, "style.css")
}

func TestCallsSucceedWhileReloadsRun(t *testing.T) {
	w := start(t)
	equal(t, "the results", race(40, func(i int) string {
		if i%4 == 0 {
			return codeOf(w.reload())
		}
		return w.basic("wiki", idptest.ClientSecret).JSON().Text("token_type") + w.browser.Get(w.Issuer+"/").Find("(style).css")
	}), map[string]int{"<nil>": 10, "Bearerstyle": 30})
}
