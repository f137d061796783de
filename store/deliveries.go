package store

import (
	"context"
	"time"
)

// The kinds of delivery.
const (
	// Logout tells the client Recipient that the session About has ended.
	Logout = "logout"
	// Push wakes the phone Recipient for the request About.
	Push = "push"
	// Notice wakes the phone Recipient for the event About.
	Notice = "notice"
	// Webhook tells the admin's webhook of the event About.
	Webhook = "webhook"
	// Ping tells the client Recipient that the request About was answered.
	Ping = "ping"
	// Mail tells the user of the event About.
	Mail = "mail"
	// Invitation mails the user the link whose MailID it is.
	Invitation = "invitation"
)

// Delivery is a message that is retried until it arrives or expires.
type Delivery struct {
	ID        string
	Kind      string
	Recipient string
	UserID    string
	About     string
	Tries     int
	DueAt     Millis
	ExpiresAt Millis
}

var newDelivery = insertionOf[Delivery]()

// DueDeliveries returns deliveries whose time has come, leaving out those whose id,
// kind or recipient is in except.
func (s *Store) DueDeliveries(ctx context.Context, now Millis, except []string, limit int) ([]Delivery, error) {
	query := s.read(ctx).Where("due_at <= ? AND expires_at > ?", now, now)
	if len(except) > 0 {
		query = query.Where("id NOT IN ? AND kind NOT IN ? AND recipient NOT IN ?", except, except, except)
	}
	return find[Delivery](query.Order("due_at").Limit(limit))
}

// WaitingLogouts returns the logouts of a user's sessions that are still being tried.
func (s *Store) WaitingLogouts(ctx context.Context, userID string, now Millis) ([]Delivery, error) {
	return find[Delivery](s.read(ctx).Where("kind = ? AND user_id = ? AND expires_at > ?", Logout, userID, now))
}

// TakeDelivery counts a try and sets the time of the next, before the message is
// sent, so a crash loses nothing. It fails with ErrConflict if d was taken already.
func (s *Store) TakeDelivery(ctx context.Context, d Delivery, next Millis) error {
	return s.run(ctx, byRow, must("UPDATE deliveries SET tries = tries + 1, due_at = $1 WHERE id = $2 AND tries = $3", next, d.ID, d.Tries))
}

// FinishDelivery forgets a delivery.
func (s *Store) FinishDelivery(ctx context.Context, id string) error {
	return s.run(ctx, byRow, do("DELETE FROM deliveries WHERE id = $1", id))
}

// WaitingDeliveries returns how many of each kind have been tried, and will be again.
func (s *Store) WaitingDeliveries(ctx context.Context, now Millis) (map[string]int, error) {
	return countBy(s.readAtLength(ctx).Model(&Delivery{}).Where("tries > 0 AND expires_at > ?", now), "kind")
}

// Failure is the latest failed try of one kind of delivery to one recipient.
type Failure struct {
	ID        string
	Kind      string
	Recipient string
	UserID    string
	Cause     string
	FailedAt  Millis
	ExpiresAt Millis
}

// failureLife is how long an admin is shown a failure.
const failureLife = 24 * time.Hour

// FailDelivery records why a try failed. Unless retryAt is zero, it also moves the next try to then.
func (s *Store) FailDelivery(ctx context.Context, d Delivery, cause string, now, retryAt Millis) error {
	steps := []step{do(`INSERT INTO failures (id, kind, recipient, user_id, cause, failed_at, expires_at) VALUES ($1, $2, $3, $4, $5, $6, $7)
		ON CONFLICT (id) DO UPDATE SET user_id = $4, cause = $5, failed_at = $6, expires_at = $7`,
		d.Kind+" "+d.Recipient, d.Kind, d.Recipient, d.UserID, cause, now, now.Add(failureLife))}
	if retryAt != 0 {
		steps = append(steps, do("UPDATE deliveries SET due_at = $1 WHERE id = $2 AND tries = $3", retryAt, d.ID, d.Tries+1))
	}
	return s.run(ctx, byRow, steps...)
}

// Failures returns up to limit failures of the last day, the latest first.
func (s *Store) Failures(ctx context.Context, now Millis, limit int) ([]Failure, error) {
	return find[Failure](s.readAtLength(ctx).Where("expires_at > ?", now).Order("failed_at DESC, id").Limit(limit))
}
