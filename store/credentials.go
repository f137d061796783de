package store

import (
	"context"
	"errors"
	"fmt"

	"gorm.io/gorm"
)

// The kinds of Credential.
const (
	ByPasskey = "passkey"
	ByVoice   = "voice"
	// ByAuthenticator is the user's own step-up secret, as an authenticator app holds it.
	ByAuthenticator = "authenticator"
	ByUpstream      = "upstream"
)

// Credential is something other than a phone by which a user was recognised. What it
// approved cannot be collected once it is deleted, and the sessions that it made end.
type Credential struct {
	Kind string `json:"kind"`
	// ID is the passkey's or the upstream's. A user has one of each other kind.
	ID string `json:"id,omitempty"`
	// At is when an upstream vouched for the user. A lockdown after that voids it.
	At Millis `json:"at,omitempty"`
}

// sessionCredential records that a credential made a session. A passkey's row with no id is
// from an earlier release, and stands for any of the user's.
type sessionCredential struct {
	SessionID    string `gorm:"primaryKey"`
	Kind         string `gorm:"primaryKey"`
	CredentialID string `gorm:"primaryKey"`
}

var newSessionCredential = insertionOf[sessionCredential]()

// mustHold returns steps that fail with ErrConflict unless the user still has each of the credentials.
func mustHold(userID string, credentials []Credential) (steps []step) {
	for _, c := range credentials {
		var held step
		switch c.Kind {
		case ByPasskey:
			held = must("SELECT 1 FROM passkeys WHERE user_id = $1 AND id = $2", userID, c.ID)
		case ByVoice:
			held = must("SELECT 1 FROM voices WHERE user_id = $1", userID)
		case ByAuthenticator:
			held = must("SELECT 1 FROM otp_secrets WHERE user_id = $1 AND phone_id = ''", userID)
		case ByUpstream:
			held = must(`SELECT 1 FROM identities JOIN users ON users.id = user_id
				WHERE user_id = $1 AND upstream_id = $2 AND locked_down_at <= $3`, userID, c.ID, c.At)
		default:
			held = must("SELECT 1 WHERE FALSE").or(fmt.Errorf("unknown kind of credential %q", c.Kind))
		}
		steps = append(steps, held)
	}
	return steps
}

// endSessionsBy ends the sessions that a credential made. One with no ID stands for all of its kind.
func endSessionsBy(tx *gorm.DB, now Millis, userID string, c Credential) error {
	made := tx.Model(&sessionCredential{}).Select("1").Where("session_id = sessions.id AND kind = ?", c.Kind)
	if c.ID != "" {
		made = made.Where("credential_id IN (?, '')", c.ID)
	}
	return endSessions(tx, now, "user_id = ? AND EXISTS (?)", userID, made)
}

// ErrRevoked means that the phone which asked for a change was revoked before it was made.
var ErrRevoked = errors.New("the phone is revoked")

// Act is a change that a phone makes to its user's account, as Event describes it.
type Act struct {
	PhoneID string
	Event   Event
}

// check returns a step that fails with ErrRevoked unless the phone is still enrolled. A call is verified
// well before it writes, so without this one that was under way could outlive a lockdown.
func (a Act) check() step {
	return must("SELECT 1 FROM phones WHERE id = $1 AND revoked_at = 0", a.PhoneID).or(ErrRevoked)
}

// act saves a change and its event together, or fails with ErrRevoked.
func (s *Store) act(ctx context.Context, a Act, apply func(tx *gorm.DB) error) error {
	return s.audited(ctx, on(a.Event.UserID), []Event{a.Event}, func(tx *gorm.DB) error {
		if err := runSteps(tx, a.check()); err != nil {
			return err
		}
		return apply(tx)
	})
}

// AddAct saves an act that changes nothing else, such as showing a secret, or fails with ErrRevoked.
func (s *Store) AddAct(ctx context.Context, a Act) error {
	return s.act(ctx, a, func(*gorm.DB) error { return nil })
}
