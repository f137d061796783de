package admin

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// Recovery is a new phone that has passed the checks of a recovery.
type Recovery struct {
	ID         string         `json:"id"`
	State      approval.State `json:"state"`
	UserID     string         `json:"user_id"`
	User       string         `json:"user"`
	Phone      string         `json:"phone"`
	Replace    bool           `json:"replace"`
	Stolen     bool           `json:"stolen"`
	Browser    string         `json:"browser"`
	Address    string         `json:"address"`
	CreatedAt  time.Time      `json:"created_at"`
	ReadyAt    time.Time      `json:"ready_at"`
	NeedsAdmin bool           `json:"needs_admin"`
}

func recoveryOf(p recovery.Pending) Recovery {
	phone := p.NewPhone
	return Recovery{
		p.ID, p.State, p.User.ID, p.User.Name, phone.Name, phone.Replace, phone.Stolen, p.Ask.Browser, p.Ask.Address,
		utc(p.CreatedAt), utc(phone.ReadyAt), phone.NeedsAdmin,
	}
}

// WaitingRecoveries returns the recoveries that wait for their hold or for an admin.
func (a Admin) WaitingRecoveries(ctx context.Context) ([]Recovery, error) {
	pending, err := a.parts.Recoveries.List(ctx)
	list := make([]Recovery, len(pending))
	for i, p := range pending {
		list[i] = recoveryOf(p)
	}
	return list, err
}

// DecideRecovery approves or denies the recovery with that id. Approving confirms it, and ends its hold.
func (a Admin) DecideRecovery(ctx context.Context, id string, approve bool) (Recovery, error) {
	if err := a.mustBeAdmin(); err != nil {
		return Recovery{}, err
	}
	unknown := recovery.ErrUnknown.Saying("admin.unknown_recovery",
		"no recovery with that id is waiting%s", a.advice(`; "sidekey recovery list" shows those that are`, ""))
	if !seal.IsID(id) {
		return Recovery{}, unknown
	}
	p, err := a.parts.Recoveries.Find(ctx, id)
	if err == nil {
		err = a.decide(ctx, &p, approve)
	}
	if errors.Is(err, approval.ErrGone) || errors.Is(err, recovery.ErrUnknown) {
		err = unknown
	}
	return recoveryOf(p), err
}

func (a Admin) decide(ctx context.Context, p *recovery.Pending, approve bool) error {
	state, decided := approval.Denied, p.Event(audit.RecoveryDenied)
	if approve {
		state, decided.Kind = approval.Approved, audit.RecoveryApproved
		act := about("Let a new phone into an account", p.User).with("New phone", p.NewPhone.Name).with("It asked from", p.Ask.Browser+" at "+p.Ask.Address)
		if err := a.confirm(ctx, act, p.ID); err != nil {
			return err
		}
	}
	decided.Actor, decided.UserID, decided.UserName = a.actor, p.User.ID, p.User.Name
	return a.parts.Trail.Along(ctx, decided, func(e store.Event) error { return a.parts.Approvals.Settle(ctx, &p.Request, state, e) })
}

// ReopenRecovery lets a user recover by biometric again, after too many failures.
func (a Admin) ReopenRecovery(ctx context.Context, u User) error {
	if err := a.mustBeAdmin(); err != nil {
		return err
	} else if err := a.confirm(ctx, about("Allow recovery by passkey or voice again", u), u.ID); err != nil {
		return err
	}
	return a.act(ctx, audit.RecoveryReopened, u, "admin", func(e store.Event) error { return a.parts.Store.ClearRecoveryFailures(ctx, u.ID, e) })
}

// ResetRecovery deletes all that a user could recover with, for when it may be in the wrong hands,
// and ends the sign-ins that it made.
func (a Admin) ResetRecovery(ctx context.Context, u User) error {
	if err := a.mustBeAdmin(); err != nil {
		return err
	}
	return a.act(ctx, audit.RecoveryReset, u, "", func(e store.Event) error { return a.parts.Store.ForgetRecovery(ctx, e) })
}
