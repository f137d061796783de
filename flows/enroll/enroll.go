// Package enroll gives a user a phone, through a one-time link. It is not an API.
package enroll

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/pin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// ErrLinkGone means that a link cannot be used.
var ErrLinkGone = refusal.New("link_gone", "This enrol link has been used, has expired, or was replaced by a newer one. Ask your admin for a new link.")

// Service enrols phones.
type Service struct {
	store *store.Store
	now   func() time.Time
	pins  *pin.Service
}

// New returns a Service.
func New(st *store.Store, now func() time.Time) *Service { return &Service{st, now, pin.New(st, now)} }

// URL returns the link for a token. The token is in the fragment, which reaches no log.
func URL(issuer, token string) string { return issuer + "/phone/#enroll=" + token }

// NewLink returns a link that enrols one phone. The user's earlier link stops working.
func (s *Service) NewLink(ctx context.Context, issuer, userID string, life time.Duration) (string, error) {
	token := seal.NewToken()
	link := store.Link{Hash: seal.Hash(token), UserID: userID, ExpiresAt: store.At(s.now().Add(life))}
	if err := s.store.SetLink(ctx, link); err != nil {
		return "", err
	}
	return URL(issuer, token), nil
}

// FirstToken returns the token of a link for a user's first phone, or "" if they have had one.
func (s *Service) FirstToken(ctx context.Context, userID string, life time.Duration) (string, error) {
	if earlier, err := s.store.LatestPhones(ctx, userID, 1); err != nil || len(earlier) > 0 {
		return "", err
	}
	token := seal.NewToken()
	return token, s.store.SetLink(ctx, store.Link{Hash: seal.Hash(token), UserID: userID, FirstOnly: true, ExpiresAt: store.At(s.now().Add(life))})
}

// Preview returns a link's user and how long the link lasts, and leaves it unused.
func (s *Service) Preview(ctx context.Context, token string) (store.User, time.Duration, error) {
	now := store.At(s.now())
	link, err := s.store.Link(ctx, seal.Hash(token), now)
	if errors.Is(err, store.ErrNotFound) {
		return store.User{}, 0, ErrLinkGone
	} else if err != nil {
		return store.User{}, 0, err
	}
	user, err := users.Admitted(ctx, s.store, link.UserID)
	return user, link.ExpiresAt.Sub(now), err
}

// Enrolment is what a phone sends with a link.
type Enrolment struct {
	Token string `json:"token"`
	NewPhone
}

// Enroll spends a link on the phone that holds publicKey. A bad name or PIN leaves
// the link unused. Repeating a finished enrolment returns the same phone, even with pin.ErrWrong.
func (s *Service) Enroll(ctx context.Context, trail audit.Trail, publicKey string, e Enrolment) (store.Phone, error) {
	switch known, err := s.store.PhoneByKey(ctx, publicKey); {
	case err == nil && known.LinkHash == seal.Hash(e.Token):
		return known, s.confirm(ctx, known, e.PIN)
	case err == nil:
		return store.Phone{}, ErrKeyTaken
	case !errors.Is(err, store.ErrNotFound):
		return store.Phone{}, err
	}
	user, _, err := s.Preview(ctx, e.Token)
	if err != nil {
		return store.Phone{}, err
	}
	phone, err := e.Prepare(ctx, s.pins, publicKey)
	if err != nil {
		return phone, err
	}
	earlier, err := s.store.LatestPhones(ctx, user.ID, 1)
	if err != nil {
		return phone, err
	}
	// A later link is a recovery too, or the help desk would be the way round good standing.
	if phone.LinkHash, phone.First = seal.Hash(e.Token), len(earlier) == 0; !phone.First {
		phone.RecoveredAt = store.At(s.now())
	}
	arrival := Arrival(trail, user, phone, e.NewPhone)
	if err = s.store.EnrollPhone(ctx, arrival); err == nil {
		trail.Print(ctx, arrival.Event)
	} else if errors.Is(err, store.ErrConflict) {
		// A link that is still there lost nothing to a race, so the key was the clash.
		if _, _, err = s.Preview(ctx, e.Token); err == nil {
			err = ErrKeyTaken
		}
	}
	return arrival.Phone, err
}

// confirm makes sure that someone who repeats an enrolment with another PIN does
// not come away believing that the new one was set. A user who is shut out gets no tries.
func (s *Service) confirm(ctx context.Context, phone store.Phone, given string) error {
	if _, err := users.Admitted(ctx, s.store, phone.UserID); err != nil {
		return err
	}
	err := s.pins.Check(ctx, phone.ID, given)
	if wrong, ok := errors.AsType[*refusal.Error](err); ok && wrong.Is(pin.ErrWrong) {
		return wrong.Saying("This phone is already enrolled, so enter the PIN that you chose then. %s", wrong.Message)
	}
	return err
}
