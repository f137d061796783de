// Package recovery enrols a new phone with no admin's link: for a user who proves who
// they are, or whose working phone approves it. It is not an API.
//
// Either way there is a request that only the new phone's key can collect. Collecting
// it adds the phone, and revokes the old ones, in one transaction.
package recovery

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/enroll"
	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/flows/pin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	pairingLife = 3 * time.Minute
	// collectFor is how long after its hold a recovery can still be finished.
	collectFor = 7 * 24 * time.Hour
)

// Service runs recoveries.
type Service struct {
	Store      *store.Store
	Now        func() time.Time
	Approvals  *approval.Service
	Trail      audit.Trail
	PINs       *pin.Service
	Biometrics *biometric.Service
	Enrolments *enroll.Service
	Federation *federation.Service
	Policies   Policies
	// NeedsPasskey makes every new phone show a passkey of its user, which no look-alike page can relay.
	NeedsPasskey bool
}

// ErrNoPasskey means that a new phone must show a passkey, and has not.
var ErrNoPasskey = refusal.New("passkey_required", "recovery.no_passkey",
	"A new phone must show one of your passkeys. If you have none, ask your admin for an enrol link.")

// Applicant is the phone that wants to be enrolled.
type Applicant struct {
	enroll.NewPhone
	// PublicKey has been proved by the call's signature.
	PublicKey string `json:"-"`
}

func (a Applicant) event(user store.User, kind string) store.Event {
	return store.Event{Kind: kind, UserID: user.ID, UserName: user.Name, Address: a.Address, Browser: a.Browser, Detail: a.Browser}
}

// secretOf returns what collects an applicant's request. Anyone could work it out, which is safe
// because each caller has proved that it holds the key.
func secretOf(publicKey string) string { return "key " + publicKey }

// kept is what a request holds until it is collected. It is sealed as JSON.
type kept struct {
	Phone store.Phone `json:"phone"`
	// CodeHash is the printed code that it spends. Empty means none.
	CodeHash string          `json:"code_hash,omitempty"`
	Match    biometric.Match `json:"match"`
}

func (s Service) box() seal.Box { return s.Store.Key().Box("recovery") }

// begin saves the request for an applicant. The caller has set what differs between the ways.
func (s Service) begin(ctx context.Context, a Applicant, k kept, n NewPhone, d approval.Draft) (approval.Request, error) {
	plain, err := json.Marshal(k)
	if err != nil {
		return approval.Request{}, err
	}
	d.Ask = approval.Ask{ClientName: "Sidekey", Browser: a.Browser, Address: a.Address, Trust: trust.Demand{Min: 2}}
	n.Name, n.Replace, n.Stolen = k.Phone.Name, a.Replace || a.Stolen, a.Stolen
	d.Details = &details{NewPhone: n, Kept: s.box().SealText(plain, a.PublicKey)}
	r, err := s.Approvals.Begin(ctx, secretOf(a.PublicKey), d)
	if errors.Is(err, store.ErrConflict) {
		err = enroll.ErrKeyTaken
	}
	return r, err
}

// BeginPairing returns the code that a working phone scans to approve the applicant. If the applicant
// shows a passkey, only a phone of that passkey's user can.
func (s Service) BeginPairing(ctx context.Context, a Applicant, shown biometric.Response) (approval.Code, error) {
	if s.NeedsPasskey && !shown.HasPasskey() {
		return approval.Code{}, ErrNoPasskey
	}
	phone, err := a.Prepare(ctx, s.PINs.Hash, a.PublicKey)
	if err != nil {
		return approval.Code{}, err
	}
	k, draft := kept{Phone: phone}, approval.Draft{Way: byPairing, Life: pairingLife}
	if shown.HasPasskey() {
		user, passkeyID, err := s.Biometrics.Identify(ctx, Purpose, shown)
		if err != nil {
			return approval.Code{}, err
		}
		k.Match, draft.UserID = biometric.Match{Passkey: true, PasskeyID: passkeyID}, user.ID
	}
	r, err := s.begin(ctx, a, k, NewPhone{}, draft)
	if err != nil {
		return approval.Code{}, err
	}
	return s.Approvals.NewCode(ctx, r, pairingLife)
}

