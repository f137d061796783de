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
	// FirstOnly makes it useless once the user has had a phone or a security key.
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
		Where(`(NOT first_only OR NOT EXISTS (SELECT 1 FROM phones WHERE phones.user_id = links.user_id)
			AND NOT EXISTS (SELECT 1 FROM users WHERE users.id = links.user_id AND had_key))`)
}

// spendLink deletes a user's link. It fails with ErrConflict if that is gone or no longer usable.
func spendLink(tx *gorm.DB, hash, userID string, now Millis) error {
	return won(usableLink(tx, hash, now).Where("user_id = ?", userID).Delete(&Link{}))
}

// EnrollKey spends the link with that hash on a security key. It fails with ErrConflict if the link is gone,
// or if the key is registered already.
func (s *Store) EnrollKey(ctx context.Context, linkHash string, key Passkey, e Event) error {
	return s.audited(ctx, on(key.UserID), []Event{e}, func(tx *gorm.DB) error {
		if err := spendLink(tx, linkHash, key.UserID, key.CreatedAt); err != nil {
			return err
		}
		if err := won(tx.Model(&User{}).Where("id = ?", key.UserID).Update("had_key", true)); err != nil {
			return err
		}
		return won(tx.Create(&key))
	})
}
