package store

import (
	"context"

	"gorm.io/gorm"
)

// SigningKey is a sealed private key.
type SigningKey struct {
	ID        string
	Algorithm string
	// Serial orders the keys of one algorithm.
	Serial    int
	Sealed    string
	SignsFrom Millis
	// TokenLife is the longest lifetime of a token that it may have signed, in milliseconds.
	TokenLife int64
}

// AddSigningKeys adds all the keys or none. It fails with ErrConflict if another process took one of their serials first.
func (s *Store) AddSigningKeys(ctx context.Context, keys []SigningKey, events ...Event) error {
	return s.audited(ctx, on("signing keys"), events, func(tx *gorm.DB) error { return won(tx.Create(&keys)) })
}

// SigningKeys returns every key, by algorithm and then newest first.
func (s *Store) SigningKeys(ctx context.Context) ([]SigningKey, error) {
	return find[SigningKey](s.read(ctx).Order("algorithm DESC, serial DESC"))
}

// RaiseTokenLife records that a key may sign tokens that last that many milliseconds.
func (s *Store) RaiseTokenLife(ctx context.Context, id string, life int64) error {
	return s.write(ctx, byRow, func(tx *gorm.DB) error {
		return tx.Model(&SigningKey{}).Where("id = ? AND token_life < ?", id, life).Update("token_life", life).Error
	})
}

// DeleteSigningKey forgets a key.
func (s *Store) DeleteSigningKey(ctx context.Context, id string) error {
	return s.write(ctx, byRow, func(tx *gorm.DB) error { return tx.Where("id = ?", id).Delete(&SigningKey{}).Error })
}
