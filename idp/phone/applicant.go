package phone

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

// An Applicant is a key that asks to become a phone with no enrol link. It is good for one
// attempt. Save it as JSON first: if a reply is lost, only this key can learn the outcome.
type Applicant struct {
	// HTTPClient is as [Phone.HTTPClient], and becomes that.
	HTTPClient *http.Client

	self Phone
}

// NewApplicant makes a key. It calls nothing.
func NewApplicant(issuer string) (*Applicant, error) {
	a := &Applicant{}
	a.self.issuer = strings.TrimRight(strings.TrimSpace(issuer), "/")
	if err := checkIssuer(a.self.issuer); err != nil {
		return nil, err
	}
	var err error
	a.self.key, err = newKey()
	return a, err
}

// Issuer returns the URL of the server that it applies to.
func (a *Applicant) Issuer() string { return a.self.issuer }

// String keeps the key out of logs.
func (a *Applicant) String() string { return "applicant at " + a.self.issuer }

// MarshalJSON returns the applicant's state, which holds its private key.
func (a *Applicant) MarshalJSON() ([]byte, error) {
	return json.Marshal(state{Version: stateVersion, Issuer: a.self.issuer, Key: jose.JSONWebKey{Key: a.self.key}, Applicant: true})
}

// UnmarshalJSON restores an applicant from its state. It refuses an enrolled phone's.
func (a *Applicant) UnmarshalJSON(data []byte) error {
	s, key, err := parseState(data)
	if err != nil {
		return err
	} else if !s.Applicant {
		return errors.New("the state is that of an enrolled phone")
	}
	a.self.issuer, a.self.key = s.Issuer, key
	return nil
}

// A Recovery is a claim to be a user, by the printed code or else by biometrics. A server may want
// a passkey along with either.
type Recovery struct {
	// User is a name or an e-mail address.
	User string
	Code string
	// Upstream is a proof from [Vouch], in place of User and the old PIN. It may be empty.
	Upstream string
	Biometrics
	// NewPIN is the new phone's PIN. Empty keeps the old one, which after a theft is unwise.
	NewPIN string
}

// Status is where an applicant stands.
type Status struct {
	// State is "waiting", "done", "denied" or "expired".
	State string `json:"state"`
	// ReadyIn is the seconds that are left of a hold.
	ReadyIn    int  `json:"ready_in"`
	NeedsAdmin bool `json:"needs_admin"`
	// Stolen means that the old phone was reported stolen, so that a recovery that is done has locked the account down.
	Stolen bool `json:"stolen,omitempty"`
	// QRPayload and UserCode come from Pair, for a working phone to scan or type.
	QRPayload string `json:"qr_payload,omitempty"`
	UserCode  string `json:"user_code,omitempty"`
	// Phone is the enrolled phone, once State is "done". Save it as JSON.
	Phone *Phone `json:"-"`
}

type application struct {
	User     string `json:"user,omitempty"`
	Code     string `json:"code,omitempty"`
	Upstream string `json:"upstream,omitempty"`
	Name     string `json:"name"`
	PIN      string `json:"pin"`
	Replace  bool   `json:"replace"`
	Stolen   bool   `json:"stolen,omitempty"`
	NewPIN   string `json:"new_pin,omitempty"`
	response
}

func (o Options) application() application {
	return application{Name: o.name(), PIN: o.PIN, Replace: o.Replace, Stolen: o.Stolen}
}

// Recover proves who the user is. opts.PIN must be the PIN that they had, unless r.Upstream
// stands in for it. It becomes the new phone's, unless r.NewPIN is set.
// Every mismatch is "recovery_failed". Repeating a call that succeeded returns its status.
func (a *Applicant) Recover(ctx context.Context, r Recovery, opts Options) (_ Status, err error) {
	body := opts.application()
	body.User, body.Code, body.Upstream, body.NewPIN = r.User, r.Code, r.Upstream, r.NewPIN
	if r.Code == "" || r.Passkey != nil {
		if body.response, err = a.caller(opts).respond(ctx, "/recovery/challenge", r.Biometrics); err != nil {
			return Status{}, err
		}
	}
	return a.ask(ctx, "/recovery", body, opts)
}

// Pair asks for a code that one of the user's working phones can approve.
func (a *Applicant) Pair(ctx context.Context, opts Options) (Status, error) {
	return a.ask(ctx, "/recovery/pairing", opts.application(), opts)
}

// PairWithPasskey is Pair for a server that wants each new phone to show one of its user's passkeys.
// Pair fails there with "passkey_required".
func (a *Applicant) PairWithPasskey(ctx context.Context, passkey PasskeyFunc, opts Options) (_ Status, err error) {
	body := opts.application()
	if body.response, err = a.caller(opts).respond(ctx, "/recovery/challenge", Biometrics{Passkey: passkey}); err != nil {
		return Status{}, err
	}
	return a.ask(ctx, "/recovery/pairing", body, opts)
}

// Status asks again. The first call after the wait has ended enrols the phone.
func (a *Applicant) Status(ctx context.Context) (Status, error) {
	return a.ask(ctx, "/recovery/status", struct{}{}, Options{})
}

func (a *Applicant) caller(opts Options) *Phone {
	a.HTTPClient = cmp.Or(opts.HTTPClient, a.HTTPClient)
	a.self.HTTPClient = a.HTTPClient
	return &a.self
}

func (a *Applicant) ask(ctx context.Context, route string, body any, opts Options) (Status, error) {
	var reply struct {
		Status
		Account Account `json:"account"`
	}
	p := a.caller(opts)
	if err := p.call(ctx, http.MethodPost, route, body, &reply); err != nil {
		return Status{}, err
	}
	if reply.State == "done" {
		if reply.Account.Phone.ID == "" {
			return Status{}, p.notSidekey("a reply with no phone in it")
		}
		reply.Phone = &Phone{HTTPClient: p.HTTPClient, issuer: p.issuer, id: reply.Account.Phone.ID, key: p.key}
	}
	return reply.Status, nil
}
