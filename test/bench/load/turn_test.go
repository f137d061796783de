package load

import (
	"flag"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// clients is how many websites each provider has. Beside the peer, each makes one call at a time.
	clients = 16
	// crowd is how many users act at once in the tests of scale.
	crowd = 64
)

var (
	rounds     = flag.Int("rounds", 3, "how many turns each side takes at each workload")
	turnLength = flag.Duration("turn", 3*time.Second, "the length of a turn")
)

// turns holds each turn's operations a second, and the servers' and PostgreSQL's processor time for one in ms.
type turns struct {
	rates, costs, databaseCosts []float64
	operations                  float64
}

// take has every worker repeat operation for that long. One failure fails the benchmark.
func (t *turns) take(p *process, workers int, length time.Duration, operation func(worker int) error) {
	var done atomic.Int64
	used, databaseUsed, began := p.processorTime(), p.databaseTime(), time.Now()
	together(p, workers, func(worker int) error {
		for time.Since(began) < length {
			if err := operation(worker); err != nil {
				return err
			}
			done.Add(1)
		}
		return nil
	})
	t.operations += float64(done.Load())
	t.rates = append(t.rates, float64(done.Load())/time.Since(began).Seconds())
	t.costs = append(t.costs, milliseconds(p.processorTime()-used)/float64(done.Load()))
	t.databaseCosts = append(t.databaseCosts, milliseconds(p.databaseTime()-databaseUsed)/float64(done.Load()))
}

func together(p *process, workers int, work func(worker int) error) {
	var running sync.WaitGroup
	failures := make([]error, workers)
	for worker := range workers {
		running.Go(func() { failures[worker] = work(worker) })
	}
	running.Wait()
	for _, err := range failures {
		check(p.b, err)
	}
}

func (t turns) rate() float64 { return percentile(t.rates, 50) }

func (t turns) cost() float64 { return percentile(t.costs, 50) }

func (t turns) String() string {
	text := fmt.Sprintf("%.0f/s (%.0f–%.0f), %.2f", t.rate(), slices.Min(t.rates), slices.Max(t.rates), t.cost())
	if slices.Max(t.databaseCosts) > 0 {
		text += fmt.Sprintf(" + %.2f", percentile(t.databaseCosts, 50))
	}
	return text + " ms"
}

func percentile(values []float64, p int) float64 {
	return slices.Sorted(slices.Values(values))[len(values)*p/100]
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
