package store

import (
	"context"
	"time"

	"gorm.io/gorm"
)

// This file holds the links that an admin hands out, and the mail that carries one. A mailed link gets
// its token only as its mail is sent, so that nothing but a hash is ever stored.

// invitationPatience is how long an invitation waits for a mail server.
const invitationPatience = 30 * 24 * time.Hour

// An Offer is a link that an admin makes, and all that changes with it.
type Offer struct {
	Link   Link
	Events []Event
	// Revokes revokes the user's phones at once, and ends their sign-ins.
	Revokes bool
}

// AddOffers saves each link in place of its user's earlier one, and queues its mail if it has a MailID. It
// works in batches, and returns how many it has saved. It fails with ErrConflict if a user is gone or disabled.
func (s *Store) AddOffers(ctx context.Context, offers []Offer, now Millis, progress Progress) (saved int, err error) {
	subjects := func(o Offer) []string { return []string{o.Link.UserID, o.Link.MakerID} }
	return saveEach(ctx, s, offers, subjects, func(tx *gorm.DB, o Offer) error { return addOffer(tx, o, now) }, progress, "Making links")
}

func addOffer(tx *gorm.DB, o Offer, now Millis) error {
	l := o.Link
	if err := runSteps(tx, mustBeEnabled(l.UserID)); err != nil {
		return err
	}
	// The events come first, so that the phones which are about to be revoked are told.
	for _, e := range o.Events {
		if err := addEvent(tx, e); err != nil {
			return err
		}
	}
	if o.Revokes {
		if err := revokePhones(tx, l.UserID, now); err != nil {
			return err
		}
		if err := resetOTP(tx, l.UserID, now); err != nil {
			return err
		}
	}
	if err := setLink(tx, l); err != nil || l.MailID == "" {
		return err
	}
	return runSteps(tx, queueInvitation(l, now))
}

func mustBeEnabled(userID string) step {
	return must("SELECT 1 FROM users WHERE id = $1 AND NOT disabled", userID)
}

func queueInvitation(l Link, due Millis) step {
	return newDelivery.add(Delivery{
		ID: l.MailID, Kind: Invitation, Recipient: Invitation, UserID: l.UserID, DueAt: due, ExpiresAt: due.Add(invitationPatience),
	})
}

func mailedLink(db *gorm.DB, d Delivery) *gorm.DB {
	return db.Model(&Link{}).Where("user_id = ? AND mail_id = ?", d.UserID, d.ID)
}

// RenewMailedLink gives the link of a delivery a new hash and expiry, and returns it. It fails with
// ErrConflict if the link has been used, replaced or deleted, or if that mail has been sent.
func (s *Store) RenewMailedLink(ctx context.Context, d Delivery, hash string, expires Millis) (l Link, err error) {
	err = s.write(ctx, on(d.UserID), func(tx *gorm.DB) error {
		if err := won(mailedLink(tx, d).Updates(map[string]any{"hash": hash, "expires_at": expires})); err != nil {
			return err
		}
		l, err = take[Link](mailedLink(tx, d))
		return err
	})
	return l, err
}

// SettleMailedLink saves what l says of its mail, once the server has taken or refused the delivery d. If l has
// a further MailID, that reminder is queued for when l expires. It fails as RenewMailedLink does.
func (s *Store) SettleMailedLink(ctx context.Context, d Delivery, l Link, events ...Event) error {
	return s.audited(ctx, on(d.UserID), events, func(tx *gorm.DB) error {
		err := won(mailedLink(tx, d).Select("mail_id", "mailed_at", "mail_refusal", "reminders").Updates(l))
		if err != nil || l.MailID == "" {
			return err
		}
		return runSteps(tx, queueInvitation(l, l.ExpiresAt))
	})
}

// DropMailedLink deletes the link of a delivery that must no longer be sent. It fails as RenewMailedLink does.
func (s *Store) DropMailedLink(ctx context.Context, d Delivery, e Event) error {
	return s.audited(ctx, on(d.UserID), []Event{e}, func(tx *gorm.DB) error { return won(mailedLink(tx, d).Delete(&Link{})) })
}
