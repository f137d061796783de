package enroll

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/store"
)

// KeyEnrolment is what a browser sends to spend a link on a security key, for a user with no smartphone.
type KeyEnrolment struct {
	Token string `json:"token"`
	biometric.Response
	// Browser and Address are what the server saw of the call.
	Browser string `json:"-"`
	Address string `json:"-"`
}

// BeginKey returns the options for making a passkey on a security key. It leaves the link unused.
func (s *Service) BeginKey(ctx context.Context, token string) (biometric.Challenge, error) {
	link, user, err := s.open(ctx, token)
	if err != nil {
		return biometric.Challenge{}, err
	}
	return s.biometrics.BeginKey(ctx, user, "link "+link.Hash)
}

// EnrollKey spends a link on the passkey that was made with BeginKey's options. One that is unfit leaves
// the link unused. The user's phones, if they have any, are told.
func (s *Service) EnrollKey(ctx context.Context, e KeyEnrolment) error {
	link, user, err := s.open(ctx, e.Token)
	if err != nil {
		return err
	}
	key, err := s.biometrics.NewKey(ctx, user, "link "+link.Hash, e.Response)
	if err != nil {
		return err
	}
	added := store.Event{
		Kind: audit.PasskeyAdded, UserID: user.ID, UserName: user.Name, Address: e.Address, Browser: e.Browser, Detail: "security key, by enrol link",
	}
	err = s.trail.Along(ctx, added, func(added store.Event) error { return s.store.EnrollKey(ctx, link, key, added) })
	if errors.Is(err, store.ErrConflict) {
		// A link that is still there lost nothing to a race, so the key was the clash.
		if _, _, err = s.open(ctx, e.Token); err == nil {
			err = biometric.ErrUnfit
		}
	}
	return err
}
