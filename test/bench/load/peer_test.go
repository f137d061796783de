package load

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var workloads = []struct {
	name string
	// prefix is that of Sidekey's clients. The peer's always sign with RS256.
	prefix    string
	operation func(*website) error
	target    float64
}{
	{"code flow, RS256", "app", (*website).codeFlow, 1},
	{"code flow, ES256 (peer: RS256)", "es", (*website).codeFlow, 2},
	{"refresh with rotation, RS256", "app", (*website).refresh, 0.75},
	{"userinfo", "app", (*website).userinfo, 2},
	{"client credentials", "app", (*website).clientCredentials, 2},
}

func startPeer(b *testing.B) *process {
	b.Helper()
	_, noNode := exec.LookPath("node")
	if _, noPeer := os.Stat("../../../node_modules/oidc-provider"); noNode != nil || noPeer != nil {
		// A skipped benchmark prints nothing by itself.
		fmt.Println(`To compare Sidekey with oidc-provider, install Node.js 20 or later from https://nodejs.org, and run "npm install".`)
		idptest.Need(b, false, "Node.js and oidc-provider")
	}
	address := idptest.FreeAddress(b)
	_, port, err := net.SplitHostPort(address)
	check(b, err)
	return start(b, nil, "http://"+address, "node", "peer.mjs", port)
}

// BenchmarkPeer has Sidekey and oidc-provider take turns under the same load.
func BenchmarkPeer(b *testing.B) {
	peer, ours := startPeer(b), startSidekey(b, clients)
	sites := map[*process][]*website{}
	for i := range clients {
		for _, p := range []*process{peer, ours.process} {
			sites[p] = append(sites[p], newWebsite(p, fmt.Sprint("app", i), newTransport()))
		}
		check(b, sites[ours.process][i].scan(b.Context(), ours.users[i], phone.Answer{OwnComputer: true}))
	}
	results := map[*process][]turns{peer: make([]turns, len(workloads)), ours.process: make([]turns, len(workloads))}
	for round := range 1 + *rounds {
		for i, load := range workloads {
			for p, prefix := range map[*process]string{peer: "app", ours.process: load.prefix} {
				for worker, site := range sites[p] {
					site.id = fmt.Sprint(prefix, worker)
					check(b, site.resume("openid email offline_access"))
				}
				record, length := &results[p][i], *turnLength
				if round == 0 { // It warms up Node's compiler, and does not count.
					record, length = new(turns), length/2
				}
				record.take(p, clients, length, func(worker int) error { return load.operation(sites[p][worker]) })
			}
		}
	}
	rows := []string{"median (range), processor time each\tSidekey, durable SQLite\toidc-provider, in memory\tratio\ttarget"}
	for i, load := range workloads {
		we, they := results[ours.process][i], results[peer][i]
		ratio := we.rate() / they.rate()
		rows = append(rows, fmt.Sprintf("%s\t%v\t%v\t%.2f×\t%s", load.name, we, they, ratio, atLeast(ratio, load.target, "×")))
	}
	we, they := ours.peakMB(), peer.peakMB()
	printTable(append(rows, fmt.Sprintf("peak memory\t%.0f MB\t%.0f MB\t%.2f×\t%s", we, they, we/they, atMost(we/they, 0.5, "×")))...)
	b.ReportMetric(0, "ns/op")
}
