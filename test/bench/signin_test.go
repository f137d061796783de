package bench

import (
	"bufio"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var check = idptest.Check

func percentile(times []time.Duration, p int) float64 {
	slices.Sort(times)
	return times[(len(times)-1)*p/100].Seconds() * 1000
}

// BenchmarkApprovalToRedirect times from the moment that the phone begins to sign its
// approval until the page, woken by its event stream, has the redirect with the code.
func BenchmarkApprovalToRedirect(b *testing.B) {
	for name, answer := range map[string]phone.Answer{"level 1": {}, "level 2": {PIN: idptest.PIN}} {
		b.Run(name, func(b *testing.B) {
			s := idptest.Start(b)
			wiki, alice, browser := s.Website(b, idptest.ClientID), s.NewPhone(b, "alice"), idptest.NewBrowser(b)
			var times []time.Duration
			for b.Loop() {
				page := browser.Get(wiki.AuthURL())
				stream, err := browser.Client.Get(page.URL + "/events")
				check(b, err)
				r, err := alice.Claim(b.Context(), page.Payload())
				check(b, err)

				began, approved := time.Now(), make(chan error, 1)
				go func() { approved <- alice.Approve(b.Context(), r, answer) }()
				for events := bufio.NewScanner(stream.Body); events.Scan(); {
					if strings.Contains(events.Text(), "approved") {
						break
					}
				}
				response := browser.Get(page.URL).Response()
				times = append(times, time.Since(began))

				check(b, <-approved)
				check(b, stream.Body.Close())
				wiki.Exchange(response.Get("code"))
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(percentile(times, 50), "median-ms")
			b.ReportMetric(percentile(times, 99), "p99-ms")
		})
	}
}
