package store

import (
	"context"
	"fmt"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

const (
	// linger keeps expired rows a little, so that a late caller is told "expired"
	// and not "unknown".
	linger = 10 * time.Minute
	// sweepBatch bounds how long a sweep holds up other changes.
	sweepBatch = 500
)

var swept = []struct{ table, key, also string }{
	{"short_codes", "hash", ""},
	{"requests", "id", ""},
	{"links", "hash", "AND NOT EXISTS (SELECT 1 FROM deliveries WHERE deliveries.id = links.mail_id)"},
	{"passes", "hash", ""},
	{"failures", "id", ""},
	{"own_browsers", "hash", ""},
	{"spent", "id", ""},
	{"attempts", "id", ""},
	{"deliveries", "id", ""},
	{"events", "id", ""},
	{"registrations", "id", ""},
	{"grants", "id", ""},
	{"sessions", "id", "AND NOT EXISTS (SELECT 1 FROM grants WHERE grants.session_id = sessions.id)"},
}

// Sweep deletes expired rows and returns how many. No check relies on it.
func (s *Store) Sweep(ctx context.Context, now Millis) (int64, error) {
	var total int64
	for _, t := range swept {
		deleted, err := s.sweep(ctx, "DELETE FROM %s", t.table, t.key, "expires_at < ? "+t.also, now.Add(-linger))
		if total += deleted; err != nil {
			return total, fmt.Errorf("sweeping %s: %w", t.table, err)
		}
	}
	// These do not linger, as they are large and anyone can add one.
	deleted, err := s.sweep(ctx, "DELETE FROM %s", "pushed_requests", "hash", "expires_at < ?", now)
	if total += deleted; err != nil {
		return total, fmt.Errorf("sweeping pushed_requests: %w", err)
	}
	if err := s.sweepImports(ctx, now); err != nil {
		return total, fmt.Errorf("sweeping unfinished imports: %w", err)
	}
	return total, nil
}

// sweep runs in batches a statement on the rows that meet a condition, and returns how many. It looks for them
// outside the change, so that a search of a large table holds up nobody. action is that statement up to its
// WHERE, with %s for the table. After it, a row must no longer meet the condition.
func (s *Store) sweep(ctx context.Context, action, table, key, condition string, value any) (total int64, err error) {
	for {
		var found []string
		if err := s.readAtLength(ctx).Table(table).Where(condition, value).Limit(sweepBatch).Pluck(key, &found).Error; err != nil || len(found) == 0 {
			return total, err
		}
		var deleted int64
		err := s.batch(ctx, change{locks: byRow, apply: func(tx *gorm.DB) error {
			// It never waits for a row, so it cannot be part of a deadlock. The condition is tested again once
			// the rows are locked, since one may have been renewed meanwhile.
			var locked []string
			err := tx.Table(table).Where(key+" IN ?", found).Clauses(clause.Locking{Strength: "UPDATE", Options: "SKIP LOCKED"}).Pluck(key, &locked).Error
			if err != nil || len(locked) == 0 {
				return err
			}
			result := tx.Exec(fmt.Sprintf(action+" WHERE %s IN ? AND %s", table, key, condition), locked, value)
			deleted = result.RowsAffected
			return result.Error
		}})
		if err != nil {
			return total, err
		}
		if total += deleted; deleted == 0 || len(found) < sweepBatch {
			return total, nil
		}
	}
}
