package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file holds the admin at the console. Whoever has stolen their session must not be able to let anyone
// in, so each act that could takes an approval on their phone. The act is first tried, and fails with Waiting.
// Once the phone has answered, the console tries the same act again with the approval's secret.

const (
	byConsole    = "console"
	approvalLife = 5 * time.Minute
)

// A Seat is someone who is signed in to the console.
type Seat struct {
	User             User
	SessionID        string
	Browser, Address string
	// Approval is the Secret that this act's first try gave. Empty means that this is the first.
	Approval string
}

// ErrNoRole means that a user has no business in the console.
var ErrNoRole = ErrForbidden.Saying("admin.no_role", "Your account is neither an admin’s nor one of the help desk.")

// AtConsole returns the acts of a user who is signed in, by their role as it is now. It fails with ErrNoRole.
func (p Parts) AtConsole(ctx context.Context, s Seat) (Admin, error) {
	role, err := p.RoleOf(ctx, s.User)
	if err != nil {
		return Admin{}, err
	} else if role == roles.None {
		p.Trail.Refused(ctx, s.User, clients.Console, s.Address, audit.NoRole)
		if s.User.Unconfirmed {
			return Admin{}, ErrNoRole.Saying("admin.unconfirmed", "The help desk made the link for your phone, so an admin must confirm that phone before you have a role.")
		}
		return Admin{}, ErrNoRole
	}
	return Admin{parts: p, actor: string(role) + " " + s.User.Name, role: role, userID: s.User.ID, address: s.Address, seat: &s}, nil
}

// RoleOf returns a user's role. The home page asks for everyone, so it reads nothing for those in no group that gives one.
func (p Parts) RoleOf(ctx context.Context, u User) (roles.Role, error) {
	if !p.Roles.IsStaff(u) {
		return roles.None, nil
	}
	return p.Roles.Find(ctx, p.Store, u.ID)
}

// Approving returns a for an act's later try.
func (a Admin) Approving(secret string) Admin {
	seat := *a.seat
	seat.Approval, a.seat = secret, &seat
	return a
}

// An Act is what the phone shows.
type Act struct {
	// Title is in the imperative, as "Add a user".
	Title string `json:"title"`
	Facts []Fact `json:"facts"`
}

// A Fact is one line of an Act.
type Fact struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// with returns the act with a further fact, unless that has no value.
func (act Act) with(label, value string) Act {
	if value != "" {
		act.Facts = append(act.Facts, Fact{label, value})
	}
	return act
}

// Waiting is the error of an act that the phone has been asked about, and has not answered.
type Waiting struct {
	Act
	// Number is what the phone asks for.
	Secret, Number string
}

func (Waiting) Error() string { return "the act waits for an approval" }

// Why an act is not approved.
var (
	ErrNotApproved = refusal.New("not_approved", "admin.not_approved", "That was denied or cancelled, so nothing was done.")
	ErrUnanswered  = ErrNotApproved.Saying("admin.unanswered", "That approval has expired or has been used, so nothing was done this time.")
	ErrOtherAct    = ErrNotApproved.Saying("admin.other_act", "That is no longer what your phone showed, so nothing was done. Try again.")
	ErrNoPhone     = ErrNotApproved.Saying("admin.no_phone", "That takes an approval on your phone, and your account has no phone that can give it.")
)

// actDetails is what the request for an approval stores.
type actDetails struct {
	Act Act `json:"act"`
	// Digest stands for every argument of the act, shown or not.
	Digest  string `json:"digest"`
	Session string `json:"session"`
}

func detailsOf(r approval.Request) *actDetails { return r.Details.(*actDetails) }

// Kind returns the kind of request by which a phone approves an act.
func (p Parts) Kind() approval.Kind {
	return approval.Kind{
		Way: byConsole, Name: "admin", Details: func() any { return new(actDetails) },
		Authenticated: true, MatchNumber: true, Sensitive: true,
		Show: func(r approval.Request, _ calls.Caller, _ *approval.Prompt) any {
			return struct {
				Act Act `json:"act"`
			}{detailsOf(r).Act}
		},
		Requester: func(r approval.Request) string { return detailsOf(r).Session }, EndRequester: p.SignIns.EndRequester,
	}
}

// confirm returns nil if the act may go ahead, and has then spent its approval. arguments is all that the act
// depends on. A command and a key need no approval.
func (a Admin) confirm(ctx context.Context, act Act, arguments ...any) error {
	if a.seat == nil {
		return nil
	}
	whole, err := json.Marshal([]any{act, arguments})
	if err != nil {
		return err
	}
	digest := seal.Hash(string(whole))
	if a.seat.Approval == "" {
		return a.ask(ctx, &actDetails{act, digest, a.seat.SessionID})
	}
	r, err := a.approval(ctx)
	switch {
	case err != nil:
	case r.State == approval.Denied:
		err = ErrNotApproved
	case detailsOf(r).Digest != digest:
		err = ErrOtherAct
	case r.Waiting():
		err = Waiting{act, a.seat.Approval, r.Ask.Number}
	default:
		err = a.parts.Approvals.Consume(ctx, r)
	}
	if errors.Is(err, approval.ErrGone) {
		return ErrUnanswered
	}
	return err
}

func (a Admin) ask(ctx context.Context, d *actDetails) error {
	if phones, err := a.parts.Store.Phones(ctx, a.userID); err != nil || len(phones) == 0 {
		return cmp.Or[error](err, ErrNoPhone)
	}
	console, err := a.parts.Clients.Need(ctx, clients.Console)
	if err != nil {
		return err
	}
	secret := seal.NewToken()
	r, err := a.parts.Approvals.Begin(ctx, secret, approval.Draft{
		Way: byConsole, ClientID: console.ID, UserID: a.userID, PushTo: a.userID, Life: approvalLife, Details: d,
		Ask: approval.Ask{
			ClientName: console.Name, ClientOrigin: console.Gate[0], Trust: trust.Demand{Min: a.parts.MinTrust},
			Browser: a.seat.Browser, Address: a.address, Place: console.PlaceOf(a.address).Name,
		},
	})
	if errors.Is(err, approval.ErrUnreachable) {
		return ErrNoPhone
	} else if err != nil {
		return err
	}
	return Waiting{d.Act, secret, r.Ask.Number}
}

// approval returns the request of the seat's secret. One that another session began is approval.ErrGone.
func (a Admin) approval(ctx context.Context) (approval.Request, error) {
	r, err := a.parts.Approvals.Collect(ctx, a.seat.Approval, byConsole)
	if err == nil && (r.UserID != a.userID || detailsOf(r).Session != a.seat.SessionID) {
		return approval.Request{}, approval.ErrGone
	}
	return r, err
}

// StillWaiting reports whether the phone has yet to answer the approval.
func (a Admin) StillWaiting(ctx context.Context) (bool, error) {
	r, err := a.approval(ctx)
	if errors.Is(err, approval.ErrGone) {
		return false, nil
	}
	return r.Waiting(), err
}

// CancelApproval withdraws the approval, even if the phone has just given it.
func (a Admin) CancelApproval(ctx context.Context) error {
	r, err := a.approval(ctx)
	if err == nil {
		err = a.parts.Approvals.Reject(ctx, &r, approval.Cancelled)
	}
	if errors.Is(err, approval.ErrGone) {
		return nil
	}
	return err
}

// about begins the Act of something that is done for a user.
func about(title string, u store.User) Act {
	return Act{Title: title}.with("User", u.Name).with("Full name", u.DisplayName)
}
