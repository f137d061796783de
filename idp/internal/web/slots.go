package web

import (
	"context"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/sidekey-idp/sidekey/internal/turns"
)

// Slots bounds the calls of one kind that are under way at once, in all and for each address.
type Slots struct {
	site              *Site
	total, perAddress int

	mu    sync.Mutex
	taken int
	by    map[netip.Addr]int

	lines turns.Lines
}

// NewSlots keeps the total even if the config turns rate limits off.
func (s *Site) NewSlots(total, perAddress int) *Slots {
	if !s.limited {
		perAddress = total
	}
	return &Slots{site: s, total: total, perAddress: perAddress, by: map[netip.Addr]int{}}
}

// Take returns the function that frees the slot, or fails with ErrLimited.
func (s *Slots) Take(r *http.Request) (free func(), err error) {
	network := s.site.network(r)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.by[network] >= s.perAddress:
		return nil, ErrLimited.After(time.Second)
	case s.taken >= s.total:
		return nil, ErrLimited.Saying("web.busy", "Sidekey is busy.").After(time.Second)
	}
	s.taken++
	s.by[network]++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.taken--
		if s.by[network]--; s.by[network] == 0 {
			delete(s.by, network)
		}
	}, nil
}

// InTurn runs costly work for the holder of a slot, one of s's calls at a time for each address,
// so that a flood cannot fill the queue for that work. With rate limits off there are
// no turns, as all may share a proxy's address.
func InTurn[T any](s *Slots, r *http.Request, work func(context.Context) (T, error)) (result T, err error) {
	if s.site.limited {
		end, err := s.lines.Take(r.Context(), s.site.network(r).String())
		if err != nil {
			return result, err
		}
		defer end()
	}
	return work(r.Context())
}

// Taken returns how many slots are in use.
func (s *Slots) Taken() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.taken
}