// The states of a Status.
const (
	Waiting = "waiting"
	Done    = "done"
	Denied  = "denied"
	Expired = "expired"
)

// Status is where an applicant stands.
type Status struct {
	State string
	// ReadyIn is what is left of the hold.
	ReadyIn    time.Duration
	NeedsAdmin bool
	// Stolen means that it locks the account down, or has done so.
	Stolen bool
	// Phone is set once it is Done.
	Phone store.Phone
}

// Advance returns the status of the applicant with that key, and enrols it if nothing
// stands in the way any longer.
func (s Service) Advance(ctx context.Context, publicKey string) (Status, error) {
	r, err := s.Approvals.Collect(ctx, secretOf(publicKey), byProof, byPairing)
	if err != nil && !errors.Is(err, approval.ErrGone) {
		return Status{}, err
	}
	if r.Waiting() {
		asked := detailsOf(r).NewPhone
		wait := Status{State: Waiting, ReadyIn: max(0, asked.ReadyAt.Sub(store.At(s.Now()))), NeedsAdmin: asked.NeedsAdmin, Stolen: asked.Stolen}
		if r.Way == byPairing || wait.ReadyIn > 0 || wait.NeedsAdmin {
			return wait, nil
		}
		if err := s.Approvals.Settle(ctx, &r, approval.Approved); errors.Is(err, approval.ErrGone) {
			return s.Advance(ctx, publicKey) // It was answered just now.
		} else if err != nil {
			return Status{}, err
		}
	}
	if r.State == approval.Approved {
		if err := s.enroll(ctx, r, publicKey); err != nil && !errors.Is(err, store.ErrConflict) {
			return Status{}, err
		}
	}
	switch phone, err := s.Store.PhoneByKey(ctx, publicKey); {
	case err == nil:
		user, err := s.Store.User(ctx, phone.UserID)
		return Status{State: Done, Phone: phone, Stolen: enroll.AfterTheft(user, phone)}, err
	case !errors.Is(err, store.ErrNotFound):
		return Status{}, err
	case r.State == approval.Expired || r.State == "":
		return Status{State: Expired}, nil
	}
	return Status{State: Denied}, nil
}

func (s Service) enroll(ctx context.Context, r approval.Request, publicKey string) error {
	var k kept
	d := detailsOf(r)
	plain, err := s.box().OpenText(d.Kept, publicKey)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(plain, &k); err != nil {
		return err
	}
	user, err := s.Store.User(ctx, r.UserID)
	// The request may be from before a passkey was needed.
	if errors.Is(err, store.ErrNotFound) || s.NeedsPasskey && !k.Match.Passkey {
		return store.ErrConflict
	} else if err != nil {
		return err
	}
	now := store.At(s.Now())
	k.Phone.RecoveredAt = now
	if r.Way == byPairing {
		// It is as trusted as the phone that approved it.
		approver, err := s.Store.Phone(ctx, r.PhoneID)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return err
		}
		k.Phone.RecoveredAt, k.Phone.DoubtedAt = approver.RecoveredAt, approver.DoubtedAt
	}
	arrival, err := enroll.Arrival(ctx, s.Trail, user, k.Phone, enroll.NewPhone{
		Replace: d.NewPhone.Replace, Stolen: d.NewPhone.Stolen, Browser: r.Ask.Browser, Address: r.Ask.Address,
	}, false)
	if err != nil {
		return err
	}
	if err := s.Store.EnrollByRequest(ctx, r.Request, k.Match.Credentials(), k.CodeHash, arrival); err != nil {
		return err
	}
	s.Trail.Print(ctx, arrival.Events()...)
	return s.Biometrics.Learn(ctx, user.ID, k.Match)
}
