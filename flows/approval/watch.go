package approval

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/sidekey-idp/sidekey/store"
)

// maxWatchers bounds the streams that one request's browser, or one user's phones, can hold open.
const maxWatchers = 16

// watchers wakes those who wait on a key.
type watchers struct {
	mu      sync.Mutex
	waiting map[string][]chan struct{}
	// moved holds a request that this process has just saved, from the wake-up until the look that follows it.
	moved map[string]store.Request
}

// Watch returns a channel that receives when the request changes: in this process, or
// in any while Follow runs.
// Read the request after calling Watch, and now and then besides, as expiry sends
// nothing. Call stop when done. Both results are nil if too many watch it already.
func (s *Service) Watch(id string) (changed <-chan struct{}, stop func()) { return s.watchers.add(id) }

// WatchPhone is Watch for the requests that may wait for a phone.
func (s *Service) WatchPhone(p store.Phone) (changed <-chan struct{}, stop func()) {
	return s.watchers.add(p.UserID)
}

// Follow wakes the watchers for what other replicas change, until ctx ends.
// It tells lost when it falls back on polling.
func (s *Service) Follow(ctx context.Context, lost func(error)) {
	s.store.Listen(ctx, store.Listener{Changed: s.watchers.wake, Missed: s.watchers.wakeAll, Lost: lost})
}

// wakeUsers wakes the phones that r concerns.
func (s *Service) wakeUsers(r store.Request) {
	s.watchers.wake(r.UserID)
	s.watchers.wake(r.PushTo)
}

func (w *watchers) add(key string) (<-chan struct{}, func()) {
	ch := make(chan struct{}, 1)
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting == nil {
		w.waiting, w.moved = map[string][]chan struct{}{}, map[string]store.Request{}
	}
	if len(w.waiting[key]) >= maxWatchers {
		return nil, nil
	}
	w.waiting[key] = append(w.waiting[key], ch)
	return ch, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.waiting[key] = slices.DeleteFunc(w.waiting[key], func(c chan struct{}) bool { return c == ch })
		if len(w.waiting[key]) == 0 {
			delete(w.waiting, key)
			delete(w.moved, key)
		}
	}
}

func (w *watchers) wake(key string) { w.wakeFor(key, nil) }

// takeMoved returns, once, the request that its watchers were last woken for, unless they must read it.
func (w *watchers) takeMoved(id string) (store.Request, bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	r, ok := w.moved[id]
	delete(w.moved, id)
	return r, ok
}

// wakeFor is wake for a request that has just been saved as moved. Nil means that it must be read.
func (w *watchers) wakeFor(key string, moved *store.Request) {
	w.mu.Lock()
	defer w.mu.Unlock()
	// If an earlier move has not been looked at, nothing here says which of the two came last.
	if _, unseen := w.moved[key]; moved != nil && !unseen && len(w.waiting[key]) > 0 {
		w.moved[key] = *moved
	} else {
		delete(w.moved, key)
	}
	for _, ch := range w.waiting[key] {
		select {
		case ch <- struct{}{}:
		default:
		}
	}
}

func (w *watchers) wakeAll() {
	w.mu.Lock()
	keys := slices.Collect(maps.Keys(w.waiting))
	w.mu.Unlock()
	for _, key := range keys {
		w.wake(key)
	}
}
