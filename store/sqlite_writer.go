package store

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"time"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/internal/guard"
)

const (
	maxBatch, maxYields = 128, 16
	// queueTime is the longest that a process waits to be next in line. It then tries for the lock regardless.
	queueTime = time.Second
)

// sqliteWriter runs one change at a time. It groups those that wait at the same moment into one commit,
// since the disk's flush costs far more than the statements.
type sqliteWriter struct {
	db      *database
	changes chan *queued
	quit    chan struct{}
	once    sync.Once
	running sync.WaitGroup
}

type queued struct {
	change
	err  error
	done chan struct{}
}

func startSQLiteWriter(db *database) *sqliteWriter {
	w := &sqliteWriter{db: db, changes: make(chan *queued), quit: make(chan struct{})}
	w.running.Go(w.run)
	return w
}

func (w *sqliteWriter) stop() {
	w.once.Do(func() { close(w.quit) })
	w.running.Wait()
}

func (w *sqliteWriter) commit(ctx context.Context, c change) error {
	q := &queued{change: c, done: make(chan struct{})}
	select {
	case w.changes <- q:
		<-q.done
		return q.err
	case <-w.quit:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *sqliteWriter) run() {
	for {
		select {
		case first := <-w.changes:
			w.commitAll(w.gather(first))
		case <-w.quit:
			return
		}
	}
}

// gather lets the goroutines that are ready run, for as long as that brings more changes.
// A busy server then flushes less often, and an idle one waits for nothing.
func (w *sqliteWriter) gather(first *queued) []*queued {
	batch := []*queued{first}
	for range maxYields {
		had := len(batch)
		runtime.Gosched()
		if batch = w.addWaiting(batch); len(batch) == had {
			break
		}
	}
	return batch
}

func (w *sqliteWriter) addWaiting(batch []*queued) []*queued {
	for len(batch) < maxBatch {
		select {
		case next := <-w.changes:
			batch = append(batch, next)
		default:
			return batch
		}
	}
	return batch
}

func (w *sqliteWriter) commitAll(batch []*queued) {
	leaveLine := w.queue()
	defer leaveLine()
	err := w.db.transact(alone, func(tx *gorm.DB) error {
		leaveLine()
		for i := 0; i < len(batch); i++ {
			if err := batch[i].isolate(tx, i == 0); err != nil {
				return err
			}
			batch = w.addWaiting(batch)
		}
		return nil
	})
	for _, c := range batch {
		if err != nil {
			c.err = fmt.Errorf("writing to the database: %w", err)
		}
		close(c.done)
	}
}

// queue makes this process the next to write. SQLite has no queue for its lock: a process that waits
// only tries now and then, so one that writes again and again could keep it out until it gave up.
// Whoever waits for that lock therefore holds another, which its holder needs before it can write again.
func (w *sqliteWriter) queue() (leave func()) {
	line := w.db.setUp
	if first, _ := line.TryLock(); !first {
		ctx, cancel := context.WithTimeout(context.Background(), queueTime)
		defer cancel()
		_, _ = line.TryLockContext(ctx, time.Millisecond)
	}
	return func() { _ = line.Unlock() }
}

// isolate applies c so that its failure undoes nothing but c. The error that
// it returns is one that dooms the whole batch.
func (c *queued) isolate(tx *gorm.DB, first bool) error {
	begin := "RELEASE SAVEPOINT change; SAVEPOINT change" // One round trip. The commit releases the last.
	if first {
		begin = "SAVEPOINT change"
	}
	if _, err := exec(tx, begin); err != nil {
		return err
	}
	if c.err = guard.Run(func() error { return c.runIn(tx) }); c.err != nil {
		if _, err := exec(tx, "ROLLBACK TO SAVEPOINT change"); err != nil {
			// A full disk ends the transaction by itself, and c.err names that cause.
			return fmt.Errorf("%s: %w", c.err.Error(), err)
		}
	}
	return nil
}
