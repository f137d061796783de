package admin

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// EventQuery picks events from the audit trail. A zero field leaves none out.
type EventQuery struct {
	// User is a name, e-mail address or id. A user who has been removed is found by name.
	User   *string
	Kinds  []string
	Within time.Duration
	Limit  int
}

// Events returns events, newest first. It fails with users.ErrUnknown if neither a user nor an event has q.User.
func (a Admin) Events(ctx context.Context, q EventQuery) ([]audit.Event, error) {
	// No server may have swept since the trail's lifetime was shortened.
	age := min(a.parts.Trail.Keep, cmp.Or(q.Within, a.parts.Trail.Keep))
	filter := store.EventFilter{Kinds: q.Kinds, Since: a.now().Add(-age), Limit: q.Limit}
	if q.User != nil {
		if err := a.narrowToUser(ctx, &filter, *q.User); err != nil {
			return nil, err
		}
	}
	return a.parts.Store.Events(ctx, filter)
}

func (a Admin) narrowToUser(ctx context.Context, filter *store.EventFilter, name string) error {
	u, err := a.FindUser(ctx, name)
	filter.UserID, filter.UserName = u.ID, name
	if !errors.Is(err, users.ErrUnknown) || name == "" {
		return err
	}
	if past, err := a.parts.Store.Events(ctx, store.EventFilter{UserName: name, Limit: 1}); err != nil || len(past) > 0 {
		return err
	}
	return err
}
