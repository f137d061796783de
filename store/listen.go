package store

import (
	"context"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const (
	channel = "sidekey_requests"
	// pollEvery is how often a Listener polls and reconnects while it has no connection.
	pollEvery = time.Second
	// quietFor is how long a connection may be silent before it is tested.
	quietFor = 3 * time.Second
)

// Listener hears of the requests that other replicas change.
type Listener struct {
	// Changed gets the id of such a request, and the ids of its users.
	Changed func(id string)
	// Missed means that any request may have changed.
	Missed func()
	// Lost gets the cause, once, when notifications stop and polling begins.
	Lost func(error)
}

// Listen calls l until ctx ends. It returns at once on SQLite, which has one server.
func (s *Store) Listen(ctx context.Context, l Listener) {
	if s.db.postgres == nil {
		return
	}
	for first := true; ; first = false {
		listened, err := s.listen(ctx, l)
		if ctx.Err() != nil {
			return
		}
		if listened || first {
			l.Lost(err)
		}
		// Those who wait are left asleep while they could not read either.
		if s.Ping(ctx) == nil {
			l.Missed()
		}
		select {
		case <-time.After(pollEvery):
		case <-ctx.Done():
			return
		}
	}
}

// listen lasts as long as one connection.
func (s *Store) listen(ctx context.Context, l Listener) (listened bool, err error) {
	conn, err := pgx.ConnectConfig(ctx, s.db.postgres.config)
	if err != nil {
		return false, err
	}
	defer func() { _ = conn.Close(ctx) }()
	// Saying it again changes nothing, and tests the connection.
	subscribe := func() error {
		soon, cancel := context.WithTimeout(ctx, quietFor)
		defer cancel()
		_, err := conn.Exec(soon, "LISTEN "+channel)
		return err
	}
	if err := subscribe(); err != nil {
		return false, err
	}
	l.Missed()
	for {
		quiet, cancel := context.WithTimeout(ctx, quietFor)
		note, err := conn.WaitForNotification(quiet)
		cancel()
		if pgconn.Timeout(err) {
			err = subscribe()
		}
		if err != nil {
			return true, err
		}
		if note == nil {
			continue
		}
		if sender, ids, _ := strings.Cut(note.Payload, " "); sender != s.id {
			for id := range strings.FieldsSeq(ids) {
				l.Changed(id)
			}
		}
	}
}
