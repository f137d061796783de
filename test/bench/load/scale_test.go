package load

import (
	"fmt"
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

// everyoneIsSignedIn returns a website for each of a crowd, with a browser that has a session and a refresh token.
// prefix is that of the clients.
func (s sidekey) everyoneIsSignedIn(prefix string, via http.RoundTripper) []*website {
	sites := make([]*website, crowd)
	for i := range sites {
		sites[i] = newWebsite(s.process, fmt.Sprint(prefix, i%clients), via)
		check(s.b, sites[i].scan(s.b.Context(), s.users[i], phone.Answer{OwnComputer: true}))
	}
	return sites
}

// BenchmarkSignIns has a server of 10,000 users and one of 100,000 take turns at QR sign-ins. The first
// also takes turns at the code flow, to show what a QR code costs beyond that.
func BenchmarkSignIns(b *testing.B) {
	servers, via := []sidekey{startSidekey(b, 10_000), startSidekey(b, 100_000)}, newTransport()
	defer via.CloseIdleConnections()
	var few, many, resumed turns
	sites := servers[0].everyoneIsSignedIn("app", via)
	large := servers[1].databaseBytes()
	for range *rounds {
		few.take(servers[0].process, crowd, *turnLength, servers[0].anyoneScans(via))
		resumed.take(servers[0].process, crowd, *turnLength, func(worker int) error { return sites[worker].codeFlow() })
		many.take(servers[1].process, crowd, *turnLength, servers[1].anyoneScans(via))
	}
	printTable("RS256, SQLite\tmedian (range), processor time each",
		fmt.Sprintf("complete QR sign-ins, 10,000 users\t%v", few),
		fmt.Sprintf("complete QR sign-ins, 100,000 users\t%v", many),
		fmt.Sprintf("100,000 against 10,000\t%.2f×", many.rate()/few.rate()),
		fmt.Sprintf("code flows with a session, 10,000 users\t%v", resumed),
		fmt.Sprintf("a code flow's processor time against a QR sign-in's\t%.2f×", resumed.cost()/few.cost()),
		fmt.Sprintf("database, for a user\t%.1f kB", large/float64(len(servers[1].users))/1000),
		fmt.Sprintf("database, for a sign-in\t%.1f kB", (servers[1].databaseBytes()-large)/many.operations/1000))
	b.ReportMetric(0, "ns/op")
}
