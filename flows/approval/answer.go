package approval

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// Why an approval is refused.
var (
	ErrPINRequired = refusal.New("pin_required", "approval.pin_required", "This request needs your PIN.")
	ErrChanged     = refusal.New("prompt_changed", "approval.changed", "The request is not what the screen showed. Open it again.")
)

// Question is a request as the phone gets it.
type Question struct {
	ID        string `json:"id"`
	Kind      string `json:"kind"`
	ExpiresIn int    `json:"expires_in"`
	// Prompt is all that the screen shows. It is JSON in a string so that both
	// sides hash the same bytes, with no canonical form to agree on.
	Prompt string `json:"prompt"`
}

// Prompt is what the screen shows of every kind of request. docs/phone-api.md describes each member.
type Prompt struct {
	ID           string       `json:"id"`
	Kind         string       `json:"kind"`
	User         string       `json:"user"`
	Client       promptClient `json:"client"`
	Device       bool         `json:"device"`
	Browser      string       `json:"browser"`
	Address      string       `json:"address"`
	Place        string       `json:"place,omitempty"`
	OtherNetwork bool         `json:"other_network"`
	SameBrowser  bool         `json:"same_browser"`
	Shares       []string     `json:"shares"`
	PIN          string       `json:"pin"`
	Remembered   bool         `json:"remembered"`
	Pushed       bool         `json:"pushed"`
	Number       bool         `json:"number"`
	Message      string       `json:"message,omitempty"`
	Biometric    string       `json:"biometric"`
}

type promptClient struct {
	Name   string `json:"name"`
	Origin string `json:"origin"`
}

func (s *Service) question(ctx context.Context, r Request, who calls.Caller) (_ Question, err error) {
	p := Prompt{
		ID: r.ID, Kind: r.Kind, User: who.User.Name, Client: promptClient{r.Ask.ClientName, r.Ask.ClientOrigin},
		Browser: r.Ask.Browser, Address: r.Ask.Address, Message: r.Ask.Message, Shares: []string{}, PIN: "none",
		// A place says where the computer is, so only one that is in none deserves the warning.
		Place: r.Ask.Place, OtherNetwork: r.Outcome.OtherNetwork && (r.Ask.Place == "" || r.Ask.SameNetwork),
		SameBrowser: r.Outcome.SameBrowser, Pushed: r.Outcome.Pushed, Number: r.needsNumber(),
	}
	switch withoutPIN := s.evidence(r, trust.Evidence{}).Level(); {
	case r.Ask.Trust.Needed() > withoutPIN:
		p.PIN = "required"
	case r.Ask.Trust.Offered() > withoutPIN:
		p.PIN = "offered"
	}
	if p.Biometric, err = s.askBiometric(ctx, r, who.Phone); err != nil {
		return Question{}, err
	}
	var own any
	if r.kind.Show != nil {
		own = r.kind.Show(r, who, &p)
	}
	text, err := joinJSON(p, own)
	return Question{ID: r.ID, Kind: r.Kind, ExpiresIn: int(s.Left(r).Seconds()), Prompt: text}, err
}

// Questions returns the requests that wait for this phone's answer.
func (s *Service) Questions(ctx context.Context, who calls.Caller) ([]Question, error) {
	waiting, err := s.allWaitingFor(ctx, who)
	questions := make([]Question, len(waiting))
	for i := 0; i < len(waiting) && err == nil; i++ {
		questions[i], err = s.question(ctx, waiting[i].seenBy(who), who)
	}
	return questions, err
}

func (s *Service) allWaitingFor(ctx context.Context, who calls.Caller) (list []Request, err error) {
	rows, err := s.store.WaitingRequests(ctx, who.Phone, store.At(s.now()))
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		if r, err := s.decode(row, nil); err == nil && r.Waiting() {
			list = append(list, r)
		} else if err != nil && !errors.Is(err, ErrGone) {
			return nil, err
		}
	}
	return list, nil
}

// waitingFor returns a request that this phone may answer, as the phone sees it.
func (s *Service) waitingFor(ctx context.Context, who calls.Caller, id string) (Request, error) {
	r, err := s.Load(ctx, id)
	switch {
	case err != nil:
		return r, err
	case r.State == Claimed && r.PhoneID == who.Phone.ID, r.State == Pending && r.PushTo == who.User.ID:
		return r.seenBy(who), nil
	}
	return Request{}, ErrGone
}

