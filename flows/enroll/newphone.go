package enroll

import (
	"cmp"
	"context"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// ErrKeyTaken means that a phone did not make a new key.
var ErrKeyTaken = refusal.Invalid("enroll.key_taken", "This key has been used before. Make a new key for each enrolment.")

// ErrNoLockdown answers a repeated call that reports a theft, where the one that got through did not.
var ErrNoLockdown = refusal.Invalid("enroll.no_lockdown", "An earlier try from this phone got through, and did not report a theft. "+
	"Finish that one, with the answers that you gave then, and ask your admin for a lockdown.")

// NewPhone is what a phone says of itself, however it comes to be enrolled.
type NewPhone struct {
	Name string `json:"name"`
	PIN  string `json:"pin"`
	// Replace revokes the user's other phones.
	Replace bool `json:"replace"`
	// Stolen locks the account down, and spares only the new phone. It implies Replace.
	Stolen bool `json:"stolen"`
	// Browser and Address are what the server saw of the call.
	Browser string `json:"-"`
	Address string `json:"-"`
}

// Prepare checks the name, and returns a phone with no user yet. hash is pin.Service's Hash or HashKept.
func (n NewPhone) Prepare(ctx context.Context, hash func(context.Context, string) (string, error), publicKey string) (phone store.Phone, err error) {
	phone = store.Phone{ID: seal.NewID(), Name: cmp.Or(strings.TrimSpace(n.Name), "Phone"), PublicKey: publicKey}
	if err := refusal.CheckText(refusal.Say("enroll.phone_name", "The phone's name"), phone.Name, 64); err != nil {
		return phone, err
	}
	phone.PINHash, err = hash(ctx, n.PIN)
	return phone, err
}

// Arrival gives a prepared phone to a user, as of now. first means that they have never had one.
func Arrival(ctx context.Context, trail audit.Trail, user store.User, phone store.Phone, n NewPhone, first bool) (_ store.Arrival, err error) {
	kind := audit.PhoneAdded
	switch {
	case first:
		kind = audit.PhoneEnrolled
	case n.Replace || n.Stolen:
		kind = audit.PhoneReplaced
	}
	event := trail.About(user, store.Event{Kind: kind, Address: n.Address, Browser: n.Browser, Detail: n.Browser})
	phone.UserID, phone.CreatedAt, phone.PINSetAt = user.ID, event.At, event.At
	arrival := store.Arrival{Phone: phone, Replace: n.Replace, Event: event}
	if n.Stolen && !first {
		arrival.Lockdown, err = trail.Lockdown(ctx, user, store.Event{Address: n.Address, Browser: n.Browser, Detail: "phone " + phone.ID})
	}
	return arrival, err
}

// AfterTheft reports whether a phone's arrival was its user's latest lockdown.
func AfterTheft(user store.User, phone store.Phone) bool { return user.LockedDownAt == phone.CreatedAt }
