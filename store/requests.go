package store

import (
	"context"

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

// AddRequest saves a new request, and queues its pushes.
func (s *Store) AddRequest(ctx context.Context, r Request) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		if err := newRequest.add(tx, r); err != nil || r.PushTo == "" {
			return err
		}
		if err := s.announce(tx, r); err != nil {
			return err
		}
		return queueForPhones(tx, Delivery{Kind: Push, UserID: r.PushTo, About: r.ID, DueAt: r.CreatedAt, ExpiresAt: r.ExpiresAt})
	})
}

var requestByID = lookupBy[Request]("id = $1")

// Request returns the request with that id.
func (s *Store) Request(ctx context.Context, id string) (Request, error) {
	return requestByID.take(ctx, s, id)
}

var requestByCollector = lookupBy[Request]("collector_hash = $1")

// RequestByCollector returns the request that the secret with that hash collects.
func (s *Store) RequestByCollector(ctx context.Context, hash string) (Request, error) {
	return requestByCollector.take(ctx, s, hash)
}

// WaitingRequests returns the requests that wait for a phone's answer, newest first.
// Recoveries come before all, so that no flood can hide one from its veto.
func (s *Store) WaitingRequests(ctx context.Context, p Phone, now Millis) ([]Request, error) {
	return find[Request](s.read(ctx).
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
	return s.audited(ctx, events, func(tx *gorm.DB) error {
		if err := moveRequest(tx, r, from, now); err != nil {
			return err
		}
		if err := s.announce(tx, r); err != nil || len(tell) == 0 {
			return err
		}
		return tx.Create(&tell).Error
	})
}

func moveRequest(tx *gorm.DB, r Request, from State, now Millis) error {
	return mustChange(tx, `UPDATE requests SET state = $1, user_id = $2, phone_id = $3, answer = $4, enclosed = $5, expires_at = $6
		WHERE id = $7 AND state = $8 AND expires_at > $9`, r.State, r.UserID, r.PhoneID, r.Answer, r.Enclosed, r.ExpiresAt, r.ID, from, now)
}

// SignIn is all that an approved request turns into.
type SignIn struct {
	Request Request
	Session Session
	// Renews is set if Session is an open one that has been proved again.
	Renews bool
	// Displaces is the id of the browser's earlier session, which ends. Empty means none.
	Displaces string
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
	return s.write(ctx, func(tx *gorm.DB) error {
		in.Grant.Enclosed = in.Request.Enclosed
		if err := consume(tx, in.Request, now); err != nil {
			return err
		}
		if err := mustHold(tx, in.Request.UserID, in.Credentials); err != nil {
			return err
		}
		if err := saveSession(tx, in, now); err != nil {
			return err
		}
		if err := saveOwnBrowser(tx, in); err != nil {
			return err
		}
		if in.Grant.ID != "" {
			if err := addGrant(tx, in.Grant); err != nil {
				return err
			}
		}
		if in.Event.ID == "" {
			return nil
		}
		return newEvent.add(tx, in.Event)
	})
}

// Consume is ConsumeRequest for a request that yields nothing in the database.
func (s *Store) Consume(ctx context.Context, r Request, shown []Credential, now Millis, events ...Event) error {
	return s.audited(ctx, events, func(tx *gorm.DB) error {
		if err := consume(tx, r, now); err != nil {
			return err
		}
		return mustHold(tx, r.UserID, shown)
	})
}

// consume fails with ErrConflict if r is no longer approved, or if its user or phone
// has been shut out. A code from an authenticator app involves no phone.
func consume(tx *gorm.DB, r Request, now Millis) error {
	r.State, r.Enclosed = Consumed, ""
	if err := moveRequest(tx, r, Approved, now); err != nil {
		return err
	}
	if err := mustFind(tx, "SELECT 1 FROM users WHERE id = $1 AND NOT disabled AND lapsed = ''", r.UserID); err != nil || r.PhoneID == "" {
		return err
	}
	return mustChange(tx, "UPDATE phones SET last_used_at = $1 WHERE id = $2 AND revoked_at = 0", now, r.PhoneID)
}

// PollRequest records a poll. It fails with ErrConflict if the last one was after since.
func (s *Store) PollRequest(ctx context.Context, id string, since, now Millis) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		return won(tx.Model(&Request{}).Where("id = ? AND polled_at <= ?", id, since).Update("polled_at", now))
	})
}
