package load

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// startReplicas returns the first of two on a durable PostgreSQL, and a transport that
// stands in for a load balancer: it dials each in turn.
func startReplicas(b *testing.B, users int) (sidekey, *http.Transport) {
	b.Helper()
	database := "database: " + pgtest.Start(b, "-c fsync=on").URL
	in, addresses := install(b, users), []string{idptest.FreeAddress(b), idptest.FreeAddress(b)}
	issuer := "issuer: http://" + addresses[0]
	run(b, in.program, "db", "copy", "--config", in.config(b, issuer, database))
	first := in.serve(b, "http://"+addresses[0], issuer, database)
	in.serve(b, "http://"+addresses[1], issuer, database, "listen: "+addresses[1])
	var dialled atomic.Int64
	via := newTransport()
	via.DialContext = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, addresses[dialled.Add(1)%2])
	}
	return first, via
}

// everyoneRefreshes signs a crowd in. An ES256 refresh is one write and little else,
// so its rate shows how many writes the database takes.
func (s sidekey) everyoneRefreshes(via http.RoundTripper) func(worker int) error {
	sites := make([]*website, crowd)
	for i := range sites {
		sites[i] = newWebsite(s.process, fmt.Sprint("es", i%clients), via)
		check(s.b, sites[i].scan(s.b.Context(), s.users[i], phone.Answer{OwnComputer: true}))
		check(s.b, sites[i].resume("openid email offline_access"))
	}
	return func(worker int) error { return sites[worker].refresh() }
}

// BenchmarkReplicas has two replicas on PostgreSQL take turns with one server on SQLite.
func BenchmarkReplicas(b *testing.B) {
	const users = 10_000
	defer func() {
		if b.Skipped() { // A skipped benchmark prints nothing by itself.
			fmt.Println("To measure replicas, install PostgreSQL (Debian: apt-get install postgresql).")
		}
	}()
	replicas, balanced := startReplicas(b, users)
	defer balanced.CloseIdleConnections()
	single, direct := startSidekey(b, users), newTransport()
	defer direct.CloseIdleConnections()
	rows := []string{"median (range)\ttwo replicas, PostgreSQL\tone server, SQLite\tratio"}
	for _, load := range []struct {
		name  string
		begin func(sidekey, http.RoundTripper) func(int) error
	}{{"complete QR sign-ins, RS256", sidekey.anyoneScans}, {"refresh with rotation, ES256", sidekey.everyoneRefreshes}} {
		var two, one turns
		onTwo, onOne := load.begin(replicas, balanced), load.begin(single, direct)
		for range *rounds {
			two.take(replicas.process, crowd, *turnLength, onTwo)
			one.take(single.process, crowd, *turnLength, onOne)
		}
		rows = append(rows, fmt.Sprintf("%s\t%s\t%s\t%.2f×", load.name, two.rateAndRange(), one.rateAndRange(), two.rate()/one.rate()))
	}
	printTable(rows...)
	b.ReportMetric(0, "ns/op")
}
