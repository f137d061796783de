package store

import (
	"context"
	"errors"

	"gorm.io/gorm"
)

// ForgetEvents deletes the events from before a time, however long they were meant to stay.
func (s *Store) ForgetEvents(ctx context.Context, before Millis) error {
	for deleted := int64(sweepBatch); deleted == sweepBatch; {
		err := s.write(ctx, func(tx *gorm.DB) error {
			result := tx.Exec("DELETE FROM events WHERE id IN (SELECT id FROM events WHERE happened_at < ? LIMIT ?)", before, sweepBatch)
			deleted = result.RowsAffected
			return result.Error
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// AddEventTo is AddEvent for the commands that must neither make nor migrate the database.
func AddEventTo(ctx context.Context, opts Options, e Event) error {
	db, err := connectExisting(ctx, opts)
	if err != nil {
		return err
	}
	return errors.Join(db.serially(func(tx *gorm.DB) error { return db.addEvent(tx, e) }), db.close())
}

// addEvent leaves out the columns that the database's schema may lack. Two of them only a notice needs.
func (db existing) addEvent(tx *gorm.DB, e Event) error {
	const firstWithActor = 4
	lacking := []string{"browser", "told"}
	if db.schema < firstWithActor {
		lacking = append(lacking, "actor")
	}
	return tx.Omit(lacking...).Create(&e).Error
}
