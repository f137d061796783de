package idp_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func trustingLoopback(c *idp.Config) { c.TrustedProxies = []string{"127.0.0.1", "10.0.0.0/24"} }

func TestEveryFormOfAForwardedAddressIsRead(t *testing.T) {
	w := start(t, trustingLoopback)
	for lines, want := range map[string]string{
		"X-Forwarded-For: 203.0.113.7:51234":                                 "203.0.113.7",
		"X-Forwarded-For: [2001:db8::7]:51234":                               "2001:db8::7",
		"X-Forwarded-For: [2001:db8::7]":                                     "2001:db8::7",
		"X-Forwarded-For: 2001:db8::7":                                       "2001:db8::7",
		"X-Forwarded-For: 2001:db8::7:51234":                                 "2001:db8::7",
		"X-Forwarded-For: 2001:db8:1:2:3:4:5:6:443":                          "2001:db8:1:2:3:4:5:6",
		"X-Forwarded-For: ::ffff:203.0.113.7":                                "203.0.113.7",
		"X-Forwarded-For: fe80::7%eth0":                                      "fe80::7",
		"X-Forwarded-For: junk, 192.0.2.1,203.0.113.7:1, 10.0.0.5:2":         "203.0.113.7",
		"X-Forwarded-For: 192.0.2.1\nX-Forwarded-For: 203.0.113.7":           "203.0.113.7",
		"X-Forwarded-For: 10.0.0.9, 10.0.0.5":                                "10.0.0.9",
		"X-Forwarded-For: 203.0.113.7\nForwarded: for=192.0.2.1":             "203.0.113.7",
		`Forwarded: for=192.0.2.1, proto=https;For="[2001:db8::7]:1";by=_me`: "2001:db8::7",
		`Forwarded: for="203.0.113.7:_port"`:                                 "203.0.113.7",
		"X-Real-Ip: 203.0.113.7":                                             "203.0.113.7",
		"X-Forwarded-For: 192.0.2.1, unknown":                                "unknown",
		"X-Forwarded-For: 192.0.2.1, ":                                       "unknown",
		"Forwarded: for=192.0.2.1, proto=https":                              "unknown",
		`Forwarded: for=203.0.113.7;host="a,for=192.0.2.1;b"`:                "unknown",
		"X-Forwarded-Proto: https":                                           "unknown",
	} {
		b := idptest.NewBrowser(t)
		for line := range strings.SplitSeq(lines, "\n") {
			name, value, _ := strings.Cut(line, ": ")
			b.Header.Add(name, value)
		}
		equal(t, lines, w.claim(b.Get(w.wiki.AuthURL()).Payload()).Prompt.Address, want)
	}
}

func TestAnAddressThatCannotBeReadIsOnNobodysNetwork(t *testing.T) {
	w := start(t, trustingLoopback, changeWiki(func(c *idp.Client) { c.SameNetwork = true }))
	claim := func(computer, phone string) error {
		w.alice.HTTPClient = &http.Client{Transport: forwardedFor(phone)}
		_, err := w.alice.Claim(t.Context(), w.browserAt(computer).Get(w.wiki.AuthURL()).Payload())
		return err
	}
	check(t, claim("203.0.113.7:51234", "203.0.113.7:40000"))
	refusedAs(t, claim("203.0.113.7:51234", "198.51.100.9:40000"), "other_network")
	equal(t, "warnings so far", strings.Count(w.Log.String(), "level=WARN"), 0)
	refusedAs(t, claim("_hidden", "_hidden"), "other_network")
	refusedAs(t, claim("", "_hidden"), "other_network")
	contains(t, w.Log.String(), "_hidden")
	equal(t, "warnings", strings.Count(w.Log.String(), "level=WARN"), 1)
}

func TestOnlyTheHeaderThatTheConfigNamesIsRead(t *testing.T) {
	w := start(t, trustingLoopback, func(c *idp.Config) { c.AddressHeader = "forwarded" })
	b := w.browserAt("192.0.2.1")
	equal(t, "without it", w.claim(b.Get(w.wiki.AuthURL()).Payload()).Prompt.Address, "unknown")
	b.Header.Set("Forwarded", "for=203.0.113.7")
	equal(t, "with it", w.claim(b.Get(w.wiki.AuthURL()).Payload()).Prompt.Address, "203.0.113.7")
}

func TestAProxyThatEndsTLSAndWritesNoHeaderHidesEveryAddress(t *testing.T) {
	w := start(t, trustingLoopback)
	request := w.wiki.AuthURL()
	w.Restart(t, func(c *idp.Config) { c.Issuer = "https://id.example.com" })
	w.browser.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	w.browser.Get(request)
	contains(t, w.Log.String(), "address cannot be read")
}
