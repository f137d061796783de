package load

import (
	"fmt"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
)

type workload struct {
	name string
	// prefix is that of Sidekey's clients. The other provider's always sign with RS256.
	prefix    string
	operation func(*website) error
}

var workloads = []workload{
	{"code flow, RS256", "app", (*website).codeFlow},
	{"refresh with rotation, RS256", "app", (*website).refresh},
	{"userinfo", "app", (*website).userinfo},
	{"client credentials", "app", (*website).clientCredentials},
}

// rival is a provider to compare Sidekey with.
type rival struct {
	*process
	name string
	// signIn gives one of the websites' browsers a session. Nil means that it needs none.
	signIn func(worker int, site *website) error
	// scope gets a refresh token, and warmUp is how long the provider first works at all the workloads.
	scope  string
	warmUp time.Duration
}

// compare has Sidekey and a rival take turns under the same load, and prints the table.
func compare(b *testing.B, ourName string, ours sidekey, theirs rival, loads []workload) {
	b.Helper()
	sites := map[*process][]*website{}
	for i := range clients {
		for _, p := range []*process{theirs.process, ours.process} {
			sites[p] = append(sites[p], newWebsite(p, fmt.Sprint("app", i), newTransport()))
		}
		check(b, sites[ours.process][i].scan(b.Context(), ours.users[i], phone.Answer{OwnComputer: true}))
		if theirs.signIn != nil {
			check(b, theirs.signIn(i, sites[theirs.process][i]))
		}
	}
	take := func(record *turns, p *process, load workload, length time.Duration) {
		prefix := map[*process]string{theirs.process: "app", ours.process: load.prefix}[p]
		for worker, site := range sites[p] {
			site.id = fmt.Sprint(prefix, worker)
			check(b, site.resume(theirs.scope))
		}
		record.take(p, clients, length, func(worker int) error { return load.operation(sites[p][worker]) })
	}
	for _, load := range loads {
		take(new(turns), ours.process, load, *turnLength/2)
	}
	for began := time.Now(); time.Since(began) < theirs.warmUp; {
		for _, load := range loads {
			take(new(turns), theirs.process, load, *turnLength/2)
		}
	}
	we, they := make([]turns, len(loads)), make([]turns, len(loads))
	for range *rounds {
		for i, load := range loads {
			take(&they[i], theirs.process, load, *turnLength)
			take(&we[i], ours.process, load, *turnLength)
		}
	}
	rows := []string{fmt.Sprintf("median (range), processor time each\t%s\t%s\tratio", ourName, theirs.name)}
	for i, load := range loads {
		rows = append(rows, fmt.Sprintf("%s\t%v\t%v\t%.2f×", load.name, we[i], they[i], we[i].rate()/they[i].rate()))
	}
	printTable(append(rows, fmt.Sprintf("peak memory\t%.0f MB\t%.0f MB\t%.2f×", ours.peakMB(), theirs.peakMB(), ours.peakMB()/theirs.peakMB()))...)
	b.ReportMetric(0, "ns/op")
}
