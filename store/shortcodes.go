package store

import (
	"context"

	"gorm.io/gorm"
)

// ShortCode is a typed code for a request.
type ShortCode struct {
	Hash      string `gorm:"primaryKey"`
	RequestID string
	ExpiresAt Millis
}

var newShortCode = insertionOf[ShortCode]()

// AddShortCode fails with ErrConflict if the code is taken.
func (s *Store) AddShortCode(ctx context.Context, c ShortCode) error {
	return s.write(ctx, func(tx *gorm.DB) error { return newShortCode.add(tx, c) })
}

// ShortCode returns the code with that hash, also for a while after it has expired.
func (s *Store) ShortCode(ctx context.Context, hash string) (ShortCode, error) {
	return take[ShortCode](s.read(ctx).Where("hash = ?", hash))
}
