// Package admin is what an admin does, from the command line, the console or the admin API. It is not an API.
//
// Each act has an actor, and checks their role. It saves its event in the audit trail in the same transaction
// as its change. So the trail has every change that was made, and none that was not. Data describes the
// exceptions, which copy the database as a whole.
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
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
)

// User is a person.
type User = store.User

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
	SignIns    *signin.Service
	Roles      roles.Rules
	// MinTrust is what the phone must prove to approve an act.
	MinTrust trust.Level
	// Issuer is where enrol links lead.
	Issuer             string
	LinkLife, PassLife time.Duration
	// Reminders is how many mails follow an invitation.
	Reminders int
	// JoinByEmail holds the ids of the upstreams whose verified addresses join accounts.
	JoinByEmail []string
}

// Admin acts in the name of one actor.
type Admin struct {
	// Progress is told how far a long act has come. It may be nil.
	Progress Progress

	parts Parts
	actor string
	role  roles.Role
	// userID is the person who answers for the acts. It is empty for a command, and for a key that a command made.
	userID  string
	address string
	// One of these is set, or neither for a command.
	seat *Seat
	key  *store.AdminKey
}

// As returns the acts of someone at the command line. They have the database, and so may do anything.
func (p Parts) As(actor string) Admin { return Admin{parts: p, actor: actor, role: roles.Admin} }

// Role returns the actor's role.
func (a Admin) Role() roles.Role { return a.role }

// Mails reports whether links can be mailed.
func (a Admin) Mails() bool { return a.parts.Trail.Mails }

// Why an act is refused.
var (
	ErrForbidden = refusal.New("forbidden", "admin.forbidden", "Only an admin can do that.")
	ErrStaff     = ErrForbidden.Saying("admin.staff", "Only an admin can do that for an admin or for someone of the help desk.")
	ErrStale     = refusal.New("stale", "admin.stale", "That has been changed since you read it, so nothing was saved. Read it again.")
	ErrLastAdmin = refusal.New("last_admin", "admin.last_admin", "That would leave no admin. Make someone else an admin first, and have them enrol.")
	ErrOff       = refusal.Invalid("admin.off", `That is off until the config has "admin: {groups: [admins]}".`)
)

// mustBeAdmin refuses the help desk.
func (a Admin) mustBeAdmin() error {
	if a.role != roles.Admin {
		return ErrForbidden
	}
	return nil
}

// MayHelp returns nil if the actor may do for u what the help desk does.
func (a Admin) MayHelp(u User) error {
	if a.role != roles.Admin && a.parts.Roles.IsStaff(u) {
		return ErrStaff
	}
	return nil
}

// keepingAnAdmin returns the context for a change that could take u's role away.
func (a Admin) keepingAnAdmin(ctx context.Context, u User) context.Context {
	// Someone who has only the console cannot make a link for an admin who has no phone to open it with.
	admins := a.parts.Roles.Admins()
	admins.WithPhone = a.seat != nil
	return store.KeepingAnAdmin(ctx, u.ID, admins)
}

// maker describes the actor for a link or a pass.
func (a Admin) maker() store.Maker {
	m := store.Maker{MakerID: a.userID, ByHelpDesk: a.role != roles.Admin}
	if a.key != nil {
		m.KeyID = a.key.ID
	}
	return m
}

// event describes an act. about is empty if it concerns no user.
func (a Admin) event(kind string, about User, detail string) store.Event {
	return store.Event{Kind: kind, Actor: a.actor, Address: a.address, UserID: about.ID, UserName: about.Name, Detail: detail}
}

// act has save store a change along with its event.
func (a Admin) act(ctx context.Context, kind string, about User, detail string, save func(store.Event) error) error {
	return refusalOf(a.parts.Trail.Along(ctx, a.event(kind, about, detail), save))
}

// refusalOf puts into words the store's errors that mean the same for every act.
func refusalOf(err error) error {
	switch {
	case errors.Is(err, store.ErrLastAdmin):
		return ErrLastAdmin
	case errors.Is(err, store.ErrStale):
		return ErrStale
	}
	return err
}

func (a Admin) now() store.Millis { return store.At(a.parts.Trail.Now()) }

// orRefusal returns instead for a change whose subject was not there.
func orRefusal(err error, instead *refusal.Error) error {
	if errors.Is(err, store.ErrConflict) {
		return instead
	}
	return err
}

func (a Admin) isCommand() bool { return a.seat == nil && a.key == nil }

// advice returns words that name a command, for an actor who runs commands, and otherwise the other words.
func (a Admin) advice(forCommand, other string) string {
	if a.isCommand() {
		return forCommand
	}
	return other
}

// SigningKeys returns the keys that sign tokens.
func (a Admin) SigningKeys(ctx context.Context) ([]keys.Info, error) { return a.parts.Keys.List(ctx) }

// RotateSigningKeys publishes new keys now, which take over signing after the given time.
func (a Admin) RotateSigningKeys(ctx context.Context, after time.Duration) error {
	if err := a.mustBeAdmin(); err != nil {
		return err
	}
	return a.act(ctx, audit.KeysRotated, User{}, "signing after "+after.String(), func(e store.Event) error {
		return a.parts.Keys.Rotate(ctx, after, e)
	})
}
