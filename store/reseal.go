package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	resealBatch = 200
	// firstWithTokenSecrets is the schema from which grants have token secrets, and servers say which keys they have.
	firstWithTokenSecrets = 5
)

// Resealing says how to seal a database's secrets again.
type Resealing struct {
	Now Millis
	// Upgraded says that no server of an earlier release runs, however lately one did.
	Upgraded bool
	// EndOldTokens revokes the grants that Resealed.OldTokens would count, along with this event.
	EndOldTokens bool
	Ending       Event
}

// Resealed is what sealing again did, and what it left.
type Resealed struct {
	// Values counts those that were sealed again, and Unreadable those that no key opens.
	Values, Unreadable int
	// Silent counts the servers that did not confirm the newest key. One that still runs seals with an older one.
	Silent int
	// Uncovered means that PIN hashes and waiting requests were left as they were, since a server
	// of an earlier release may be running, and could not read them otherwise.
	Uncovered bool
	// OldTokens counts the grants whose tokens an earlier release issued, and which an old key can therefore
	// forge. EndedTokens counts those that were revoked.
	OldTokens, EndedTokens int
}

// Reseal seals with the newest data key whatever an older one opens, while servers go on. It can be stopped
// and run again. It does not migrate the database.
func Reseal(ctx context.Context, opts Options, r Resealing) (done Resealed, err error) {
	db, err := connectExisting(ctx, opts)
	if err != nil {
		return done, err
	}
	s := newStore(ctx, db.database, db.keys)
	defer func() { err = errors.Join(db.named(err), s.Close()) }()
	if r.Upgraded && db.schema >= firstWithTokenSecrets {
		if err := s.run(ctx, on("key holders"), do("DELETE FROM key_holders WHERE key_count = 0")); err != nil {
			return done, err
		}
	}
	silent, earlier, err := s.awaitHolders(ctx, opts.Progress)
	if err != nil {
		return done, err
	}
	done.Silent, done.Uncovered = silent, db.schema < firstWithTokenSecrets || earlier
	if err := db.erasing(func() error { return s.resealAll(ctx, db.schema, &done, opts.Progress) }); err != nil {
		return done, err
	}
	if err := s.settleOldTokens(ctx, db, r, &done); err != nil {
		return done, err
	}
	if err := s.Ping(ctx); errors.Is(err, errMissedRotation) {
		return done, errors.New("the master key was rotated again meanwhile")
	} else if err != nil {
		return done, err
	}
	return done, nil
}

// resealAll goes over a column until it finds nothing to do, since a call that was under
// way may have saved a value under an old key behind it.
func (s *Store) resealAll(ctx context.Context, schema int64, done *Resealed, progress Progress) error {
	if !done.Uncovered {
		if err := s.write(ctx, alone, func(tx *gorm.DB) error { return addSetting(tx, coverPINs, "yes") }); err != nil {
			return err
		}
	}
	for _, c := range sealedColumns {
		for again := schema >= c.since && (!c.covered || !done.Uncovered); again; {
			changed, unreadable, err := s.reseal(ctx, c, progress)
			if done.Values += changed; err != nil {
				return fmt.Errorf("table %s: %w", c.table, err)
			}
			// New requests keep coming, and need no cover. A silent server would keep sealing with its old key.
			if again = changed > 0 && c.column != asks.column && done.Silent == 0; !again {
				done.Unreadable += unreadable
			}
		}
	}
	return nil
}

// sealedValue is a row of a sealedColumn, whose key has one column or two.
type sealedValue struct{ Key1, Key2, Context, Value string }

// reseal goes over one column once, in the order of its key.
func (s *Store) reseal(ctx context.Context, c sealedColumn, progress Progress) (changed, unreadable int, err error) {
	box, key1, key2 := s.key.Box(c.purpose), c.key[0], c.key[len(c.key)-1]
	rows := s.readAtLength(ctx).Table(c.table).Where(cmp.Or(c.only, c.column+" <> ''")).Session(&gorm.Session{})
	var total int64
	if err := rows.Count(&total).Error; err != nil {
		return 0, 0, err
	}
	update := fmt.Sprintf("UPDATE %s SET %s = $1 WHERE %s = $2 AND %s = $3 AND %[2]s = $4", c.table, c.column, key1, key2)
	columns := fmt.Sprintf("%s AS key1, %s AS key2, %s AS context, %s AS value", key1, key2, c.context, c.column)
	for page, seen := rows, 0; ; {
		var found []sealedValue
		if err := page.Select(columns).Order(strings.Join(c.key, ", ")).Limit(resealBatch).Scan(&found).Error; err != nil || len(found) == 0 {
			return changed, unreadable, err
		}
		var steps []step
		for _, row := range found {
			if next, err := sealAgain(box, c, row); err != nil {
				unreadable++
			} else if next != row.Value {
				// If a server has replaced the value meanwhile, it stays.
				steps = append(steps, do(update, next, row.Key1, row.Key2, row.Value))
			}
		}
		if len(steps) > 0 {
			if err := s.batch(ctx, change{locks: alone, steps: steps}); err != nil {
				return changed, unreadable, err
			}
		}
		changed, seen = changed+len(steps), seen+len(found)
		progress.Tell("Sealing "+strings.ReplaceAll(c.table, "_", " "), seen, max(seen, int(total)))
		if last := found[len(found)-1]; key1 == key2 {
			page = rows.Where(key1+" > ?", last.Key1)
		} else {
			page = rows.Where("("+key1+", "+key2+") > (?, ?)", last.Key1, last.Key2)
		}
	}
}

// sealAgain returns a value under the newest key, or as it is if it is so already.
func sealAgain(box seal.Box, c sealedColumn, row sealedValue) (next string, err error) {
	mark := ""
	if c.covered {
		mark = coverMark
	}
	plain := []byte(row.Value)
	if sealed, isSealed := strings.CutPrefix(row.Value, mark); isSealed {
		if box.IsNewest(sealed, row.Context) {
			return row.Value, nil
		}
		if plain, err = box.OpenText(sealed, row.Context); err != nil {
			return "", err
		}
	}
	return mark + box.SealText(plain, row.Context), nil
}

// settleOldTokens counts or revokes the live grants whose current token has no secret.
func (s *Store) settleOldTokens(ctx context.Context, db existing, r Resealing, done *Resealed) (err error) {
	old := grantIsLive + " AND expires_at > ? AND generation > 0"
	if db.schema >= firstWithTokenSecrets {
		old += " AND token_generation <> generation"
	}
	if r.EndOldTokens {
		// The event comes first, so that no grant ends without it.
		if err := s.write(ctx, byRow, func(tx *gorm.DB) error { return db.addEvent(tx, r.Ending) }); err != nil {
			return err
		}
		if done.EndedTokens, err = s.revokeAll(ctx, r.Now, old, r.Now); err != nil {
			return err
		}
	}
	var left int64
	err = s.readAtLength(ctx).Model(&Grant{}).Where(old, r.Now).Count(&left).Error
	done.OldTokens = int(left)
	return err
}
