package approval

import (
	"cmp"
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
)

// Anyone can begin a request, so the requests of strangers share a limited room in the database. Each
// takes one place in it, or more if it is large.
const (
	// defaultRoom is how many places strangers' requests can take in all. See store.Request.Places.
	defaultRoom = 50_000
	// One address can take a 25th of the room, and a 2,500th once three quarters are taken.
	usualShares, crowdedShares = 25, 2500
	// The tally is counted anew this often, to learn of other replicas' requests, and
	// sooner before it refuses.
	recountEvery, recountToRefuse = 10 * time.Second, time.Second
)

// ErrNoRoom means that too many requests are waiting.
var ErrNoRoom = refusal.New("rate_limited", "approval.no_room", "Too many sign-ins are waiting.").After(time.Minute)

// tally counts the places that are taken. Between counts it only grows, so it errs towards a new count.
type tally struct {
	mu        sync.Mutex
	countedAt store.Millis
	total     int
	bySource  map[string]int
}

// sourceOf returns the network that a request counts against. It is empty for a caller who has
// proved something, whom no flood may keep out.
func sourceOf(kind *Kind, ask Ask) string {
	if kind.Authenticated {
		return ""
	}
	addr, _ := netip.ParseAddr(ask.Address) // Those that cannot be read count as one.
	return calls.AddressText(calls.Network(addr))
}

// makeRoom counts a new request, or fails with ErrNoRoom.
func (s *Service) makeRoom(ctx context.Context, r store.Request) error {
	if r.Source == "" {
		return nil
	}
	t := &s.tally
	t.mu.Lock()
	defer t.mu.Unlock()
	if age := r.CreatedAt.Sub(t.countedAt).Abs(); age >= recountEvery || age >= recountToRefuse && !s.fits(r) {
		taken, err := s.store.PlacesTaken(ctx, r.CreatedAt)
		if err != nil {
			return err
		}
		t.countedAt, t.total, t.bySource = r.CreatedAt, 0, taken
		for _, places := range taken {
			t.total += places
		}
	}
	if !s.fits(r) {
		return ErrNoRoom
	}
	t.total += r.Places()
	t.bySource[r.Source] += r.Places()
	return nil
}

func (s *Service) fits(r store.Request) bool {
	room, total := cmp.Or(s.Room, defaultRoom), s.tally.total+r.Places()
	share := room / usualShares
	if total > room*3/4 {
		share = room / crowdedShares
	}
	return total <= room && (!s.RateLimits || s.tally.bySource[r.Source]+r.Places() <= share)
}
