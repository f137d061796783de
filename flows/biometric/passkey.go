package biometric

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"strings"

	"github.com/go-webauthn/webauthn/protocol"
	"github.com/go-webauthn/webauthn/webauthn"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const maxPasskeys = 10

var errPasskeysOff = refusal.Invalid("biometric.passkeys_off",
	"Passkeys need Sidekey to have a domain name, such as id.example.com, and this one has none.")

// ErrUnfit means that a new passkey is refused.
var ErrUnfit = refusal.Invalid("biometric.passkey_unfit",
	"That passkey cannot be used. It must be new, made for this site, and check your fingerprint, face, screen lock or its own PIN.")

// PasskeysWorkAt reports whether an issuer with that origin can use passkeys, which need a domain name.
func PasskeysWorkAt(origin string) bool { return relyingPartyID(origin) != "" }

func relyingPartyID(origin string) string {
	u, err := url.Parse(origin)
	if err != nil || protocol.ValidateRPID(strings.ToLower(u.Hostname())) != nil {
		return ""
	}
	return strings.ToLower(u.Hostname())
}

func newRelyingParty(origin string) (*webauthn.WebAuthn, error) {
	host := relyingPartyID(origin)
	if host == "" {
		return nil, nil
	}
	return webauthn.New(&webauthn.Config{
		RPID: host, RPDisplayName: "Sidekey", RPOrigins: []string{origin},
		AuthenticatorSelection: protocol.AuthenticatorSelection{
			ResidentKey: protocol.ResidentKeyRequirementRequired, RequireResidentKey: protocol.ResidentKeyRequired(),
			UserVerification: protocol.VerificationRequired,
		},
	})
}

// holder is a user as the library wants one.
type holder struct {
	store.User
	credentials []webauthn.Credential
}

func (h holder) WebAuthnID() []byte                         { return []byte(h.ID) }
func (h holder) WebAuthnName() string                       { return h.Name }
func (h holder) WebAuthnDisplayName() string                { return cmp.Or(h.DisplayName, h.Name) }
func (h holder) WebAuthnCredentials() []webauthn.Credential { return h.credentials }

func (s *Service) holder(ctx context.Context, user store.User) (holder, error) {
	rows, err := s.store.Passkeys(ctx, user.ID)
	h := holder{user, make([]webauthn.Credential, len(rows))}
	for i := 0; i < len(rows) && err == nil; i++ {
		err = json.Unmarshal([]byte(rows[i].Credential), &h.credentials[i])
	}
	return h, err
}

// requestOptions returns nothing if no passkey could answer.
func (s *Service) requestOptions(ctx context.Context, userID string) (any, *webauthn.SessionData, error) {
	if !s.PasskeysOn() {
		return nil, nil, nil
	}
	options, session, err := s.relyingParty.BeginDiscoverableLogin(webauthn.WithUserVerification(protocol.VerificationRequired))
	if err != nil {
		return nil, nil, err
	}
	if userID != "" {
		h, err := s.holder(ctx, store.User{ID: userID})
		if err != nil || len(h.credentials) == 0 {
			return nil, nil, err
		}
		options.Response.AllowedCredentials = webauthn.Credentials(h.credentials).CredentialDescriptors()
	}
	return options.Response, session, nil
}

// verifyPasskey returns the passkey that answered, or ErrNoMatch.
// The signature counter is ignored: these passkeys are meant to be copied.
func (s *Service) verifyPasskey(ctx context.Context, a Attempt) (key store.Passkey, err error) {
	parsed, err := protocol.ParseCredentialRequestResponseBytes(a.passkey)
	if err != nil || a.Passkey == nil || !s.PasskeysOn() {
		return key, ErrNoMatch
	}
	if key, err = s.store.Passkey(ctx, seal.Hash(string(parsed.RawID))); errors.Is(err, store.ErrNotFound) {
		return key, ErrNoMatch
	} else if err != nil {
		return key, err
	}
	h, err := s.holder(ctx, store.User{ID: key.UserID})
	if err != nil {
		return key, err
	}
	session := *a.Passkey
	session.UserID = h.WebAuthnID()
	if _, err := s.relyingParty.ValidateLogin(h, session, parsed); err != nil {
		return key, ErrNoMatch
	}
	return key, nil
}

// Identify returns the user whose passkey answered a challenge, and the passkey's id.
func (s *Service) Identify(ctx context.Context, purpose string, r Response) (user store.User, passkeyID string, err error) {
	a, err := s.Accept(ctx, purpose, Response{Ticket: r.Ticket, Passkey: r.Passkey})
	if err != nil {
		return user, "", err
	}
	key, err := s.verifyPasskey(ctx, a)
	if errors.Is(err, ErrNoMatch) {
		return user, "", ErrNoMatch.Saying("biometric.passkey_unknown",
			"Sidekey does not know that passkey. Use one that you made in the Sidekey app, under Recovery, or a security key from your enrol link.")
	} else if err != nil {
		return user, "", err
	}
	user, err = s.store.User(ctx, key.UserID)
	return user, key.ID, err
}

