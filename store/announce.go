package store

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// idsPerNote keeps a notification within PostgreSQL's 8,000 bytes.
	idsPerNote = 200
	// maxUnannounced bounds what is kept while notifications cannot be sent.
	maxUnannounced = 10_000
)

// announcer tells the other replicas which requests have changed. It does so after the commit, since
// PostgreSQL lets one transaction with a NOTIFY commit at a time, flush and all. Whoever misses a
// notification reads the request anyway at their next heartbeat.
type announcer struct {
	server *server
	// sender lets a Store tell its own notifications from the others'.
	sender string

	mu      sync.Mutex
	waiting []string
	wake    chan struct{}
	quit    chan struct{}
	once    sync.Once
	running sync.WaitGroup
}

func startAnnouncer(pg *server, sender string) *announcer {
	a := &announcer{server: pg, sender: sender, wake: make(chan struct{}, 1), quit: make(chan struct{})}
	a.running.Go(a.run)
	return a
}

// announce does nothing on SQLite, where a is nil.
func (a *announcer) announce(r Request) {
	if a != nil {
		a.add(slices.DeleteFunc([]string{r.ID, r.UserID, r.PushTo}, func(id string) bool { return id == "" }))
	}
}

func (a *announcer) add(ids []string) {
	a.mu.Lock()
	if len(a.waiting) < maxUnannounced {
		a.waiting = append(a.waiting, ids...)
	}
	a.mu.Unlock()
	select {
	case a.wake <- struct{}{}:
	default:
	}
}

// stop tries once to send what waits.
func (a *announcer) stop() {
	if a != nil {
		a.once.Do(func() { close(a.quit) })
		a.running.Wait()
	}
}

func (a *announcer) run() {
	defer a.send()
	for {
		select {
		case <-a.wake:
		case <-a.quit:
			return
		}
		if !a.send() {
			select {
			case <-time.After(pollEvery / 4):
			case <-a.quit:
			}
		}
	}
}

// send sends all that waits, in as few notifications as it can. What fails goes back to wait.
func (a *announcer) send() (sent bool) {
	a.mu.Lock()
	ids := a.waiting
	a.waiting = nil
	a.mu.Unlock()
	for len(ids) > 0 {
		some := ids[:min(len(ids), idsPerNote)]
		ctx, cancel := context.WithTimeout(context.Background(), quietFor)
		_, err := a.server.writers.Exec(ctx, "SELECT pg_notify($1, $2)", channel, portable(a.sender+" "+strings.Join(some, " ")))
		if cancel(); err != nil {
			a.add(ids)
			return false
		}
		ids = ids[len(some):]
	}
	return true
}
