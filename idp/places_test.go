package idp_test

import (
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const inLibrary, inOffice, abroad = "203.0.113.7", "2001:db8:1::7", "198.51.100.7"

func withPlaces(c *idp.Config) {
	trustingLoopback(c)
	c.Places = []idp.Place{
		{Name: "Central Library", Networks: []string{"203.0.113.0/24"}, Shared: true},
		{Name: "Office", Networks: []string{"192.0.2.1", "2001:db8:1::/48"}},
	}
}

func limitedTo(names ...string) func(*idp.Config) {
	return changeWiki(func(c *idp.Client) { c.Places = names })
}

// from carries the browser, with its cookies, to another address.
func (w *world) from(address string) *world {
	w.browser.Header.Set("X-Forwarded-For", address)
	return w
}

func TestThePhoneNamesAPlaceAndWarnsOnlyOfComputersInNone(t *testing.T) {
	w := start(t, withPlaces)
	for address, want := range map[string][]any{
		inLibrary:             {"Central Library", false, "shared_place"},
		"::ffff:" + inLibrary: {"Central Library", false, "shared_place"},
		inOffice:              {"Office", false, ""},
		abroad:                {"", true, ""},
		"unknown":             {"", true, ""},
	} {
		p := w.claim(w.from(address).open().Payload()).Prompt
		equal(t, address, []any{p.Place, p.OtherNetwork, p.NotOwn}, want)
	}
	w.from(inLibrary).signIn(kiosk)
	equal(t, "the list's place", w.signIns()[0].Place, "Central Library")

	check(t, w.reload(changeWiki(func(c *idp.Client) { c.SameNetwork = true })))
	_, err := w.alice.Claim(t.Context(), w.open().Payload())
	refusedAs(t, err, "other_network")
}

func TestAClientsSignInsBeginOnlyInItsPlaces(t *testing.T) {
	w := start(t, withPlaces, limitedTo("Office"))
	for _, address := range []string{abroad, inLibrary, "unknown", inOffice + ", " + abroad} {
		page := w.from(address).open()
		equal(t, address, []any{page.Response().Get("error"), strings.Contains(page.Body, "SK1:")}, []any{"access_denied", false})
		contains(t, page.Response().Get("error_description"), "places")
	}
	failsWith(t, w.wiki.Call("device_authorization"), 403, "access_denied", "places")
	failsWith(t, w.askCIBA(), 403, "access_denied", "places")

	tokens := w.from(inOffice).signIn(own)
	equal(t, "single sign-on there, and abroad", []bool{w.signedIn(), w.from(abroad).signedIn()}, []bool{true, false})
	renewed := succeeds(t, w.refresh(tokens.RefreshToken)).Text("refresh_token")
	check(t, w.reload(limitedTo("Central Library")))
	failsWith(t, w.refresh(renewed), 400, "invalid_grant", "places")
}

func TestATillInItsPlaceUsesTheDeviceGrantAndCIBA(t *testing.T) {
	w := start(t, limitedTo("Shop"), func(c *idp.Config) {
		c.Places = []idp.Place{{Name: "Shop", Networks: []string{"127.0.0.1"}, Shared: true}}
	})
	begun := w.beginDevice()
	r := w.claim(begun.Text("qr_payload"))
	check(t, w.alice.Approve(t.Context(), r, own))
	equal(t, "the device", []any{r.Prompt.Place, succeeds(t, poll(w.wiki, begun))["refresh_token"]}, []any{"Shop", nil})
	id := w.beginCIBA()
	r = w.pushed()
	check(t, w.alice.Approve(t.Context(), r, own))
	equal(t, "CIBA", []any{r.Prompt.Place, succeeds(t, w.pollCIBA(id))["refresh_token"]}, []any{"", nil})
}

func TestInASharedPlaceNoComputerBecomesOnesOwn(t *testing.T) {
	f, mock := federateWithSSO(t, withPlaces)
	key := f.addPasskey(f.alice)
	isShared := func(how string, tokens idptest.Tokens) {
		t.Helper()
		equal(t, how, []any{tokens.Claims["own_computer"], tokens.RefreshToken, f.signedIn()}, []any{false, "", false})
	}
	isShared("a tick", f.from(inLibrary).signIn(own))
	isShared("a passkey", f.tokens(f.usePasskey(f.open("acr_values", "phr"), key, true)))
	mock.Play(asBob())
	contains(t, f.open().Body, "won’t make Sidekey remember this computer")
	isShared("an upstream", f.tokens(f.press("bob")))

	page := f.anew().from(abroad).open()
	_, err := f.alice.Scan(t.Context(), page.Payload(), own)
	check(t, err)
	isShared("a request that is finished there", f.tokens(f.from(inLibrary).browser.Get(page.URL)))

	f.from(inOffice).signIn(own)
	equal(t, "a laptop that is brought along", f.from(inLibrary).signIn(withPIN, "acr_values", level2).Claims["own_computer"], true)
}

func TestAReloadTakesUpPlaces(t *testing.T) {
	w := start(t, trustingLoopback)
	check(t, w.reload(withPlaces, limitedTo("Office")))
	equal(t, "the place", w.claim(w.from(inOffice).open().Payload()).Prompt.Place, "Office")
	equal(t, "a restart is asked for", strings.Contains(w.Log.String(), "restart"), false)
}

func TestAStoredClientNamesOnlyKnownPlacesAndFreeOrigins(t *testing.T) {
	w := start(t, withPlaces, gated())
	save := func(s clients.Settings) string { return codeOf(w.SaveClient(t, s)) }
	contains(t, save(clients.Settings{ID: "a", Gate: []string{"https://a.example.com"}, Places: []string{"office"}}), `did you mean "Office"`)
	contains(t, save(clients.Settings{ID: "a", Gate: []string{"HTTPS://Printer.example.com:443/"}}), `"printer" has`)
	equal(t, "a good one", save(clients.Settings{ID: "a", Gate: []string{"https://a_b.example.com"}, Places: []string{"Office"}}), "<nil>")
	contains(t, save(clients.Settings{ID: "b", Gate: []string{"https://a_b.example.com"}}), `"a" has`)
	equal(t, "at the gate", w.enter(w.visitor("https://a_b.example.com", inOffice), "/", kiosk).Status, 200)
	equal(t, "its origin, handed on", save(clients.Settings{ID: "a", Gate: []string{"https://a.example.com"}})+
		save(clients.Settings{ID: "b", Gate: []string{"https://a_b.example.com"}}), "<nil><nil>")
	contains(t, w.browser.Get(w.visitor("https://a_b.example.com", abroad).get("/").Location).Body, "Sign in to <bdi>b<")
	equal(t, "a host that only LIKE takes for it", w.visitor("https://a.b.example.com", inOffice).get("/").Status, 403)
}

func TestAPlacesNameMatchesHoweverItsAccentsAreEncoded(t *testing.T) {
	const composed, decomposed = "B\u00fcro", "Bu\u0308ro"
	for _, names := range [][2]string{{composed, decomposed}, {decomposed, composed}} {
		s := idptest.Start(t, limitedTo(names[0]), func(c *idp.Config) { c.Places = []idp.Place{{Name: names[1], Networks: []string{"127.0.0.1"}}} })
		idptest.NewBrowser(t).Get(s.Website(t, idptest.ClientID).AuthURL()).Payload()
	}
}
