package app

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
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

// Upstream is a configured upstream, and what is known of its health.
type Upstream struct {
	config.Upstream
	Connector upstream.Upstream

	mu       sync.Mutex
	down     bool
	pingedAt time.Time
}

func newUpstreams(c config.Config) ([]*Upstream, map[string]federation.Source, error) {
	list, sources := make([]*Upstream, len(c.Upstreams)), map[string]federation.Source{}
	for i, u := range c.Upstreams {
		connector, err := upstream.New(u, upstream.RedirectURI(c.Issuer, u.ID), c.Now)
		if err != nil {
			return nil, nil, fmt.Errorf("upstream %q: %w", u.ID, err)
		}
		list[i] = &Upstream{Upstream: u, Connector: connector}
		sources[u.ID] = federation.Source{
			ID: u.ID, TrustEmail: u.TrustEmail, Every: u.Recheck, Grace: u.Grace, SignInEvery: u.SignInEvery, Recheck: connector.Recheck,
		}
	}
	return list, sources, nil
}

// Upstream returns the upstream with that id, or nil.
func (a *App) Upstream(id string) *Upstream {
	if i := slices.IndexFunc(a.Upstreams, func(u *Upstream) bool { return u.ID == id }); i >= 0 {
		return a.Upstreams[i]
	}
	return nil
}

// Doubt makes the next page look at the upstream again. A failed sign-in is not itself
// taken for an outage, since anyone can bring an error to their own callback.
func (u *Upstream) Doubt() {
	u.mu.Lock()
	defer u.mu.Unlock()
	if !u.down {
		u.pingedAt = time.Time{}
	}
}

// setHealth records how a ping went. err is nil if the upstream answered.
func (a *App) setHealth(u *Upstream, err error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if err != nil && !u.down {
		message := "an upstream is down"
		if errors.Is(err, upstream.ErrSetup) {
			message = "an upstream is not set up to match"
		}
		a.Log.Warn(message, "upstream", u.ID, "error", err)
	}
	u.down, u.pingedAt = err != nil, a.Now()
}

// Down reports which upstreams do not answer, looking again at those not heard from lately.
func (a *App) Down(list []*Upstream) []bool {
	var pings sync.WaitGroup
	for _, u := range list {
		u.mu.Lock()
		if now := a.Now(); now.Sub(u.pingedAt).Abs() >= pingEvery {
			u.pingedAt = now
			pings.Go(func() {
				ctx, cancel := context.WithTimeout(a.Draining, pingTime)
				defer cancel()
				if err := guard.Run(func() error { return u.Connector.Ping(ctx) }); a.Draining.Err() == nil {
					a.setHealth(u, err)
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
