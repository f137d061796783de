package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/sidekey-idp/sidekey/internal/guard"
)

// postgresWriter runs changes side by side, each as a transaction on a connection of its own.
// PostgreSQL groups their flushes.
type postgresWriter struct {
	db *database
	// turns has an element for each change under way.
	turns chan struct{}
	quit  chan struct{}
	once  sync.Once
}

func newPostgresWriter(db *database) *postgresWriter {
	return &postgresWriter{db: db, turns: make(chan struct{}, db.postgres.writers.Config().MaxConns), quit: make(chan struct{})}
}

func (w *postgresWriter) stop() {
	w.once.Do(func() {
		close(w.quit)
		for range cap(w.turns) {
			w.turns <- struct{}{}
		}
	})
}

func (w *postgresWriter) commit(ctx context.Context, c change) error {
	select {
	case w.turns <- struct{}{}:
		defer func() { <-w.turns }()
	case <-w.quit:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
	if c.apply == nil {
		return w.pipeline(c)
	}
	return guard.Run(func() error { return w.db.transact(c.locks, c.runIn) })
}

// A step that is unmet must undo the others with no further round trip, and only an error does that.
// So a cast fails, with words for whoever finds them in PostgreSQL's log.
const (
	unmetNote   = "Sidekey gave way to an earlier change, which is no fault"
	beforeUnmet = "WITH step AS ("
	afterUnmet  = ") SELECT CAST(CASE count(*) WHEN 0 THEN '" + unmetNote + "' END AS int) FROM step"
)

// pipeline sends the locks and the steps at once. PostgreSQL runs them as one transaction, and commits
// before it answers, so no lock is held across the network.
func (w *postgresWriter) pipeline(c change) error {
	var batch pgx.Batch
	installation, subject, numbers := c.locks.plan()
	batch.Queue(installation)
	for _, number := range numbers {
		batch.Queue(fmt.Sprintf(subject, "$1"), number)
	}
	locking := batch.Len()
	for _, s := range c.steps {
		switch {
		case s.unmet == nil || len(c.steps) == 1: // There is nothing to undo.
		case s.isQuery():
			s.sql = beforeUnmet + s.sql + afterUnmet
		default:
			s.sql = beforeUnmet + s.sql + " RETURNING 1" + afterUnmet
		}
		batch.Queue(s.sql, allPortable(s.values)...)
	}
	ctx, cancel := context.WithTimeout(context.Background(), silenceTimeout)
	defer cancel()
	results := w.db.postgres.writers.SendBatch(ctx, &batch)
	var unmet error
	for i := range batch.Len() {
		tag, err := results.Exec()
		if i >= locking && isUnmet(err) {
			unmet = cmp.Or(c.steps[i-locking].unmet, ErrConflict)
		} else if err == nil && i >= locking && tag.RowsAffected() == 0 {
			unmet = c.steps[i-locking].unmet
		}
		if err != nil {
			break
		}
	}
	if err := results.Close(); err != nil && (unmet == nil || !isUnmet(err)) {
		return fmt.Errorf("writing to the database: %w", err)
	}
	return unmet
}

// isUnmet also takes in a row whose parent was deleted after a step had found it, as the sweeper can do.
func isUnmet(err error) bool {
	const foreignKeyViolation = "23503"
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (strings.Contains(failure.Message, unmetNote) || failure.Code == foreignKeyViolation)
}
