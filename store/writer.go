package store

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/internal/guard"
)

const maxBatch, maxYields = 128, 16

var errClosed = errors.New("the database is closed")

// writer groups the changes that wait at the same moment into one commit, since
// the disk's flush costs far more than the statements.
type writer struct {
	db      *database
	changes chan *change
	quit    chan struct{}
	once    sync.Once
	running sync.WaitGroup
}

type change struct {
	apply func(tx *gorm.DB) error
	err   error
	done  chan struct{}
}

func startWriter(db *database) *writer {
	w := &writer{db: db, changes: make(chan *change), quit: make(chan struct{})}
	w.running.Go(w.run)
	return w
}

func (w *writer) stop() {
	w.once.Do(func() { close(w.quit) })
	w.running.Wait()
}

// write runs apply as a transaction, and returns nil once that is on disk.
// Every other write, on every replica, waits meanwhile, so apply must not hash, sign or block.
func (s *Store) write(ctx context.Context, apply func(tx *gorm.DB) error) error {
	c := &change{apply: apply, done: make(chan struct{})}
	select {
	case s.writer.changes <- c:
		<-c.done
		return c.err
	case <-s.writer.quit:
		return errClosed
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w *writer) run() {
	for {
		select {
		case first := <-w.changes:
			w.commit(w.gather(first))
		case <-w.quit:
			return
		}
	}
}

// gather lets the goroutines that are ready run, for as long as that brings more changes.
// A busy server then flushes less often, and an idle one waits for nothing.
func (w *writer) gather(first *change) []*change {
	batch := []*change{first}
	for range maxYields {
		had := len(batch)
		runtime.Gosched()
		if batch = w.addWaiting(batch); len(batch) == had {
			break
		}
	}
	return batch
}

func (w *writer) addWaiting(batch []*change) []*change {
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

func (w *writer) commit(batch []*change) {
	err := w.db.serially(func(tx *gorm.DB) error {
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

// isolate applies c so that its failure undoes nothing but c. The error that
// it returns is one that dooms the whole batch.
func (c *change) isolate(tx *gorm.DB, first bool) error {
	begin := "RELEASE SAVEPOINT change; SAVEPOINT change" // One round trip. The commit releases the last.
	if first {
		begin = "SAVEPOINT change"
	}
	if _, err := exec(tx, begin); err != nil {
		return err
	}
	if c.err = guard.Run(func() error { return c.apply(tx) }); c.err != nil {
		if _, err := exec(tx, "ROLLBACK TO SAVEPOINT change"); err != nil {
			// A full disk ends the transaction by itself, and c.err names that cause.
			return fmt.Errorf("%s: %w", c.err.Error(), err)
		}
	}
	return nil
}
