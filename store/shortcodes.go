package store

import (
	"context"
	"errors"
)

// ErrCodeTaken means that another request has the same short code.
var ErrCodeTaken = errors.New("the short code is taken")

// ShortCode is a typed code for a request.
type ShortCode struct {
	Hash      string `gorm:"primaryKey"`
	RequestID string
	// ValidFrom is zero, unless the code was saved ahead of its time.
	ValidFrom Millis
	ExpiresAt Millis
}

var newShortCode = insertionOf[ShortCode]()

// AddShortCode fails with ErrCodeTaken if the code is taken.
func (s *Store) AddShortCode(ctx context.Context, c ShortCode) error {
	return s.run(ctx, byRow, newShortCode.add(c).or(ErrCodeTaken))
}

// AddFreeShortCodes saves those of the codes that are not taken.
func (s *Store) AddFreeShortCodes(ctx context.Context, codes []ShortCode) error {
	steps := make([]step, len(codes))
	for i, code := range codes {
		steps[i] = newShortCode.keep(code)
	}
	return s.run(ctx, byRow, steps...)
}

var shortCodeByHash = lookupBy[ShortCode]("hash = $1")

// ShortCode returns the code with that hash, also before its time and for a while after it.
func (s *Store) ShortCode(ctx context.Context, hash string) (ShortCode, error) {
	return shortCodeByHash.take(ctx, s, hash)
}
