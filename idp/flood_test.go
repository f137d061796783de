package idp_test

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const flooder, bystander = "203.0.113.7", "198.51.100.9"

// behindProxy has the default limits. The test itself is the trusted proxy.
func behindProxy(t *testing.T) *world {
	t.Helper()
	return frozen(t, limited, func(c *idp.Config) { c.TrustedProxies = []string{"127.0.0.1"} })
}

// browserAt returns a new browser whose calls carry that X-Forwarded-For, if it is not empty.
func (w *world) browserAt(forwarded string) *idptest.Browser {
	b := idptest.NewBrowser(w.t)
	if forwarded != "" {
		b.Header.Set("X-Forwarded-For", forwarded)
	}
	return b
}

// forging is what a proxy passes on for a flooder who claims another address.
func forging(i int) string {
	return "192.0.2." + strconv.Itoa(i%250) + ", " + bystander + ", " + flooder
}

type forwardedFor string

func (f forwardedFor) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("X-Forwarded-For", string(f))
	return http.DefaultTransport.RoundTrip(r)
}

func (w *world) aliceSignsIn() {
	w.t.Helper()
	w.alice.HTTPClient = &http.Client{Transport: forwardedFor(bystander)}
	equal(w.t, "alice's level", w.wiki.SignIn(w.browserAt(bystander), w.alice, withPIN).Claims["trust_level"], 2)
}

// flood makes n calls at once while alice signs in, and has her sign in again once the limits are spent.
func (w *world) flood(n int, call func(i int) string) map[string]int {
	w.t.Helper()
	done := make(chan map[string]int, 1)
	go func() { done <- race(n, call) }()
	w.aliceSignsIn()
	results := <-done
	w.aliceSignsIn()
	return results
}

func TestAFloodOfPagesStopsNobodyElse(t *testing.T) {
	w := behindProxy(t)
	equal(t, "the statuses", w.flood(350, func(i int) string {
		return strconv.Itoa(w.browserAt(forging(i)).Get(w.wiki.AuthURL()).Status)
	}), map[string]int{"200": 300, "429": 50})
	contains(t, w.metrics(), `sidekey_rate_limited_total{route="/authorize"} 50`)
}

func TestAForgedAddressIsNotRecorded(t *testing.T) {
	w := behindProxy(t)
	w.wiki.SignIn(w.browserAt(forging(1)), w.alice, kiosk)
	equal(t, "the address", w.only("signed_in").Address, flooder)
}

func TestAFloodOfPINsStopsNobodyElse(t *testing.T) {
	w := behindProxy(t)
	bob := w.NewPhone(t, "bob")
	bob.HTTPClient = &http.Client{Transport: forwardedFor(forging(1))}
	results := w.flood(300, func(int) string { return codeOf(bob.CheckPIN(t.Context(), "0000")) })
	equal(t, "the guesses that were checked", results["wrong_pin"], 5)
	equal(t, "those refused", results["pin_locked"]+results["rate_limited"], 295)
}

func TestAFloodOfImagesStopsNobodyElse(t *testing.T) {
	w := behindProxy(t)
	read := func(from string) string {
		return w.browserAt(from).Do(http.MethodPost, w.Issuer+"/phone/api/read", strings.Repeat("x", 32<<10)).JSON().Text("error")
	}
	results := w.flood(100, func(i int) string { return read(forging(i)) })
	if results["bad_image"] > 40 || results["bad_image"]+results["rate_limited"] != 100 {
		t.Errorf("got %v, want at most 40 read and the rest refused", results)
	}
	equal(t, "one more", read(flooder), "rate_limited")
	equal(t, "one from elsewhere", read(bystander), "bad_image")
}

func TestSlowBodiesStopNobodyElse(t *testing.T) {
	w := behindProxy(t)
	statuses := map[string]int{}
	for i := range 260 {
		conn, err := net.Dial("tcp", strings.TrimPrefix(w.Issuer, "http://"))
		check(t, err)
		defer conn.Close()
		fmt.Fprintf(conn, "POST /token HTTP/1.1\r\nHost: x\r\nX-Forwarded-For: %s\r\nContent-Length: 60000\r\nExpect: 100-continue\r\n\r\n", forging(i))
		line, err := bufio.NewReader(conn).ReadString('\n')
		check(t, err)
		statuses[strings.Fields(line)[1]]++
	}
	equal(t, "the statuses", statuses, map[string]int{"100": 256, "429": 4})
	w.aliceSignsIn()
}

const kiosks = 200

func TestTwoHundredSignInPagesShareAnAddress(t *testing.T) {
	w := behindProxy(t)
	var (
		browsers [kiosks]*idptest.Browser
		pages    [kiosks]*idptest.Page
		streams  [kiosks]*bufio.Scanner
		payloads [kiosks]string
	)
	for i := range kiosks {
		browsers[i] = w.browserAt(bystander)
		browsers[i].Client.Transport = forwardedFor(bystander)
		pages[i] = browsers[i].Get(w.wiki.AuthURL())
		stream, err := browsers[i].Client.Get(pages[i].URL + "/events")
		check(t, err)
		defer stream.Body.Close()
		streams[i] = bufio.NewScanner(stream.Body)
	}
	contains(t, w.metrics(), "sidekey_event_streams 200\n")
	for range 3 { // More codes than the limit's burst.
		w.Clock.Advance(30 * time.Second)
		for i, b := range browsers {
			code, _ := succeeds(t, b.Post(pages[i].URL+"/code", nil))["code"].(map[string]any)
			payloads[i] = idptest.Object(code).Text("payload")
		}
	}
	w.alice.HTTPClient = &http.Client{Transport: forwardedFor(bystander)}
	for i, b := range browsers {
		_, err := w.alice.Scan(t.Context(), payloads[i], kiosk)
		check(t, err)
		for streams[i].Scan() && !strings.Contains(streams[i].Text(), "approved") {
			continue
		}
		contains(t, streams[i].Text(), "approved")
		equal(t, "the page ends with a code", b.Get(pages[i].URL).Response().Has("code"), true)
	}
}

func TestTwoHundredDevicesShareAnAddress(t *testing.T) {
	w := behindProxy(t)
	call := func(path string, form ...string) idptest.Object {
		return w.browserAt(bystander).Post(w.Issuer+path, idptest.Set(url.Values{"client_id": {"wiki"}, "client_secret": {idptest.ClientSecret}}, form...)).JSON()
	}
	var begun [kiosks]idptest.Object
	pollAll := func() map[string]int {
		w.Clock.Advance(2 * time.Second)
		return race(kiosks, func(i int) string {
			reply := call("/token", "grant_type", "urn:ietf:params:oauth:grant-type:device_code", "device_code", begun[i].Text("device_code"))
			return reply.Text("error") + reply.Text("token_type")
		})
	}
	for range 2 { // The first codes expire unused.
		w.Clock.Advance(3 * time.Minute)
		equal(t, "the errors", race(kiosks, func(i int) string {
			begun[i] = call("/device_authorization")
			return begun[i].Text("error")
		}), map[string]int{"": 200})
		equal(t, "the polls", pollAll(), map[string]int{"authorization_pending": 200})
	}
	w.alice.HTTPClient = &http.Client{Transport: forwardedFor(bystander)}
	for _, device := range begun {
		_, err := w.alice.Scan(t.Context(), device.Text("qr_payload"), phone.Answer{})
		check(t, err)
	}
	equal(t, "the last polls", pollAll(), map[string]int{"Bearer": 200})
}
