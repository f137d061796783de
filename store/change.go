package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"
)

var errClosed = errors.New("the database is closed")

// A change is one transaction: it takes its locks, runs its steps, and then calls apply.
type change struct {
	locks locks
	steps []step
	// apply is for work that must read before it writes, and may be nil. Each of its statements is a round
	// trip to PostgreSQL, during which the locks are held.
	apply func(tx *gorm.DB) error
}

func (c change) runIn(tx *gorm.DB) error {
	if err := runSteps(tx, c.steps...); err != nil || c.apply == nil {
		return err
	}
	return c.apply(tx)
}

// A writer commits changes. Each is all or nothing, and acts as if no change that shares one of its
// locks ran at the same time.
type writer interface {
	// commit returns nil once c is on disk. ctx can cancel it only while it waits for its turn.
	commit(ctx context.Context, c change) error
	// stop waits for the changes under way, and refuses later ones.
	stop()
}

// save commits a change, along with what KeepingAnAdmin and SpendWithNext have left in ctx.
func (s *Store) save(ctx context.Context, c change) error {
	if k, guarded := ctx.Value(keepingKey{}).(keeping); guarded {
		c = k.guard(c)
	}
	pending := pendingSpend(ctx)
	if pending != nil {
		c.steps = append([]step{newSpent.add(pending.row).or(ErrSpent)}, c.steps...)
	}
	err := s.writer.commit(ctx, c)
	if err == nil && pending != nil {
		pending.saved.Store(true)
	}
	return err
}

// run saves a change that is only steps. On PostgreSQL that is one round trip.
func (s *Store) run(ctx context.Context, l locks, steps ...step) error {
	return s.save(ctx, change{locks: l, steps: steps})
}

// write saves a change that is only apply. On SQLite every other change waits meanwhile, so apply
// must not hash, sign or block.
func (s *Store) write(ctx context.Context, l locks, apply func(tx *gorm.DB) error) error {
	return s.save(ctx, change{locks: l, apply: apply})
}

// batch is save for one of many changes in a row. It then rests for as long as the change had the
// database, so that long work leaves at least half of the writer's time to sign-ins.
func (s *Store) batch(ctx context.Context, c change) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	began := time.Now()
	if err := s.save(ctx, c); err != nil {
		return err
	}
	select {
	case <-time.After(time.Since(began)):
	case <-ctx.Done():
	}
	return nil
}

// saveEach applies a change for each entry of a list, in batches that lock the entries' subjects. It returns how
// many it has saved, also if it fails.
func saveEach[T any](ctx context.Context, s *Store, list []T, subjects func(T) []string, apply func(*gorm.DB, T) error,
	progress Progress, work string,
) (saved int, err error) {
	for some := range slices.Chunk(list, usersPerBatch) {
		var locked []string
		for _, entry := range some {
			locked = append(locked, subjects(entry)...)
		}
		err := s.batch(ctx, change{locks: on(locked...), apply: func(tx *gorm.DB) (err error) {
			for i := 0; i < len(some) && err == nil; i++ {
				err = apply(tx, some[i])
			}
			return err
		}})
		if err != nil {
			return saved, err
		}
		saved += len(some)
		progress.Tell(work, saved, len(list))
	}
	return saved, nil
}
