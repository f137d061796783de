package upstream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/guard"
)

const (
	// pingEvery is the least time between two looks at an upstream.
	pingEvery = 10 * time.Second
	// pingWait is all that a page waits for one. A slower answer serves the next page.
	pingWait = 150 * time.Millisecond
	pingTime = 10 * time.Second
)

// Entry is a configured upstream, and what is known of its health.
type Entry struct {
	ID, Name  string
	Connector Upstream

	mu       sync.Mutex
	down     bool
	pingedAt time.Time
}

// Set is all the configured upstreams.
type Set struct {
	// All is in the config's order.
	All []*Entry
	// Sources describes them to package federation.
	Sources map[string]federation.Source

	running context.Context
	now     func() time.Time
	log     *slog.Logger
}

// NewSet takes a resolved config. Pings stop when running ends.
func NewSet(running context.Context, c config.Config) (*Set, error) {
	s := &Set{Sources: map[string]federation.Source{}, running: running, now: c.Now, log: c.Logger}
	for _, u := range c.Upstreams {
		connector, err := New(u, RedirectURI(c.Issuer, u.ID), c.Now)
		if err != nil {
			return nil, fmt.Errorf("upstream %q: %w", u.ID, err)
		}
		s.All = append(s.All, &Entry{ID: u.ID, Name: u.Name, Connector: connector})
		s.Sources[u.ID] = federation.Source{
			ID: u.ID, Name: u.Name, TrustEmail: u.TrustEmail, Every: u.Recheck, Grace: u.Grace, SignInEvery: u.SignInEvery,
			MapsGroups: len(u.GroupMap) > 0, Recheck: connector.Recheck,
		}
	}
	return s, nil
}

// Find returns the upstream with that id, or nil.
func (s *Set) Find(id string) *Entry {
	if i := slices.IndexFunc(s.All, func(u *Entry) bool { return u.ID == id }); i >= 0 {
		return s.All[i]
	}
	return nil
}

// Doubt makes the next page look at the upstream again. A failed sign-in is not itself
// taken for an outage, since anyone can bring an error to their own callback.
func (u *Entry) Doubt() {
	u.mu.Lock()
	defer u.mu.Unlock()
	if !u.down {
		u.pingedAt = time.Time{}
	}
}

// setHealth records how a ping went. err is nil if the upstream answered.
func (s *Set) setHealth(u *Entry, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if err != nil && !u.down {
		message := "an upstream is down"
		if errors.Is(err, ErrSetup) {
			message = "an upstream is not set up to match"
		}
		s.log.Warn(message, "upstream", u.ID, "error", err)
	}
	u.down, u.pingedAt = err != nil, s.now()
}

// Failing returns the ids of all the upstreams that Down reports.
func (s *Set) Failing() []string {
	ids := []string{}
	for i, down := range s.Down(s.All) {
		if down {
			ids = append(ids, s.All[i].ID)
		}
	}
	return ids
}

// Down reports which upstreams do not answer, looking again at those not heard from lately.
func (s *Set) Down(list []*Entry) []bool {
	var pings sync.WaitGroup
	for _, u := range list {
		u.mu.Lock()
		if now := s.now(); now.Sub(u.pingedAt).Abs() >= pingEvery {
			u.pingedAt = now
			pings.Go(func() {
				ctx, cancel := context.WithTimeout(s.running, pingTime)
				defer cancel()
				if err := guard.Run(func() error { return u.Connector.Ping(ctx) }); s.running.Err() == nil {
					s.setHealth(u, err)
				}
			})
		}
		u.mu.Unlock()
	}
	done := make(chan struct{})
	go func() {
		pings.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(pingWait):
	}
	down := make([]bool, len(list))
	for i, u := range list {
		u.mu.Lock()
		down[i] = u.down
		u.mu.Unlock()
	}
	return down
}
