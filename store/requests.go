package store

import (
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"
)

// State is where a request stands.
type State string

// The states of a request. Expired is never stored: it follows from the time.
const (
	Pending  State = "pending"
	Claimed  State = "claimed"
	Approved State = "approved"
	Denied   State = "denied"
	Consumed State = "consumed"
	Expired  State = "expired"
)

// Request is something that a phone answers.
type Request struct {
	ID string
	// Kind is what is asked, and Way is how the result is collected.
	Kind     string
	Way      string
	State    State
	ClientID string
	// CollectorHash is the hash of the secret that collects the result: a cookie or a device code.
	CollectorHash string
	// UserID is the only user who may answer. Empty means anyone, until a phone claims it.
	UserID  string
	PhoneID string
	// PushTo is the user whose phones are asked with no scan. Empty means nobody.
	PushTo string
	// Source is the network of a caller who proved nothing to begin it. Empty means that they did.
	Source string
	// Ask and Answer are JSON that belongs to the flow.
	Ask    string
	Answer string
	// Enclosed is sealed data for the requester. Consuming the request erases it, or moves it to the grant.
	Enclosed  string
	PolledAt  Millis
	CreatedAt Millis
	ExpiresAt Millis
}

// StateAt returns the state, taking expiry into account.
func (r Request) StateAt(now Millis) State {
	if now >= r.ExpiresAt && r.State != Denied && r.State != Consumed {
		return Expired
	}
	return r.State
}

var newRequest = insertionOf[Request]()

// AddRequest saves a new request with its first short codes, and queues its pushes. It fails with ErrConflict
// if its id or its secret is taken, or with ErrCodeTaken.
func (s *Store) AddRequest(ctx context.Context, r Request, codes ...ShortCode) error {
	c := change{locks: byRow, steps: []step{newRequest.add(r)}}
	for _, code := range codes {
		c.steps = append(c.steps, newShortCode.add(code).or(ErrCodeTaken))
	}
	if r.PushTo != "" {
		c.apply = func(tx *gorm.DB) error {
			return queueForPhones(tx, Delivery{Kind: Push, UserID: r.PushTo, About: r.ID, DueAt: r.CreatedAt, ExpiresAt: r.ExpiresAt})
		}
	}
	err := s.save(ctx, c)
	if err == nil && r.PushTo != "" {
		s.announcer.announce(r)
	}
	return err
}

// uncoverRequest takes the results of a lookup. A rotation of the master key may have sealed the request's Ask.
func (s *Store) uncoverRequest(r Request, err error) (Request, error) {
	if err == nil {
		r.Ask, err = s.uncover(asks, r.Ask, r.ID)
	}
	return r, err
}

func (s *Store) findRequests(query *gorm.DB) ([]Request, error) {
	rows, err := find[Request](query)
	for i := 0; i < len(rows) && err == nil; i++ {
		rows[i], err = s.uncoverRequest(rows[i], nil)
	}
	return rows, err
}

var requestByID = lookupBy[Request]("id = $1")

// Request returns the request with that id.
func (s *Store) Request(ctx context.Context, id string) (Request, error) {
	return s.uncoverRequest(requestByID.take(ctx, s, id))
}

var requestByCollector = lookupBy[Request]("collector_hash = $1")

// RequestByCollector returns the request that the secret with that hash collects.
func (s *Store) RequestByCollector(ctx context.Context, hash string) (Request, error) {
	return s.uncoverRequest(requestByCollector.take(ctx, s, hash))
}

// WaitingRequests returns the requests that wait for a phone's answer, newest first.
// Recoveries come before all, so that no flood can hide one from its veto.
func (s *Store) WaitingRequests(ctx context.Context, p Phone, now Millis) ([]Request, error) {
	return s.findRequests(s.read(ctx).
		Where("((phone_id = ? AND phone_id <> '' AND state = ?) OR (push_to = ? AND push_to <> '' AND state = ?))", p.ID, Claimed, p.UserID, Pending).
		Where("expires_at > ?", now).
		Order("way <> '" + RecoveryWay + "', created_at DESC").Limit(20))
}

// placeBytes is how much of a request's Ask fits in one place.
const placeBytes = 4096

// Places returns how much room r takes: one place, and more if it is large.
func (r Request) Places() int { return 1 + len(r.Ask)/placeBytes }

