// Package biometric keeps users' passkeys and voice profiles, and checks a person
// against them. It is not an API.
package biometric

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"time"

	"github.com/go-webauthn/webauthn/webauthn"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/pin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const ticketLife = 5 * time.Minute

// Why a biometric is refused. No message says how close it came.
var (
	ErrNoMatch = refusal.New("no_match", "biometric.no_match", "That did not match. Try again.")
	ErrGone    = refusal.New("challenge_gone", "biometric.gone", "That check has been used or took too long. Start it again.")
)

// Settings is what the config says.
type Settings struct {
	// Origin is the issuer's. Passkeys are off if its host is no domain name, such as an IP address.
	Origin string
	// Matcher and Recognizer are nil while voice is off.
	Matcher    voice.Matcher
	Recognizer *voice.Recognizer
	// Threshold returns the least score at which a user's voice matches.
	Threshold func(store.User) float64
	// Standing is how long a phone takes to regain good standing.
	Standing time.Duration
}

// Service checks biometrics.
type Service struct {
	store    *store.Store
	now      func() time.Time
	pins     *pin.Service
	trail    audit.Trail
	settings Settings
	box      seal.Box
	// relyingParty is nil while passkeys are off.
	relyingParty *webauthn.WebAuthn
	// listeners bounds the clips that are worked on at once.
	listeners chan struct{}
}

// New returns a Service.
func New(st *store.Store, now func() time.Time, pins *pin.Service, trail audit.Trail, settings Settings) (*Service, error) {
	relyingParty, err := newRelyingParty(settings.Origin)
	return &Service{st, now, pins, trail, settings, st.Key().Box("biometric"), relyingParty, newListeners()}, err
}

// PasskeysOn reports whether passkeys can be used.
func (s *Service) PasskeysOn() bool { return s.relyingParty != nil }

// VoiceOn reports whether the admin has turned voice on.
func (s *Service) VoiceOn() bool { return s.settings.Matcher != nil }

// Challenge is what a person must answer.
type Challenge struct {
	Ticket string `json:"challenge"`
	// Passkey holds WebAuthn options. Nil means that no passkey can answer.
	Passkey any    `json:"passkey,omitempty"`
	Phrase  string `json:"phrase,omitempty"`
}

// posed is what a Challenge's ticket holds.
type posed struct {
	Passkey *webauthn.SessionData `json:"passkey,omitempty"`
	Phrase  string                `json:"phrase,omitempty"`
}

// Response answers a Challenge.
type Response struct {
	Ticket  string          `json:"challenge"`
	Passkey json.RawMessage `json:"passkey"`
	Voice   []byte          `json:"voice"`
}

// HasPasskey reports whether the response holds one.
func (r Response) HasPasskey() bool { return len(r.Passkey) > 0 && string(r.Passkey) != "null" }

// NewChallenge returns a challenge that holds for one purpose. With an empty userID
// it says nothing of any user, and the passkey must be found on the device.
func (s *Service) NewChallenge(ctx context.Context, purpose, userID string) (c Challenge, err error) {
	var p posed
	if c.Passkey, p.Passkey, err = s.requestOptions(ctx, userID); err != nil {
		return c, err
	}
	if s.VoiceOn() {
		c.Phrase = voice.NewPhrase()
		p.Phrase = c.Phrase
	}
	c.Ticket, err = s.issue(p, "challenge "+purpose, ticketLife)
	return c, err
}

// once is a ticket's content, with what makes it spendable.
type once[T any] struct {
	ID      string       `json:"id"`
	Expires store.Millis `json:"expires"`
	Value   T            `json:"value"`
}

func (s *Service) issue(value any, purpose string, life time.Duration) (string, error) {
	expires := s.now().Add(life)
	return s.box.Ticket(once[any]{rand.Text(), store.At(expires), value}, purpose, expires)
}

// redeem returns a ticket's value, the first time. After that it fails with ErrGone.
func redeem[T any](ctx context.Context, s *Service, ticket, purpose string) (T, error) {
	var content once[T]
	if !s.box.OpenTicket(ticket, purpose, s.now(), &content) {
		return content.Value, ErrGone
	}
	err := s.store.Spend(ctx, "biometric "+content.ID, content.Expires)
	if errors.Is(err, store.ErrConflict) {
		err = ErrGone
	}
	return content.Value, err
}

// Attempt is a response whose challenge is spent, ready to compare.
type Attempt struct {
	posed
	passkey json.RawMessage
	clip    voice.Clip
}

// TriesVoice reports whether the attempt holds a recording.
func (a Attempt) TriesVoice() bool { return a.clip != nil }

// Accept spends a response's challenge. What it refuses depends on no user, and a
// recording that is unfit leaves the challenge unused.
func (s *Service) Accept(ctx context.Context, purpose string, r Response) (a Attempt, err error) {
	if r.HasPasskey() {
		a.passkey = r.Passkey
	}
	switch {
	case a.passkey == nil && len(r.Voice) == 0:
		return a, refusal.Invalid("biometric.no_response", "Answer the challenge with a passkey or a recording.")
	case len(r.Voice) > 0:
		if a.clip, err = s.readClip(r.Voice); err != nil {
			return a, err
		}
	}
	a.posed, err = redeem[posed](ctx, s, r.Ticket, "challenge "+purpose)
	return a, err
}

// Match says which biometrics were a user's. It is sealed as JSON.
type Match struct {
	Passkey bool `json:"passkey,omitempty"`
	Voice   bool `json:"voice,omitempty"`
	// PasskeyID is the passkey that matched.
	PasskeyID string `json:"passkey_id,omitempty"`
	// Counts means that one of them is old enough to be a third factor.
	Counts bool `json:"counts,omitempty"`
	// Heard is the voice, if the match was confident.
	Heard voice.Vector `json:"heard,omitempty"`
}

// Credentials returns what matched.
func (m Match) Credentials() (list []store.Credential) {
	if m.PasskeyID != "" {
		list = append(list, store.Credential{Kind: store.ByPasskey, ID: m.PasskeyID})
	}
	if m.Voice {
		list = append(list, store.Credential{Kind: store.ByVoice})
	}
	return list
}

// Compare does the same work whether or not the user exists or has enrolled anything.
func (s *Service) Compare(ctx context.Context, user store.User, a Attempt) (m Match, err error) {
	now := store.At(s.now())
	if a.passkey != nil {
		key, err := s.verifyPasskey(ctx, a)
		if err != nil && !errors.Is(err, ErrNoMatch) {
			return m, err
		}
		if err == nil && key.UserID == user.ID {
			m.Passkey, m.PasskeyID, m.Counts = true, key.ID, now >= key.CountsFrom
		}
	}
	if a.clip != nil {
		err = s.compareVoice(ctx, user, a, &m)
	}
	return m, err
}
