// Package approval is the request that a phone answers. It is not an API.
//
//	pending ──► claimed ──► approved ──► consumed
//	   └───────────┴──► denied
//
// A requester begins a request and keeps a secret. A phone claims the request by scanning its code,
// and approves or denies it. The requester then collects the result with its secret, once. The answer
// to a push claims and answers in one step. A request that is neither denied nor consumed in time
// has expired.
//
// What a request is for, and what its approval yields, is up to its Kind.
package approval

import (
	"encoding/json"

	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// State is where a request stands.
type State = store.State

// The states of a request.
const (
	Pending  = store.Pending
	Claimed  = store.Claimed
	Approved = store.Approved
	Denied   = store.Denied
	Consumed = store.Consumed
	Expired  = store.Expired
)

// Nobody as the user of a request lets no phone answer. It stands for a hint that
// names no user, so that the page does not reveal who exists.
const Nobody = "-"

// Ask is what every kind of request says of itself: who asks, from where, and for how much proof.
// It is stored as JSON.
type Ask struct {
	ClientName   string `json:"client_name"`
	ClientOrigin string `json:"client_origin,omitempty"`
	Browser      string `json:"browser"`
	Address      string `json:"address"`
	// Place is the admin's name for the network of Address. Empty means that it has none.
	Place string `json:"place,omitempty"`
	// Message is the requester's own words to the user.
	Message string       `json:"message,omitempty"`
	Trust   trust.Demand `json:"trust"`
	// SameNetwork refuses a phone that is not on the network of Address.
	SameNetwork bool `json:"same_network,omitempty"`
	// Groups admits only their members. Empty admits every user.
	Groups []string `json:"groups,omitempty"`
	// Number is what the requester shows and the phone must repeat. Begin sets it. Empty means none.
	Number string `json:"number,omitempty"`
	// Ping means that the client is told when the request is answered.
	Ping bool `json:"ping,omitempty"`
	// FirstCode means that the short code of the first turn was saved with the request. Begin sets it.
	FirstCode bool `json:"first_code,omitempty"`
}

// Reason says why a request was denied.
type Reason string

// The reasons for a denial. A kind may have further ones.
const (
	Refused     Reason = "refused"
	NotMe       Reason = "not_me"
	Cancelled   Reason = "cancelled"
	NotAllowed  Reason = "not_allowed"
	WrongNumber Reason = "wrong_number"
	Unmet       Reason = "unmet"
)

// Outcome is what is known of the phone and its answer. It is stored as JSON.
type Outcome struct {
	OtherNetwork bool           `json:"other_network,omitempty"`
	SameBrowser  bool           `json:"same_browser,omitempty"`
	Evidence     trust.Evidence `json:"evidence,omitzero"`
	// Credentials gave the evidence, apart from the phone.
	Credentials []store.Credential `json:"credentials,omitempty"`
	// UserName is the name of the user whose phone approved, for the audit trail. Empty means that it is not known.
	UserName string `json:"user_name,omitempty"`
	// OwnComputer means that the user said so on the phone.
	OwnComputer bool         `json:"own_computer,omitempty"`
	At          store.Millis `json:"at,omitempty"`
	Reason      Reason       `json:"reason,omitempty"`
	// Pushed means that the phone answered a push, and scanned nothing.
	Pushed bool `json:"pushed,omitempty"`
	// Code is a sealed code that the requester may read before it collects. Empty means none.
	Code string `json:"code,omitempty"`
	// Yield is the id of what the request turned into. It is empty until the request is consumed.
	Yield string `json:"grant,omitempty"`
}

// Request is a stored request, decoded. Its State is as of the time it was read.
type Request struct {
	store.Request
	Ask     Ask
	Outcome Outcome
	// Details has the type that the kind's Details returns. It is nil for a kind that has none.
	Details any

	kind *Kind
	// secret is empty unless the request came from Begin or Collect.
	secret string
}

// Derive returns a further secret for r's requester, which no copy of the database gives away, even with
// the keys. r must come from Begin or Collect.
func (r Request) Derive(by seal.MAC, purpose string) string {
	if r.secret == "" {
		panic("approval: the request was loaded without its secret")
	}
	return by.Text(purpose + " " + r.secret)
}

func (r *Request) encodeAsk(firstCode bool) (err error) {
	r.Ask.FirstCode = firstCode
	r.Request.Ask, err = joinJSON(r.Ask, r.Details)
	return err
}

// Waiting reports whether an answer may still come.
func (r Request) Waiting() bool { return r.State == Pending || r.State == Claimed }

// Yielding returns the row to save when r is consumed and turns into the thing with that id.
func (r Request) Yielding(id string) (store.Request, error) {
	r.Outcome.Yield = id
	outcome, err := json.Marshal(r.Outcome)
	r.Answer = string(outcome)
	return r.Request, err
}

// Event returns an event for the audit trail that says where r came from.
func (r Request) Event(kind string) store.Event {
	return store.Event{Kind: kind, ClientID: r.ClientID, Address: r.Ask.Address, Browser: r.Ask.Browser, Detail: r.Ask.Browser}
}

// joinJSON writes two structs as one JSON object. The second may be nil.
func joinJSON(common, own any) (string, error) {
	head, err := json.Marshal(common)
	if err != nil || own == nil {
		return string(head), err
	}
	tail, err := json.Marshal(own)
	if err != nil || string(tail) == "{}" {
		return string(head), err
	}
	return string(head[:len(head)-1]) + "," + string(tail[1:]), nil
}
