// Package admin is what an admin does, from the command line or anywhere else. It is not an API.
//
// Each act has an actor, and saves its event in the audit trail in the same transaction as its change.
// So the trail has every change that was made, and none that was not. Data describes the exceptions,
// which copy the database as a whole.
package admin

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
)

// What an admin looks at.
type (
	// User is a person.
	User = store.User
	// Identity ties a user to an upstream.
	Identity = store.Identity
	// Phone is an enrolled phone.
	Phone = store.Phone
)

// Progress is told how far long work has come.
type Progress = store.Progress

// Parts is what the acts work with.
type Parts struct {
	Store      *store.Store
	Trail      audit.Trail
	Approvals  *approval.Service
	Clients    *clients.Registry
	Keys       *keys.Ring
	Recoveries recovery.Service
	// Issuer is where enrol links lead, and LinkLife is how long they last.
	Issuer   string
	LinkLife time.Duration
}

// Admin acts in the name of one actor.
type Admin struct {
	// Progress is told how far a long act has come. It may be nil.
	Progress Progress

	parts Parts
	actor string
}

// As returns the acts of an actor, whom their events then name.
func (p Parts) As(actor string) Admin { return Admin{parts: p, actor: actor} }

// act has save store a change along with its event. about is empty if the change concerns no user.
func (a Admin) act(ctx context.Context, kind string, about User, detail string, save func(store.Event) error) error {
	return a.parts.Trail.Along(ctx, store.Event{Kind: kind, Actor: a.actor, UserID: about.ID, UserName: about.Name, Detail: detail}, save)
}

func (a Admin) now() store.Millis { return store.At(a.parts.Trail.Now()) }

// orRefusal returns instead for a change whose subject was not there.
func orRefusal(err error, instead *refusal.Error) error {
	if errors.Is(err, store.ErrConflict) {
		return instead
	}
	return err
}

// SigningKeys returns the keys that sign tokens.
func (a Admin) SigningKeys(ctx context.Context) ([]keys.Info, error) { return a.parts.Keys.List(ctx) }

// RotateSigningKeys publishes new keys now, which take over signing after the given time.
func (a Admin) RotateSigningKeys(ctx context.Context, after time.Duration) error {
	return a.act(ctx, audit.KeysRotated, User{}, "signing after "+after.String(), func(e store.Event) error {
		return a.parts.Keys.Rotate(ctx, after, e)
	})
}

// SaveClient adds or replaces a client in the database. It fails as clients.Registry.Save does.
func (a Admin) SaveClient(ctx context.Context, s clients.Settings) error {
	return a.parts.Trail.Along(ctx, store.Event{Kind: audit.ClientSaved, Actor: a.actor, ClientID: s.ID}, func(e store.Event) error {
		return a.parts.Clients.Save(ctx, s, e)
	})
}

// RemoveClient deletes a client from the database, and revokes its tokens.
func (a Admin) RemoveClient(ctx context.Context, id string) error {
	return a.parts.Trail.Along(ctx, store.Event{Kind: audit.ClientRemoved, Actor: a.actor, ClientID: id}, func(e store.Event) error {
		return a.parts.Clients.Remove(ctx, id, e)
	})
}
