package approval

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/pin"
	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// collectWithin is how long an approval waits to be collected. It is short, since
// the next person at a kiosk must not find one lying about.
const collectWithin = time.Minute

// ErrGone means that a request can no longer be answered or collected.
var ErrGone = refusal.New("request_gone", "approval.gone", "This request has expired or has already been answered.")

// Parts is what a Service works with.
type Parts struct {
	PINs       *pin.Service
	Biometrics Biometrics
	Trail      audit.Trail
	// RateLimits is false for a load test, in which a user can be sent any number of pushes,
	// and one address can fill the room.
	RateLimits bool
	// Room is how many places strangers' requests can take. Zero means the default.
	Room int
}

// Service runs requests.
type Service struct {
	Parts
	store      *store.Store
	now        func() time.Time
	kinds      map[string]*Kind
	answers    seal.Box
	codec      qr.Codec
	shortCodes seal.MAC
	pageCodes  seal.MAC
	watchers   watchers
	tally      tally
}

// New returns a Service that has no kinds yet.
func New(st *store.Store, now func() time.Time, parts Parts) *Service {
	return &Service{
		Parts: parts, store: st, now: now, kinds: map[string]*Kind{},
		answers: st.Key().Box("answer"), codec: qr.NewCodec(st.Key()), shortCodes: st.Key().MAC("short code"),
		pageCodes: st.Key().MAC("page code"),
	}
}

// Draft describes a request to begin.
type Draft struct {
	// Way names a registered Kind.
	Way      string
	ClientID string
	// UserID is the only user who may answer. Empty means anyone.
	UserID string
	// PushTo is the user whose phones are asked. Empty means that a phone must scan.
	PushTo string
	Life   time.Duration
	Ask    Ask
	// Details has the type that the kind's Details returns.
	Details any
}

// Begin saves a pending request, which only secret can collect; seal.NewToken makes one.
// It fails with ErrNoRoom or ErrTooManyPushes, and saves nothing, if it is past a limit, or
// with ErrUnreachable if no phone that would get it can reach its level.
func (s *Service) Begin(ctx context.Context, secret string, d Draft) (r Request, err error) {
	kind := s.kinds[d.Way]
	if kind == nil {
		return r, fmt.Errorf("no kind of request is registered for the way %q", d.Way)
	}
	if kind.MatchNumber && d.PushTo != "" {
		if d.Ask.Number, err = newNumber(); err != nil {
			return r, err
		}
	}
	now := store.At(s.now())
	r = Request{Ask: d.Ask, Details: d.Details, kind: kind, secret: secret, Request: store.Request{
		ID: seal.NewIDAt(now.Time()), Kind: kind.Name, Way: d.Way, State: Pending, ClientID: d.ClientID,
		UserID: d.UserID, PushTo: d.PushTo, Source: sourceOf(kind, d.Ask), CollectorHash: seal.Hash(secret),
		Answer: "{}", CreatedAt: now, ExpiresAt: now.Add(d.Life),
	}}
	if err := r.encodeAsk(kind.Rotates); err != nil {
		return Request{}, err
	}
	if err := s.makeRoom(ctx, r.Request); err != nil {
		return Request{}, err
	}
	if d.PushTo != "" {
		if err := s.reachable(ctx, d); err != nil {
			return Request{}, err
		}
		if err := s.countPush(ctx, r); err != nil {
			return Request{}, err
		}
		defer s.wakeUsers(r.Request)
	}
	if kind.Rotates {
		_, first := s.shortOfTurn(r, 0)
		if err := s.store.AddRequest(ctx, r.Request, first); !errors.Is(err, store.ErrCodeTaken) {
			return r, err
		}
		if err := r.encodeAsk(false); err != nil {
			return Request{}, err
		}
	}
	return r, s.store.AddRequest(ctx, r.Request)
}

// Accept approves a waiting request on the evidence in its Outcome, which the caller has judged.
// A feature calls it for an answer that no phone gave, such as a passkey on the sign-in page.
func (s *Service) Accept(ctx context.Context, r *Request) error {
	if !r.Waiting() {
		return ErrGone
	}
	r.Outcome.At = store.At(s.now())
	if e := r.Outcome.Evidence; e.Upstream != "" {
		r.Outcome.Credentials = append(r.Outcome.Credentials, store.Credential{Kind: store.ByUpstream, ID: e.Upstream, At: e.At})
	}
	if until := r.Outcome.At.Add(collectWithin); !r.kind.Patient || until > r.ExpiresAt {
		r.ExpiresAt = until
	}
	if err := s.move(ctx, r, Approved); err != nil {
		return err
	}
	return s.refundPush(ctx, *r)
}

