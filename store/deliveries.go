package store

import (
	"context"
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
