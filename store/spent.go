package store

import (
	"context"
	"errors"

	"gorm.io/gorm"
)

// spent is an id that may not be accepted again: of a signed call, a client
// assertion, or a revoked access token.
type spent struct {
	ID        string
	ExpiresAt Millis
}

func (spent) TableName() string { return "spent" }

var newSpent = insertionOf[spent]()

// Spend remembers id at least until expires. It fails with ErrConflict the second time.
func (s *Store) Spend(ctx context.Context, id string, expires Millis) error {
	return s.write(ctx, func(tx *gorm.DB) error { return newSpent.add(tx, spent{id, expires}) })
}

var spentByID = lookupBy[spent]("id = $1")

// Spent reports whether id was spent.
func (s *Store) Spent(ctx context.Context, id string) (bool, error) {
	_, err := spentByID.take(ctx, s, id)
	if errors.Is(err, ErrNotFound) {
		return false, nil
	}
	return err == nil, err
}
