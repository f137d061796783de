package store

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"
)

// Event is an entry of the audit trail. It names its user, and outlives them.
type Event struct {
	ID        string
	At        Millis `gorm:"column:happened_at"`
	Kind      string
	UserID    string
	UserName  string
	ClientID  string
	Address   string
	Detail    string
	ExpiresAt Millis
	// Actor is the admin who did it. Empty means that no admin did, or that an earlier release wrote it.
	Actor string
	// Browser describes the program at Address, for a notice. It may be empty.
	Browser string
	// Tell makes it a notice, which is queued for the user's phones and the webhook as it is saved.
	Tell bool `gorm:"column:told"`
}

// noticePatience is how long a notice is retried.
const noticePatience = 24 * time.Hour

var newEvent = insertionOf[Event]()

func addEvent(tx *gorm.DB, e Event) error {
	if err := runSteps(tx, newEvent.add(e)); err != nil || !e.Tell {
		return err
	}
	d := Delivery{Kind: Notice, UserID: e.UserID, About: e.ID, DueAt: e.At, ExpiresAt: e.At.Add(noticePatience)}
	if err := queueForPhones(tx, d); err != nil {
		return err
	}
	d.ID, d.Kind, d.Recipient = e.ID, Webhook, Webhook
	return runSteps(tx, newDelivery.add(d))
}

// recording returns c with the events that describe it, so that both happen, or neither.
func (c change) recording(events ...Event) change {
	if c.apply == nil && !slices.ContainsFunc(events, func(e Event) bool { return e.Tell }) {
		for _, e := range events {
			c.steps = append(c.steps, newEvent.add(e))
		}
		return c
	}
	apply := c.apply
	c.apply = func(tx *gorm.DB) (err error) {
		if apply != nil {
			err = apply(tx)
		}
		for i := 0; i < len(events) && err == nil; i++ {
			err = addEvent(tx, events[i])
		}
		return err
	}
	return c
}

// audited is write for a change that has events.
func (s *Store) audited(ctx context.Context, l locks, events []Event, apply func(tx *gorm.DB) error) error {
	return s.save(ctx, change{locks: l, apply: apply}.recording(events...))
}

// Event returns the event with that id.
func (s *Store) Event(ctx context.Context, id string) (Event, error) {
	return take[Event](s.read(ctx).Where("id = ?", id))
}

// AddEvent saves an event.
func (s *Store) AddEvent(ctx context.Context, e Event) error {
	return s.save(ctx, change{locks: byRow}.recording(e))
}

// EventFilter picks events. A zero field leaves none out.
type EventFilter struct {
	UserID string
	Kinds  []string
	Since  Millis
	Limit  int
	// Told picks the notices.
	Told bool
	// UserName widens UserID to whoever had that name then, such as a user who is removed.
	UserName string
}

// Events returns events, newest first.
func (s *Store) Events(ctx context.Context, f EventFilter) ([]Event, error) {
	query := s.readAtLength(ctx).Where("happened_at >= ?", f.Since).Order("happened_at DESC, id")
	if f.UserName != "" {
		query = query.Where("(user_id = ? AND user_id <> '' OR LOWER(user_name) = LOWER(?))", f.UserID, f.UserName)
	} else if f.UserID != "" {
		query = query.Where("user_id = ?", f.UserID)
	}
	if f.Kinds != nil {
		query = query.Where("kind IN ?", f.Kinds)
	}
	if f.Told {
		query = query.Where("told")
	}
	if f.Limit > 0 {
		query = query.Limit(f.Limit)
	}
	return find[Event](query)
}
