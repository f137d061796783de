package load

import (
	"context"
	"flag"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// away is the round trip to a database in another zone of a cloud.
var away = flag.Duration("away", 2*time.Millisecond, "the round trip that the relay adds to the distant database")

func startPostgres(b *testing.B) *pgtest.Server { return pgtest.Start(b, "-c fsync=on") }

// startReplicas returns replicas on an empty database of that server, and a transport that
// stands in for a load balancer: it dials each in turn.
func startReplicas(b *testing.B, postgres *pgtest.Server, url string, replicas, users int) (all sidekey, via *http.Transport) {
	b.Helper()
	in, addresses := install(b, users), make([]string, replicas)
	for i := range addresses {
		addresses[i] = idptest.FreeAddress(b)
		lines := []string{"issuer: http://" + addresses[0], "listen: " + addresses[i], "database: " + url}
		if i > 0 {
			all.pids = append(all.pids, in.serve(b, "http://"+addresses[i], lines...).pids...)
			continue
		}
		run(b, in.program, "db", "copy", "--config", in.config(b, lines...))
		all = in.serve(b, "http://"+addresses[0], lines...)
	}
	all.database, via = []int{postgres.PID()}, newTransport()
	b.Cleanup(via.CloseIdleConnections)
	var dialled atomic.Int64
	via.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, addresses[dialled.Add(1)%int64(replicas)])
	}
	return all, via
}

// everyoneRefreshes signs a crowd in at the clients with that prefix.
func everyoneRefreshes(prefix string) func(sidekey, http.RoundTripper) func(worker int) error {
	return func(s sidekey, via http.RoundTripper) func(worker int) error {
		sites := s.everyoneIsSignedIn(prefix, via)
		return func(worker int) error { return sites[worker].refresh() }
	}
}

// BenchmarkReplicas has three installations take turns: one server on SQLite, two replicas with PostgreSQL
// next door, and two that reach the same PostgreSQL through a relay which delays each round trip.
func BenchmarkReplicas(b *testing.B) {
	const users = 10_000
	defer explainSkip(b, "To measure replicas, install PostgreSQL (Debian: apt-get install postgresql).")
	postgres := startPostgres(b)
	relay := pgtest.StartRelay(b, postgres.Database("far"))
	near, nearVia := startReplicas(b, postgres, postgres.Database("near"), 2, users)
	far, farVia := startReplicas(b, postgres, relay.URL, 2, users)
	relay.Set(pgtest.Away(*away))
	single, direct := startSidekey(b, users), newTransport()
	defer direct.CloseIdleConnections()
	rows := []string{fmt.Sprintf("median (range), processor time each\tSQLite\ttwo replicas, next door\ttwo replicas, %v away\taway against next door", *away)}
	for _, load := range []struct {
		name  string
		begin func(sidekey, http.RoundTripper) func(int) error
	}{
		{"complete QR sign-ins, RS256", sidekey.anyoneScans},
		{"refresh with rotation, RS256", everyoneRefreshes("app")},
		// This is one read, one write and little else, so it shows how many writes the database takes.
		{"refresh with rotation, ES256", everyoneRefreshes("es")},
	} {
		sides := []sidekey{single, near, far}
		operations, results := []func(int) error{load.begin(single, direct), load.begin(near, nearVia), load.begin(far, farVia)}, make([]turns, 3)
		for round := range 1 + *rounds {
			for i, side := range sides {
				if round == 0 { // It opens the connections, and does not count.
					new(turns).take(side.process, crowd, *turnLength/3, operations[i])
				} else {
					results[i].take(side.process, crowd, *turnLength, operations[i])
				}
			}
		}
		rows = append(rows, fmt.Sprintf("%s\t%v\t%v\t%v\t%.2f×", load.name, results[0], results[1], results[2], results[2].rate()/results[1].rate()))
	}
	printTable(rows...)
	b.ReportMetric(0, "ns/op")
}
