package store

import (
	"context"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Link is a one-time enrol link. A user has at most one.
type Link struct {
	Hash   string `gorm:"primaryKey"`
	UserID string
	// FirstOnly makes it useless once the user has had a phone.
	FirstOnly bool
	ExpiresAt Millis
}

// SetLink saves l in place of the user's earlier link.
func (s *Store) SetLink(ctx context.Context, l Link, events ...Event) error {
	return s.audited(ctx, on(l.UserID), events, func(tx *gorm.DB) error {
		return tx.Clauses(clause.OnConflict{
			Columns:   []clause.Column{{Name: "user_id"}},
			DoUpdates: clause.AssignmentColumns([]string{"hash", "first_only", "expires_at"}),
		}).Create(&l).Error
	})
}

// Link returns the unexpired link with that hash.
func (s *Store) Link(ctx context.Context, hash string, now Millis) (Link, error) {
	return take[Link](usableLink(s.read(ctx), hash, now))
}

func usableLink(db *gorm.DB, hash string, now Millis) *gorm.DB {
	return db.Where("hash = ? AND expires_at > ?", hash, now).
		Where("(NOT first_only OR NOT EXISTS (SELECT 1 FROM phones WHERE phones.user_id = links.user_id))")
}