// AcceptBy is Accept for an answer that spends something, on a pending request of a page. save stores the
// approved request in the same transaction as that, or fails with store.ErrConflict.
func (s *Service) AcceptBy(r *Request, save func(store.Request) error) error {
	if r.State != Pending {
		return ErrGone
	}
	r.Outcome.At = store.At(s.now())
	r.ExpiresAt = r.Outcome.At.Add(collectWithin)
	return s.moveBy(r, Approved, save)
}

// Reject denies a request that waits, or one that is approved and not yet collected.
func (s *Service) Reject(ctx context.Context, r *Request, reason Reason) error {
	if !r.Waiting() && r.State != Approved {
		return ErrGone
	}
	r.Outcome.Reason = reason
	return s.move(ctx, r, Denied)
}

// Cancel denies a waiting request on behalf of its requester.
func (s *Service) Cancel(ctx context.Context, r Request) error {
	if !r.Waiting() {
		return ErrGone
	}
	return s.Reject(ctx, &r, Cancelled)
}

// Settle approves or denies with no evidence a pending request whose kind has a Veto, as an admin
// or the end of a waiting period does. The events are saved in the same transaction.
func (s *Service) Settle(ctx context.Context, r *Request, to State, events ...store.Event) error {
	if r.State != Pending || r.kind.Veto == nil {
		return ErrGone
	}
	r.Outcome.At = store.At(s.now())
	return s.move(ctx, r, to, events...)
}

// Consume spends an approval, once, and saves the events with that. It fails with ErrGone if r is not
// approved, or if its user, phone or biometric has been shut out since. A kind whose approval yields
// a row, such as a session, has a store method that saves the row in the same transaction instead.
func (s *Service) Consume(ctx context.Context, r Request, events ...store.Event) error {
	return orGone(s.store.Consume(ctx, r.Request, r.Outcome.Credentials, store.At(s.now()), events...))
}

// Left returns how long a waiting request can still be answered, which is never zero.
func (s *Service) Left(r Request) time.Duration {
	return max(time.Millisecond, r.ExpiresAt.Sub(store.At(s.now())))
}

// TooSoon records a poll, and reports whether it followed the last within interval.
func (s *Service) TooSoon(ctx context.Context, r Request, interval time.Duration) (bool, error) {
	now := store.At(s.now())
	err := s.store.PollRequest(ctx, r.ID, now.Add(-interval), now)
	if errors.Is(err, store.ErrConflict) {
		return true, nil
	}
	return false, err
}

// Seal encrypts what an approval gives its requester, for Request.Enclosed or Outcome.Code. Unseal
// opens it only for the same recipient.
func (s *Service) Seal(plain []byte, recipient string) string {
	return s.answers.SealText(plain, recipient)
}

// Unseal opens what Seal returned.
func (s *Service) Unseal(sealed, recipient string) ([]byte, error) {
	return s.answers.OpenText(sealed, recipient)
}

// orGone returns ErrGone for a request that is missing or has moved on.
func orGone(err error) error {
	if errors.Is(err, store.ErrNotFound) || errors.Is(err, store.ErrConflict) {
		return ErrGone
	}
	return err
}

// move saves r in a new state. It fails with ErrGone if the stored request has
// left the state in which r was read, so of two racing callers exactly one wins.
func (s *Service) move(ctx context.Context, r *Request, to State, events ...store.Event) error {
	from, now := r.State, store.At(s.now())
	var tell []store.Delivery
	if r.Ask.Ping {
		tell = []store.Delivery{{
			ID: seal.NewID(), Kind: store.Ping, Recipient: r.ClientID, UserID: r.UserID, About: r.ID,
			DueAt: now, ExpiresAt: r.ExpiresAt.Add(collectWithin),
		}}
	}
	return s.moveBy(r, to, func(row store.Request) error { return s.store.MoveRequest(ctx, row, from, now, tell, events...) })
}

func (s *Service) moveBy(r *Request, to State, save func(store.Request) error) error {
	outcome, err := json.Marshal(r.Outcome)
	if err != nil {
		return err
	}
	r.State, r.Answer = to, string(outcome)
	if err := save(r.Request); err != nil {
		return orGone(err)
	}
	s.watchers.wakeFor(r.ID, &r.Request)
	s.wakeUsers(r.Request)
	return nil
}
