package durability

import (
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// unreliable cuts one message in 60, in either direction, and holds one in 10 back for up to 30 ms.
// A cut reply leaves a replica not knowing whether its change was committed.
func unreliable(cuts *[2]atomic.Int64) pgtest.Fault {
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(1, 1))
	return func(toServer bool) (delay time.Duration, cut bool) {
		mu.Lock()
		defer mu.Unlock()
		if random.IntN(10) == 0 {
			delay = time.Duration(random.IntN(30)) * time.Millisecond
		}
		if cut = random.IntN(60) == 0; cut && toServer {
			cuts[0].Add(1)
		} else if cut {
			cuts[1].Add(1)
		}
		return delay, cut
	}
}

// insist tries a step three times at once, over both replicas, as clients that retry do. It returns what succeeded.
func insist[T any](replicas []*replica, try func(*replica) (T, error)) (got []T) {
	var mu sync.Mutex
	race(replicas, 3, func(r *replica) bool {
		result, err := try(r)
		mu.Lock()
		defer mu.Unlock()
		if err == nil {
			got = append(got, result)
		}
		return err == nil
	})
	return got
}

func TestNothingIsIssuedTwiceOverANetworkThatCutsAndDelays(t *testing.T) {
	database, ctx := pgtest.Required(t), t.Context()
	relay := pgtest.StartRelay(t, database)
	replicas := newSite(t, relay.URL).serve(2)
	var (
		cuts              [2]atomic.Int64
		load              sync.WaitGroup
		done              atomic.Bool
		insisted, orderly atomic.Int64
		acknowledged      ledger
	)
	// Each step of this sign-in is sent to both replicas at once.
	insistently := func(phones map[*replica]*phone.Phone) {
		page, err := replicas[0].openPage()
		if err != nil {
			return
		}
		claims := insist(replicas, func(r *replica) (phone.Request, error) { return phones[r].Claim(ctx, page.payload) })
		if len(claims) == 0 {
			return
		}
		approvals := insist(replicas, func(r *replica) (any, error) { return nil, phones[r].Approve(ctx, claims[0], ownComputer) })
		var issued []tokens
		for _, code := range insist(replicas, page.finish) {
			issued = append(issued, insist(replicas, func(r *replica) (tokens, error) { return r.exchange(code) })...)
		}
		if len(claims) > 1 || len(approvals) > 1 || len(issued) > 1 {
			t.Errorf("one page had %d claims, %d approvals and %d token responses", len(claims), len(approvals), len(issued))
		}
		insisted.Add(int64(len(issued)))
	}
	var workers []func()
	for i, name := range []string{"alice", "bob", "carol", "dave", "erin", "frank"} {
		p := replicas[0].newPhone(name)
		phones := map[*replica]*phone.Phone{replicas[0]: p, replicas[1]: replicas[1].reachedBy(p)}
		if r := replicas[i%2]; i < 2 {
			workers = append(workers, func() {
				if acknowledged.signInAndRefresh(ctx, r, phones[r]) == nil {
					orderly.Add(1)
				}
			})
		} else {
			workers = append(workers, func() { insistently(phones) })
		}
	}
	relay.Set(unreliable(&cuts))
	for _, work := range workers {
		load.Go(func() {
			for !done.Load() {
				work()
			}
		})
	}
	stop := func() { done.Store(true); load.Wait() }
	defer stop()
	idptest.Within(t, 5*time.Minute, "enough sign-ins get through", func() bool {
		return t.Failed() || insisted.Load() >= 30 && orderly.Load() >= 30 && min(cuts[0].Load(), cuts[1].Load()) >= 50
	})
	stop()

	relay.Set(nil)
	for _, r := range replicas {
		r.restart()
		if status := r.status("/readyz", ""); status != http.StatusOK {
			t.Errorf("/readyz: status %d", status)
		}
	}
	acknowledged.checkSignIns(t, replicas[0])
	// Each request that was consumed has exactly one session, one grant and one event, whatever its caller was told.
	pgtest.Exec(t, database, `DO $$ DECLARE consumed int := (SELECT count(*) FROM requests WHERE state = 'consumed'); BEGIN
		ASSERT consumed = (SELECT count(*) FROM sessions), 'sessions';
		ASSERT consumed = (SELECT count(*) FROM grants), 'grants';
		ASSERT consumed = (SELECT count(*) FROM events WHERE kind = 'signed_in'), 'events';
	END $$`)
	t.Logf("%d and %d sign-ins got through %d cut statements and %d cut replies", insisted.Load(), orderly.Load(), cuts[0].Load(), cuts[1].Load())
}
