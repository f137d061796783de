// Package audit records what an admin may need to look into. It is not an API.
package audit

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/store"
)

// Trail writes events to the database and the log.
type Trail struct {
	Store *store.Store
	Now   func() time.Time
	Log   *slog.Logger
	// Keep is how long an event stays.
	Keep time.Duration
	// Mails means that notices also go to their users' mailboxes.
	Mails bool
	// Recent bounds the events that can come in floods. Nil keeps them all.
	Recent *Recent
}

// About completes an event about a user, for a caller who saves it with the change itself.
func (t Trail) About(user store.User, e store.Event) store.Event {
	e.ID, e.UserID, e.UserName, e.At = newID(t.Now()), user.ID, user.Name, store.At(t.Now())
	e.ExpiresAt, e.Tell = e.At.Add(t.Keep), e.Tell || slices.Contains(notices, e.Kind)
	e.Mail, e.Actor = e.Tell && t.Mails, cmp.Or(e.Actor, actorOf(e))
	return e
}

// Lockdown completes the event of a user's lockdown, and adds one for each join that it will undo.
// That upstream no longer shuts the user out when they leave, so the admin must hear of it.
func (t Trail) Lockdown(ctx context.Context, user store.User, e store.Event) (store.Lockdown, error) {
	e.Kind = UserLockedDown
	events := store.Lockdown{t.About(user, e)}
	identities, err := t.Store.Identities(ctx, user.ID)
	for _, id := range identities {
		if e.Kind, e.Detail = UpstreamUnlinked, id.UpstreamID; !id.Owner {
			events = append(events, t.About(user, e))
		}
	}
	return events, err
}

// Print logs events that have been saved.
func (t Trail) Print(ctx context.Context, events ...store.Event) {
	for _, e := range events {
		t.Log.InfoContext(ctx, "audit", "kind", e.Kind, "user", e.UserName, "client", e.ClientID, "address", e.Address, "detail", e.Detail, "actor", e.Actor)
	}
}

// Record saves and logs an event about a user, even if the caller has hung up.
func (t Trail) Record(ctx context.Context, user store.User, e store.Event) error {
	e = t.About(user, e)
	t.Print(ctx, e)
	return t.Store.AddEvent(context.WithoutCancel(ctx), e)
}