// BeginPasskey returns the options for making a passkey.
func (s *Service) BeginPasskey(ctx context.Context, who calls.Caller) (Challenge, error) {
	return s.beginNew(ctx, who.User, who.Phone.ID)
}

// BeginKey returns the options for making a passkey on a security key, and so not on the computer that it is
// plugged into. Only NewKey with the same purpose takes the answer.
func (s *Service) BeginKey(ctx context.Context, user store.User, purpose string) (Challenge, error) {
	return s.beginNew(ctx, user, purpose, webauthn.WithPublicKeyCredentialHints([]protocol.PublicKeyCredentialHints{protocol.PublicKeyCredentialHintSecurityKey}),
		func(o *protocol.PublicKeyCredentialCreationOptions) error {
			o.AuthenticatorSelection.AuthenticatorAttachment = protocol.CrossPlatform
			return nil
		})
}

func (s *Service) beginNew(ctx context.Context, user store.User, purpose string, also ...webauthn.RegistrationOption) (c Challenge, err error) {
	if !s.PasskeysOn() {
		return c, errPasskeysOff
	}
	h, err := s.holder(ctx, user)
	if err != nil {
		return c, err
	}
	if len(h.credentials) >= maxPasskeys {
		return c, refusal.Invalid("biometric.too_many_passkeys",
			"You have %d passkeys, which is the limit. Delete one first.", maxPasskeys)
	}
	also = append(also, webauthn.WithExclusions(webauthn.Credentials(h.credentials).CredentialDescriptors()))
	options, session, err := s.relyingParty.BeginRegistration(h, also...)
	if err != nil {
		return c, err
	}
	c.Passkey = options.Response
	c.Ticket, err = s.issue(session, "new passkey "+purpose, ticketLife)
	return c, err
}

// AddPasskey saves the passkey that was made with BeginPasskey's options.
func (s *Service) AddPasskey(ctx context.Context, who calls.Caller, consent Consent, name string, r Response) error {
	if !s.PasskeysOn() {
		return errPasskeysOff
	}
	name = cmp.Or(strings.TrimSpace(name), who.Phone.Name)
	if err := refusal.CheckText(refusal.Say("biometric.passkey_name", "The passkey's name"), name, 64); err != nil {
		return err
	}
	countsFrom, err := s.admitNew(ctx, who, consent)
	if err != nil {
		return err
	}
	key, err := s.checkNew(ctx, who.User, who.Phone.ID, r)
	if err != nil {
		return err
	}
	key.Name, key.CountsFrom = name, countsFrom
	err = who.Act(ctx, s.trail, audit.PasskeyAdded, "", func(a store.Act) error { return s.store.AddPasskey(ctx, a, key) })
	if errors.Is(err, store.ErrConflict) {
		return ErrUnfit
	}
	return err
}

// NewKey returns, for the caller to save, the passkey that was made with BeginKey's options. No phone has
// vouched for it, so it counts as a third factor only after the standing period.
func (s *Service) NewKey(ctx context.Context, user store.User, purpose string, r Response) (store.Passkey, error) {
	if !s.PasskeysOn() {
		return store.Passkey{}, errPasskeysOff
	}
	key, err := s.checkNew(ctx, user, purpose, r)
	key.Name, key.CountsFrom = "Security key", key.CreatedAt.Add(s.settings.Standing)
	return key, err
}

// checkNew spends the challenge of a new passkey, and returns it with no name.
func (s *Service) checkNew(ctx context.Context, user store.User, purpose string, r Response) (store.Passkey, error) {
	session, err := redeem[webauthn.SessionData](ctx, s, r.Ticket, "new passkey "+purpose)
	if err != nil {
		return store.Passkey{}, err
	}
	parsed, err := protocol.ParseCredentialCreationResponseBytes(r.Passkey)
	if err != nil {
		return store.Passkey{}, ErrUnfit
	}
	credential, err := s.relyingParty.CreateCredential(holder{User: user}, session, parsed)
	if err != nil {
		return store.Passkey{}, ErrUnfit
	}
	stored, err := json.Marshal(credential)
	return store.Passkey{ID: seal.Hash(string(credential.ID)), UserID: user.ID, Credential: string(stored), CreatedAt: store.At(s.now())}, err
}

// DeletePasskey forgets one of the user's passkeys, and ends the sign-ins that it made.
func (s *Service) DeletePasskey(ctx context.Context, who calls.Caller, consent Consent, id string) error {
	if _, err := s.Guard(ctx, who, consent); err != nil {
		return err
	}
	err := who.Act(ctx, s.trail, audit.PasskeyDeleted, "", func(a store.Act) error { return s.store.DeletePasskey(ctx, a, id) })
	if errors.Is(err, store.ErrConflict) {
		return refusal.New("not_found", "biometric.no_such_passkey", "There is no such passkey.")
	}
	return err
}