// seenBy fills in, for a pushed request, what a claim would have. The answer then
// claims the request in the same step, so the first of a user's phones wins.
func (r Request) seenBy(who calls.Caller) Request {
	if r.State == Pending {
		r.UserID, r.PhoneID, r.Outcome.Pushed = who.User.ID, who.Phone.ID, true
		r.Outcome.OtherNetwork = !r.kind.Remote && !sameNetwork(r.Ask.Address, who.Address)
	}
	return r
}

// Answer is a phone's approval.
type Answer struct {
	// Shown is the hash of the Question's Prompt.
	Shown string `json:"shown"`
	// PIN is checked and counted whenever it is not empty.
	PIN         string `json:"pin"`
	OwnComputer bool   `json:"own_computer"`
	// Number is what the page shows, for a request that was pushed from one.
	Number string `json:"number"`
	// Values fills in the fields that the prompt showed.
	Values map[string]string `json:"values"`
	// Biometric is a proof that a passkey or voice matched. It may be empty.
	Biometric string `json:"biometric"`
	// Secrets is as in Scan.
	Secrets []string `json:"-"`

	raw []byte
}

// UnmarshalJSON also keeps the text, for Decode.
func (a *Answer) UnmarshalJSON(text []byte) error {
	type members Answer
	a.raw = bytes.Clone(text)
	return json.Unmarshal(text, (*members)(a))
}

// Decode reads the members that only one kind's answers have into a struct.
func (a Answer) Decode(own any) error {
	if a.raw != nil && json.Unmarshal(a.raw, own) != nil {
		return refusal.ErrBody
	}
	return nil
}

// Approve records the phone's approval, if it proves enough. Otherwise the request
// goes on waiting. It fails with ErrGone if the request has expired or was answered.
func (s *Service) Approve(ctx context.Context, who calls.Caller, id string, a Answer) error {
	r, err := s.waitingFor(ctx, who, id)
	if err != nil {
		return err
	}
	q, err := s.question(ctx, r, who)
	if err != nil {
		return err
	}
	if a.Shown != seal.Hash(q.Prompt) {
		return ErrChanged
	}
	if a.PIN != "" {
		if err := s.PINs.Check(ctx, who.Phone.ID, a.PIN); err != nil {
			return err
		}
	}
	if r.Ask.SameNetwork && r.Outcome.OtherNetwork {
		return s.Refuse(ctx, r, who.User, audit.OtherNetwork, ErrOtherNetwork)
	}
	if r.needsNumber() {
		if err := s.matchNumber(ctx, who, r, a.Number); err != nil {
			return err
		}
	}
	r.Outcome.OwnComputer, r.Outcome.SameBrowser = a.OwnComputer, r.Outcome.SameBrowser || r.begunBy(a.Secrets)
	r.Outcome.UserName = who.User.Name
	r.Outcome.Evidence = s.evidence(r, trust.Evidence{OtherChannel: !r.Outcome.SameBrowser, PIN: a.PIN != ""})
	if a.PIN == "" && r.Outcome.Evidence.Level() < r.Ask.Trust.Needed() {
		return ErrPINRequired
	}
	if err := s.enclose(ctx, who, &r, a); err != nil {
		return err
	}
	// The proof comes last, so that a mistake in the rest does not spend it.
	shown, err := s.thirdFactor(ctx, who, &r, a.Biometric)
	if err != nil {
		return err
	}
	if err := s.Accept(ctx, &r); err != nil {
		return err
	}
	return shown.Learn(ctx)
}

func (s *Service) enclose(ctx context.Context, who calls.Caller, r *Request, a Answer) error {
	if len(a.Values) > 0 && !r.kind.TakesValues {
		name := slices.Min(slices.Collect(maps.Keys(a.Values)))
		return refusal.New("bad_value", "approval.no_fields", "The request has no field named %.64q.", name).With("field", name)
	}
	if r.kind.Enclose == nil {
		return nil
	}
	return r.kind.Enclose(ctx, who, r, a)
}
