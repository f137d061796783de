package store

import (
	"context"

	"gorm.io/gorm"
)

// Link is a one-time enrol link. A user has at most one.
type Link struct {
	Hash   string `gorm:"primaryKey"`
	UserID string
	// FirstOnly makes it useless once the user has had a phone or a security key.
	FirstOnly bool
	// Replaces makes whatever it enrols take the place of the user's phones.
	Replaces bool
	Maker
	ExpiresAt Millis

	// MailTo is the address that it goes to. Empty means that it was handed over in another way.
	MailTo string
	// MailID is the delivery that will send it next. Empty means none.
	MailID string
	// MailedAt is when a mail server last took it, and MailRefusal says why one would not. Zero means neither.
	MailedAt    Millis
	MailRefusal string
	// Reminders is how many further mails are still to follow.
	Reminders int
}

// Maker is who made a link or a pass. It is empty for a command. One that its maker has seen goes with their
// lockdown, and with the key's revocation.
type Maker struct {
	// MakerID is the user who answers for it, and KeyID the key of the admin API that asked.
	MakerID, KeyID string
	ByHelpDesk     bool
}

// SeenByHelpDesk reports whether the help desk could use the link itself.
func (l Link) SeenByHelpDesk() bool { return l.ByHelpDesk && l.MailTo == "" }

// SetLink saves l in place of the user's earlier link.
func (s *Store) SetLink(ctx context.Context, l Link) error {
	return s.write(ctx, on(l.UserID), func(tx *gorm.DB) error { return setLink(tx, l) })
}

func setLink(tx *gorm.DB, l Link) error {
	if err := tx.Where("user_id = ?", l.UserID).Delete(&Link{}).Error; err != nil {
		return err
	}
	return tx.Create(&l).Error
}

// Link returns the unexpired link with that hash.
func (s *Store) Link(ctx context.Context, hash string, now Millis) (Link, error) {
	return take[Link](usableLink(s.read(ctx), hash, now))
}

func usableLink(db *gorm.DB, hash string, now Millis) *gorm.DB {
	return db.Where("hash = ? AND expires_at > ?", hash, now).
		Where(`(NOT first_only OR NOT EXISTS (SELECT 1 FROM phones WHERE phones.user_id = links.user_id)
			AND NOT EXISTS (SELECT 1 FROM users WHERE users.id = links.user_id AND had_key))`)
}

// spendLink deletes a user's link, and marks them if the help desk has seen it. It fails with ErrConflict if that is gone or no longer usable.
func spendLink(tx *gorm.DB, hash, userID string, now Millis) error {
	err := runSteps(tx, do(`UPDATE users SET unconfirmed = TRUE,
		desk_recovery_at = CASE WHEN EXISTS (SELECT 1 FROM phones WHERE user_id = users.id) THEN $1 ELSE desk_recovery_at END
		WHERE id = $2 AND EXISTS (SELECT 1 FROM links WHERE hash = $3 AND by_help_desk AND mail_to = '')`, now, userID, hash))
	if err != nil {
		return err
	}
	return won(usableLink(tx, hash, now).Where("user_id = ?", userID).Delete(&Link{}))
}

// EnrollKey spends a link on a security key. It fails with ErrConflict if the link is gone, or if the key
// is registered already.
func (s *Store) EnrollKey(ctx context.Context, l Link, key Passkey, e Event) error {
	return s.write(ctx, on(key.UserID), func(tx *gorm.DB) error {
		if err := spendLink(tx, l.Hash, key.UserID, key.CreatedAt); err != nil {
			return err
		}
		// The event comes first, so that the phones which are about to be revoked are told.
		if err := addEvent(tx, e); err != nil {
			return err
		}
		if l.Replaces {
			if err := revokePhones(tx, key.UserID, key.CreatedAt); err != nil {
				return err
			}
		}
		if err := won(tx.Model(&User{}).Where("id = ?", key.UserID).Update("had_key", true)); err != nil {
			return err
		}
		return won(tx.Create(&key))
	})
}
