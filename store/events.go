package store

import (
	"cmp"
	"context"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/store/seal"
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
	// Actor is who did it. Empty means that an earlier release wrote it.
	Actor string
	// Browser describes the program at Address, for a notice. It may be empty.
	Browser string
	// Tell makes it a notice, which is queued for the user's phones and the webhook as it is saved.
	Tell bool `gorm:"column:told"`
	// Mail also queues a notice for the user's mailbox.
	Mail bool `gorm:"-"`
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
	steps := []step{newDelivery.add(d)}
	if e.Mail {
		d.ID, d.Kind, d.Recipient = seal.NewID(), Mail, Mail
		steps = append(steps, newDelivery.add(d))
	}
	return runSteps(tx, steps...)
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
	UserID          string
	Kinds           []string
	ClientID, Actor string
	// Since is included, and Until is not.
	Since, Until Millis
	// After is the last event of the page before, of which At and ID are enough.
	After Event
	Limit int
	// Told picks the notices.
	Told bool
	// UserName widens UserID to whoever had that name then, such as a user who is removed.
	UserName string
}

// Events returns events, newest first.
func (s *Store) Events(ctx context.Context, f EventFilter) ([]Event, error) {
	if len(f.Kinds) < 2 || f.Limit == 0 || f.UserID+f.UserName != "" {
		return find[Event](f.apply(s.readAtLength(ctx)))
	}
	// The index has each kind in order. Asked for several at once, a database would sort all of their events.
	var all []Event
	for _, kind := range slices.Compact(slices.Sorted(slices.Values(f.Kinds))) {
		one := f
		one.Kinds = []string{kind}
		some, err := find[Event](one.apply(s.readAtLength(ctx)))
		if err != nil {
			return nil, err
		}
		all = append(all, some...)
	}
	slices.SortFunc(all, func(a, b Event) int { return cmp.Or(cmp.Compare(b.At, a.At), cmp.Compare(a.ID, b.ID)) })
	return all[:min(len(all), f.Limit)], nil
}

func (f EventFilter) apply(db *gorm.DB) *gorm.DB {
	// One user's events are few, and so are those of most kinds. SQLite does not know that, so the other indexes are hidden from it.
	column := func(name string) string {
		if f.UserID != "" || f.Kinds != nil && name != "kind" {
			return name + " || ''"
		}
		return name
	}
	query := db.Where("happened_at >= ?", f.Since).Order("happened_at DESC, id")
	if f.UserName != "" {
		query = query.Where("(user_id = ? AND user_id <> '' OR LOWER(user_name) = LOWER(?))", f.UserID, f.UserName)
	} else if f.UserID != "" {
		query = query.Where("user_id = ?", f.UserID)
	}
	if f.Kinds != nil {
		query = query.Where(column("kind")+" IN ?", f.Kinds)
	}
	if f.ClientID != "" {
		query = query.Where(column("client_id")+" = ?", f.ClientID)
	}
	if f.Actor != "" {
		query = query.Where(column("actor")+" = ?", f.Actor)
	}
	if f.Until != 0 {
		query = query.Where("happened_at < ?", f.Until)
	}
	if last := f.After; last.ID != "" {
		query = query.Where("happened_at <= ? AND (happened_at < ? OR id > ?)", last.At, last.At, last.ID)
	}
	if f.Told {
		query = query.Where("told")
	}
	if f.Limit > 0 {
		query = query.Limit(f.Limit)
	}
	return query
}

// CountEvents returns how many events of some kinds there are in a span of time, which excludes its end.
func (s *Store) CountEvents(ctx context.Context, kinds []string, since, until Millis) (int, error) {
	var count int64
	err := s.readAtLength(ctx).Model(&Event{}).Where("kind IN ? AND happened_at >= ? AND happened_at < ?", kinds, since, until).Count(&count).Error
	return int(count), err
}
