package store

import (
	"context"
	"errors"
	"sync/atomic"
)

// spent is an id that may not be accepted again: of a signed call, a client
// assertion, a DPoP proof, a pushed request, or a revoked access token.
type spent struct {
	ID        string
	ExpiresAt Millis
}

func (spent) TableName() string { return "spent" }

var newSpent = insertionOf[spent]()

// Spend remembers id at least until expires. It fails with ErrConflict the second time.
func (s *Store) Spend(ctx context.Context, id string, expires Millis) error {
	return s.run(ctx, byRow, newSpent.add(spent{id, expires}))
}

// ErrSpent means that the id from SpendWithNext had been spent before.
var ErrSpent = errors.New("the id was spent before")

type unsaved struct {
	row   spent
	saved atomic.Bool
}

type unsavedKey struct{}

// SpendWithNext is Spend without a commit of its own. The first change that succeeds under the returned
// context spends id too. If id is spent already, every such change fails with ErrSpent, and so none is made.
// settle spends id if no change has, or fails with ErrSpent.
func (s *Store) SpendWithNext(ctx context.Context, id string, expires Millis) (_ context.Context, settle func() error) {
	ctx = context.WithValue(ctx, unsavedKey{}, &unsaved{row: spent{id, expires}})
	return ctx, func() error {
		if pendingSpend(ctx) == nil {
			return nil
		}
		return s.run(context.WithoutCancel(ctx), byRow)
	}
}

func pendingSpend(ctx context.Context) *unsaved {
	if pending, ok := ctx.Value(unsavedKey{}).(*unsaved); ok && !pending.saved.Load() {
		return pending
	}
	return nil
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