// PlacesTaken returns, for each source, the places of its unexpired requests that nobody has approved.
// Denied ones count, since whoever began a request can cancel it.
func (s *Store) PlacesTaken(ctx context.Context, now Millis) (map[string]int, error) {
	var rows []struct {
		Source string
		Places int
	}
	err := s.read(ctx).Model(&Request{}).Select("source, SUM(1 + OCTET_LENGTH(ask) / ?) AS places", placeBytes).
		Where("expires_at > ? AND source <> '' AND state IN ?", now, []State{Pending, Claimed, Denied}).Group("source").Scan(&rows).Error
	taken := make(map[string]int, len(rows))
	for _, row := range rows {
		taken[row.Source] = row.Places
	}
	return taken, err
}

// MoveRequest saves r if the stored request is unexpired and still in the state
// from, and queues the deliveries that tell of it. Otherwise it fails with ErrConflict.
func (s *Store) MoveRequest(ctx context.Context, r Request, from State, now Millis, tell []Delivery, events ...Event) error {
	steps := []step{moveRequest(r, from, now)}
	for _, d := range tell {
		steps = append(steps, newDelivery.add(d))
	}
	err := s.save(ctx, change{locks: byRow, steps: steps}.recording(events...))
	// A commit whose reply was lost may have happened.
	if !errors.Is(err, ErrConflict) && !errors.Is(err, ErrSpent) {
		s.announcer.announce(r)
	}
	return err
}

func moveRequest(r Request, from State, now Millis) step {
	return must(`UPDATE requests SET state = $1, user_id = $2, phone_id = $3, answer = $4, enclosed = $5, expires_at = $6
		WHERE id = $7 AND state = $8 AND expires_at > $9`, r.State, r.UserID, r.PhoneID, r.Answer, r.Enclosed, r.ExpiresAt, r.ID, from, now)
}

// SignIn is all that an approved request turns into.
type SignIn struct {
	Request Request
	Session Session
	// Renews is set if Session is an open one that has been proved again.
	Renews bool
	// Displaces is the browser's earlier session, which ends. An empty ID means none.
	Displaces Session
	// Grant is saved unless its ID is empty.
	Grant Grant
	// Credentials approved the request, apart from its phone.
	Credentials []Credential
	// OwnBrowser is saved unless its Hash is empty. Disowns is the hash of one to delete, or empty.
	OwnBrowser OwnBrowser
	Disowns    string
	// Event goes in the audit trail. One with no ID is left out.
	Event Event
}

// ConsumeRequest moves a request from approved to consumed and saves what it yields.
// It fails with ErrConflict if that happened before, or if since the approval the phone was
// revoked, a credential deleted or the user disabled.
func (s *Store) ConsumeRequest(ctx context.Context, in SignIn, now Millis) error {
	c := change{
		locks: on(in.Request.UserID, in.Displaces.UserID),
		steps: slices.Concat(consume(in.Request, in.Credentials, now), saveSession(in), saveOwnBrowser(in)),
	}
	if in.Grant.Enclosed = in.Request.Enclosed; in.Grant.ID != "" {
		c.steps = append(c.steps, addGrant(in.Grant)...)
	}
	if in.Event.ID != "" {
		c.steps = append(c.steps, newEvent.add(in.Event))
	}
	if in.Displaces.ID != "" {
		c.apply = func(tx *gorm.DB) error { return endSessions(tx, now, "id = ?", in.Displaces.ID) }
	}
	return s.save(ctx, c)
}

// Consume is ConsumeRequest for a request that yields nothing in the database.
func (s *Store) Consume(ctx context.Context, r Request, shown []Credential, now Millis, events ...Event) error {
	return s.save(ctx, change{locks: on(r.UserID), steps: consume(r, shown, now)}.recording(events...))
}

// consume returns steps that fail with ErrConflict if r is no longer approved, or if its user, its phone
// or a credential that was shown has been shut out. A code from an authenticator app involves no phone.
// They need the lock on the user.
func consume(r Request, shown []Credential, now Millis) []step {
	r.State, r.Enclosed = Consumed, ""
	steps := []step{moveRequest(r, Approved, now), must("SELECT 1 FROM users WHERE id = $1 AND NOT disabled AND lapsed = ''", r.UserID)}
	if r.PhoneID != "" {
		steps = append(steps, must("UPDATE phones SET last_used_at = $1 WHERE id = $2 AND revoked_at = 0", now, r.PhoneID))
	}
	return append(steps, mustHold(r.UserID, shown)...)
}

// PollRequest records a poll. It fails with ErrConflict if the last one was after since.
func (s *Store) PollRequest(ctx context.Context, id string, since, now Millis) error {
	return s.run(ctx, byRow, must("UPDATE requests SET polled_at = $1 WHERE id = $2 AND polled_at <= $3", now, id, since))
}
