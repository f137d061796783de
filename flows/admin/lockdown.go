package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// This file takes away what signs a user in. None of it needs an approval, so that nothing delays it.

// Lockdown is the result of one.
type Lockdown struct {
	User string `json:"user"`
	// Unlinked and Kept hold the ids of upstreams.
	Unlinked []string `json:"unlinked" nullable:"false"`
	Kept     []string `json:"kept" nullable:"false"`
	ToDo     []string `json:"to_do" nullable:"false"`
}

// LockDown ends all that could sign a user in, apart from the identity that made the account. It works even
// on the last admin, whose stolen phone matters most.
func (a Admin) LockDown(ctx context.Context, u User) (Lockdown, error) {
	if err := a.MayHelp(u); err != nil {
		return Lockdown{}, err
	}
	events, err := a.parts.Trail.Lockdown(ctx, u, a.event("", u, a.byRole()))
	if err != nil {
		return Lockdown{}, err
	}
	had, err := a.parts.Store.LockDown(ctx, events)
	if err != nil {
		return Lockdown{}, orRefusal(err, users.ErrUnknown)
	}
	a.parts.Trail.Print(ctx, events...)
	return a.lockdownOf(u, had), nil
}

// byRole tells these events from those of the same kind that a user's own phone causes.
func (a Admin) byRole() string {
	if a.role == roles.HelpDesk {
		return "by the help desk"
	}
	return "by an admin"
}

// lockdownOf takes the identities that the user had until now.
func (a Admin) lockdownOf(u User, had []store.Identity) Lockdown {
	l := Lockdown{User: u.Name, Unlinked: []string{}, Kept: []string{}}
	toDo := func(format string, args ...any) { l.ToDo = append(l.ToDo, fmt.Sprintf(format, args...)) }
	for _, id := range had {
		if id.Owner || slices.Contains(a.parts.JoinByEmail, id.UpstreamID) {
			toDo("Change their password at %s, and end their sessions there: that password still signs them in.", id.UpstreamID)
		}
		switch {
		case id.Owner && !id.Dated:
			toDo("If %s does not say when it signs people in, they must then join it again on their new phone.", id.UpstreamID)
		case id.Owner:
		case id.Lapse != "":
			toDo("The account %q at %s was shutting them out, so they are now disabled. If they have not left, %s.",
				id.Subject, id.UpstreamID, a.advice(`run "sidekey user enable"`, "have an admin enable them"))
		default:
			toDo("If the account %q at %s is theirs, have them join it again: until then it gives no groups, and is not rechecked.", id.Subject, id.UpstreamID)
		}
		if id.Owner {
			l.Kept = append(l.Kept, id.UpstreamID)
		} else {
			l.Unlinked = append(l.Unlinked, id.UpstreamID)
		}
	}
	toDo("End their sessions at websites that have no back-channel logout.")
	toDo("Once you know that you are speaking to them, give them a %s. They should choose a different PIN.", a.advice(`link from "sidekey user link"`, "new link"))
	toDo("Have them set up recovery again, and replace each secret in their vault at its website: a thief with the PIN may have copied it.")
	return l
}

// RevokePhone ends a phone's key, and the sign-ins and tokens that it approved.
func (a Admin) RevokePhone(ctx context.Context, u User, phoneID string) error {
	unknown := users.ErrUnknownPhone.Saying("admin.unknown_phone",
		"the user has no phone with the id %.80q%s", phoneID, a.advice(`; "sidekey user phones" lists theirs`, ""))
	if err := a.MayHelp(u); err != nil {
		return err
	} else if !isText(phoneID) {
		return unknown
	}
	return a.act(ctx, audit.PhoneRevoked, u, "phone "+phoneID+", "+a.byRole(), func(e store.Event) error {
		return orRefusal(a.parts.Store.RevokePhone(ctx, u.ID, phoneID, e.At, e), unknown)
	})
}

// EndSignIn ends one of a user's sign-ins, with its tokens, and tells its websites.
func (a Admin) EndSignIn(ctx context.Context, u User, sessionID string) error {
	if err := a.MayHelp(u); err != nil {
		return err
	} else if !isText(sessionID) {
		return signin.ErrUnknown
	}
	err := a.act(ctx, audit.SignInEnded, u, "sign-in "+sessionID, func(e store.Event) error {
		return a.parts.Store.EndSession(ctx, u.ID, sessionID, e.At, e)
	})
	if errors.Is(err, store.ErrNotFound) {
		return signin.ErrUnknown
	}
	return err
}
