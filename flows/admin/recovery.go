package admin

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// WaitingRecoveries returns the recoveries that wait for their hold or for an admin.
func (a Admin) WaitingRecoveries(ctx context.Context) ([]recovery.Pending, error) {
	return a.parts.Recoveries.List(ctx)
}

// DecideRecovery approves or denies the recovery with that id. Approving confirms it, and ends its hold.
func (a Admin) DecideRecovery(ctx context.Context, id string, approve bool) (recovery.Pending, error) {
	p, err := a.parts.Recoveries.Find(ctx, id)
	if err != nil {
		return p, err
	}
	state, decided := approval.Denied, p.Event(audit.RecoveryDenied)
	if approve {
		state, decided.Kind = approval.Approved, audit.RecoveryApproved
	}
	decided.Actor, decided.UserID, decided.UserName = a.actor, p.User.ID, p.User.Name
	err = a.parts.Trail.Along(ctx, decided, func(e store.Event) error { return a.parts.Approvals.Settle(ctx, &p.Request, state, e) })
	if errors.Is(err, approval.ErrGone) {
		return p, recovery.ErrUnknown
	}
	return p, err
}

// ReopenRecovery lets a user recover by biometric again, after too many failures.
func (a Admin) ReopenRecovery(ctx context.Context, u User) error {
	return a.act(ctx, audit.RecoveryReopened, u, "admin", func(e store.Event) error { return a.parts.Store.ClearRecoveryFailures(ctx, u.ID, e) })
}

// ResetRecovery deletes all that a user could recover with, for when it may be in the wrong hands,
// and ends the sign-ins that it made.
func (a Admin) ResetRecovery(ctx context.Context, u User) error {
	return a.act(ctx, audit.RecoveryReset, u, "", func(e store.Event) error { return a.parts.Store.ForgetRecovery(ctx, e) })
}

// LockDown ends all that could sign a user in, apart from the identity that made the account.
// It returns the identities that they had until now.
func (a Admin) LockDown(ctx context.Context, u User) ([]Identity, error) {
	events, err := a.parts.Trail.Lockdown(ctx, u, store.Event{Actor: a.actor, Detail: "by an admin"})
	if err != nil {
		return nil, err
	}
	had, err := a.parts.Store.LockDown(ctx, events)
	if err != nil {
		return nil, orRefusal(err, users.ErrUnknown)
	}
	a.parts.Trail.Print(ctx, events...)
	return had, nil
}
