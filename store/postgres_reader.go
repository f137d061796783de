package store

import (
	"context"
	"database/sql"
	"runtime"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/sidekey-idp/sidekey/internal/guard"
)

// readGroup sends the lookups that wait for the same query as one statement. A round trip and the start of a
// statement cost both sides several times as much as a row does. A lookup joins only a statement that has not
// been sent, so it sees all that was committed before it began.
type readGroup struct {
	pool *pgxpool.Pool
	// one is the query, and many takes an array in place of each of its one or two keys.
	one, many string

	mu      sync.Mutex
	waiting []*read
}

type read struct {
	keys, into []any
	err        error
	done       chan struct{}
}

func newReadGroup(pool *pgxpool.Pool, query string) *readGroup {
	// The LIMIT keeps PostgreSQL from planning anything but one lookup for each key. The subqueries hide
	// the arrays' length from it, or it would plan the statement anew at each use.
	each := strings.NewReplacer("$1", "keys.first", "$2", "keys.second").Replace(query) + " LIMIT 1"
	return &readGroup{pool: pool, one: query, many: "SELECT found.*, keys.place FROM unnest((SELECT $1::text[]), (SELECT $2::text[])) " +
		"WITH ORDINALITY AS keys (first, second, place), LATERAL (" + each + ") AS found"}
}

// queryRow reads one row, or fails with sql.ErrNoRows. The first caller to wait reads for all who follow it.
func (pg *server) queryRow(query string, keys, into []any) error {
	group, ok := pg.groups.Load(query)
	if !ok {
		group, _ = pg.groups.LoadOrStore(query, newReadGroup(pg.readers, query))
	}
	g, _ := group.(*readGroup)
	r := &read{keys: allPortable(keys), into: into, err: sql.ErrNoRows, done: make(chan struct{})}
	g.mu.Lock()
	g.waiting = append(g.waiting, r)
	first := len(g.waiting) == 1
	g.mu.Unlock()
	if first {
		g.lead()
	}
	<-r.done
	return r.err
}

func (g *readGroup) count() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return len(g.waiting)
}

func (g *readGroup) lead() {
	// As SQLite's writer does, it lets the goroutines that are ready run for as long as that brings more.
	for had, yields := 0, 0; had != g.count() && yields < maxYields; yields++ {
		had = g.count()
		runtime.Gosched()
	}
	ctx, cancel := context.WithTimeout(context.Background(), silenceTimeout)
	defer cancel()
	conn, err := g.pool.Acquire(ctx)
	g.mu.Lock()
	reads := g.waiting
	g.waiting = nil
	g.mu.Unlock()
	if err == nil {
		err = guard.Run(func() error { return g.send(ctx, conn, reads) })
		conn.Release()
	}
	for _, r := range reads {
		if err != nil {
			r.err = err
		}
		close(r.done)
	}
}

func (g *readGroup) send(ctx context.Context, conn *pgxpool.Conn, reads []*read) error {
	if len(reads) == 1 {
		reads[0].err = conn.QueryRow(ctx, g.one, reads[0].keys...).Scan(reads[0].into...)
		return nil
	}
	keys := [2][]string{make([]string, len(reads)), make([]string, len(reads))}
	for i, r := range reads {
		for k, key := range r.keys {
			keys[k][i], _ = key.(string)
		}
	}
	rows, err := conn.Query(ctx, g.many, keys[0], keys[1])
	if err != nil {
		return err
	}
	defer rows.Close()
	var place int64
	onlyPlace := append(make([]any, len(reads[0].into)), &place)
	for rows.Next() {
		if err := rows.Scan(onlyPlace...); err != nil {
			return err
		}
		r := reads[place-1]
		r.err = rows.Scan(append(r.into, nil)...)
	}
	return rows.Err()
}
