package bench

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// BenchmarkGateAgainstUserinfo calls the two in turn over loopback, for sign-ins on a shared computer
// and a client that is limited to a place. A ratio below 1 means that the gate's check is the cheaper.
func BenchmarkGateAgainstUserinfo(b *testing.B) {
	const origin = "http://app.localhost"
	s := idptest.Start(b, func(c *idp.Config) {
		c.TrustedProxies, c.Places = []string{"127.0.0.1"}, []idp.Place{{Name: "Here", Networks: []string{"127.0.0.1"}}}
		c.Clients[0].Gate, c.Clients[0].Places = []string{origin}, []string{"Here"}
	})
	wiki, alice, browser, proxy := s.Website(b, idptest.ClientID), s.NewPhone(b, "alice", "staff"), idptest.NewBrowser(b), idptest.NewBrowser(b)
	token := wiki.SignIn(browser, alice, phone.Answer{}, "scope", "openid profile email groups").AccessToken

	proxy.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	proxy.Header = http.Header{"X-Forwarded-Proto": {"http"}, "X-Forwarded-Host": {"app.localhost"}, "X-Forwarded-For": {"127.0.0.1"}, "X-Forwarded-Uri": {"/"}}
	page := browser.Get(proxy.Get(s.Issuer + "/gate/check").Location)
	_, err := alice.Scan(b.Context(), page.Payload(), phone.Answer{})
	check(b, err)
	proxy.Header.Set("X-Forwarded-Uri", strings.TrimPrefix(browser.Get(page.URL).Location, origin))
	proxy.Get(s.Issuer + "/gate/check")
	proxy.Header.Set("X-Forwarded-Uri", "/")

	gate, err := http.NewRequest(http.MethodGet, s.Issuer+"/gate/check", nil)
	check(b, err)
	gate.Header = proxy.Header
	for _, cookie := range proxy.Client.Jar.Cookies(gate.URL) {
		gate.AddCookie(cookie)
	}
	userinfo, err := http.NewRequest(http.MethodGet, s.Issuer+"/userinfo", nil)
	check(b, err)
	userinfo.Header.Set("Authorization", "Bearer "+token)

	var times [2][]time.Duration
	for b.Loop() {
		for i, r := range []*http.Request{gate, userinfo} {
			began := time.Now()
			reply, err := http.DefaultTransport.RoundTrip(r)
			check(b, err)
			_, err = io.Copy(io.Discard, reply.Body)
			if check(b, err); reply.Body.Close() != nil || reply.StatusCode != http.StatusOK {
				b.Fatalf("%s answered %d", r.URL.Path, reply.StatusCode)
			}
			times[i] = append(times[i], time.Since(began))
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(percentile(times[0], 50)*1000, "gate-µs")
	b.ReportMetric(percentile(times[1], 50)*1000, "userinfo-µs")
	b.ReportMetric(percentile(times[0], 50)/percentile(times[1], 50), "gate/userinfo")
}
