package calls

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// Act has save store a change that the caller makes to their account, along with an event of
// that kind. An empty detail names the phone. It fails with users.ErrUnknownPhone, and nothing
// changes, if the phone has been revoked since its call was verified.
func (who Caller) Act(ctx context.Context, trail audit.Trail, kind, detail string, save func(store.Act) error) error {
	err := trail.Along(ctx, who.Event(kind, detail), func(e store.Event) error { return save(store.Act{PhoneID: who.Phone.ID, Event: e}) })
	if errors.Is(err, store.ErrRevoked) {
		return users.ErrUnknownPhone
	}
	return err
}

// Reveal records that the caller is shown a secret. The secret must not leave unless it returns nil.
func (who Caller) Reveal(ctx context.Context, trail audit.Trail, kind string) error {
	return who.Act(ctx, trail, kind, "", func(a store.Act) error { return trail.Store.AddAct(ctx, a) })
}

// Event describes something that the caller did. An empty detail names the phone.
func (who Caller) Event(kind, detail string) store.Event {
	if detail == "" {
		detail = "phone " + who.Phone.ID
	}
	return store.Event{
		Kind: kind, UserID: who.User.ID, UserName: who.User.Name, Address: AddressText(who.Address), Browser: who.Browser, Detail: detail,
	}
}
