package store

import (
	"context"

	"gorm.io/gorm"
)

// Pass signs its user in once, with no phone. A user has at most one.
type Pass struct {
	Hash   string `gorm:"primaryKey"`
	UserID string
	Maker
	ExpiresAt Millis
}

// SetPass saves p in place of the user's earlier pass. It fails with ErrConflict if they are gone or disabled.
func (s *Store) SetPass(ctx context.Context, p Pass, e Event) error {
	steps := []step{mustBeEnabled(p.UserID), do("DELETE FROM passes WHERE user_id = $1", p.UserID)}
	return s.save(ctx, change{locks: on(p.UserID), steps: steps, apply: func(tx *gorm.DB) error { return tx.Create(&p).Error }}.recording(e))
}

// Pass returns the unexpired pass with that hash.
func (s *Store) Pass(ctx context.Context, hash string, now Millis) (Pass, error) {
	return take[Pass](s.read(ctx).Where("hash = ? AND expires_at > ?", hash, now))
}

// PassOf returns a user's unexpired pass, or an empty one.
func (s *Store) PassOf(ctx context.Context, userID string, now Millis) (p Pass, err error) {
	err = s.read(ctx).Where("user_id = ? AND expires_at > ?", userID, now).Limit(1).Find(&p).Error
	return p, err
}

// SpendPass deletes p and saves r, which it has approved, so that no lockdown can come between the two.
// It fails with ErrConflict if p is gone, or if the stored request is no longer pending.
func (s *Store) SpendPass(ctx context.Context, p Pass, r Request, e Event) error {
	steps := []step{must("DELETE FROM passes WHERE hash = $1 AND expires_at > $2", p.Hash, e.At), moveRequest(r, Pending, e.At)}
	err := s.save(ctx, change{locks: on(p.UserID), steps: steps}.recording(e))
	if err == nil {
		s.announcer.announce(r)
	}
	return err
}

// Withdraw deletes the link and the pass of e's user. It fails with ErrConflict if they had neither.
func (s *Store) Withdraw(ctx context.Context, e Event) error {
	return s.audited(ctx, on(e.UserID), []Event{e}, func(tx *gorm.DB) error {
		links := tx.Where("user_id = ?", e.UserID).Delete(&Link{})
		if links.Error != nil {
			return links.Error
		}
		passes := tx.Where("user_id = ?", e.UserID).Delete(&Pass{})
		passes.RowsAffected += links.RowsAffected
		return won(passes)
	})
}
