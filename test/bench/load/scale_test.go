package load

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
)

// anyoneScans is a complete QR sign-in by a user drawn at random, in a browser with no cookies.
func (s sidekey) anyoneScans(via http.RoundTripper) func(worker int) error {
	return func(worker int) error {
		return newWebsite(s.process, fmt.Sprint("app", worker%clients), via).scan(s.b.Context(), s.users[rand.IntN(len(s.users))], phone.Answer{})
	}
}

// BenchmarkSignIns has a server of 10,000 users and one of 100,000 take turns at QR sign-ins.
func BenchmarkSignIns(b *testing.B) {
	servers, via := []sidekey{startSidekey(b, 10_000), startSidekey(b, 100_000)}, newTransport()
	defer via.CloseIdleConnections()
	results := make([]turns, len(servers))
	small, large := servers[0].databaseBytes(), servers[1].databaseBytes()
	for range *rounds {
		for i, s := range servers {
			results[i].take(s.process, crowd, *turnLength, s.anyoneScans(via))
		}
	}
	few, many := results[0], results[1]
	change := 100 * (many.rate()/few.rate() - 1)
	printTable("complete QR sign-ins, RS256\tmedian (range), processor time each\ttarget",
		fmt.Sprintf("10,000 users\t%v\t%s", few, atLeast(few.rate(), 300, "/s")),
		fmt.Sprintf("100,000 users\t%v\t%s", many, atLeast(many.rate(), 300, "/s")),
		fmt.Sprintf("difference\t%+.1f%%\t%s", change, atMost(math.Abs(change), 20, "%")),
		fmt.Sprintf("database, for a user\t%.1f kB", large/float64(len(servers[1].users))/1000),
		fmt.Sprintf("database, for a sign-in\t%.1f kB", (servers[0].databaseBytes()-small)/few.operations/1000))
	b.ReportMetric(0, "ns/op")
}
