package store

import (
	"context"
	"errors"

	"gorm.io/gorm"
)

// ForgetEvents deletes the events from before a time, however long they were meant to stay.
func (s *Store) ForgetEvents(ctx context.Context, before Millis) error {
	_, err := s.sweep(ctx, "DELETE FROM %s", "events", "id", "happened_at < ?", before)
	return err
}

// AddEventTo is AddEvent for the commands that must neither make nor migrate the database.
func AddEventTo(ctx context.Context, opts Options, e Event) error {
	db, err := connectExisting(ctx, opts)
	if err != nil {
		return err
	}
	return errors.Join(db.transact(byRow, func(tx *gorm.DB) error { return db.addEvent(tx, e) }), db.close())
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
