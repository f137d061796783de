package store

import (
	"context"

	"gorm.io/gorm"
)

// AdminKey lets a program call the admin API.
type AdminKey struct {
	ID   string
	Name string
	Hash string
	// Role belongs to the flow.
	Role string
	// MakerID is as in a Link, and ParentID is the key that made this one. Empty means none.
	MakerID  string
	ParentID string
	// Actor is who made it, as the audit trail names them.
	Actor      string
	CreatedAt  Millis
	LastUsedAt Millis
	ExpiresAt  Millis
}

// keysLock is the subject of the changes that follow one key to another.
const keysLock = "admin keys"

var newAdminKey = insertionOf[AdminKey]()

// AddAdminKey fails with ErrConflict if the name is taken, or with ErrRevoked if the key that makes it is gone.
func (s *Store) AddAdminKey(ctx context.Context, k AdminKey, e Event) error {
	steps := []step{newAdminKey.add(k)}
	if k.ParentID != "" {
		steps = append(steps, must("SELECT 1 FROM admin_keys WHERE id = $1", k.ParentID).or(ErrRevoked))
	}
	return s.save(ctx, change{locks: on(keysLock), steps: steps}.recording(e))
}

// AdminKey returns the key with that hash, even if it has expired.
func (s *Store) AdminKey(ctx context.Context, hash string) (AdminKey, error) {
	return take[AdminKey](s.read(ctx).Where("hash = ?", hash))
}

// AdminKeyNamed returns the key with that name.
func (s *Store) AdminKeyNamed(ctx context.Context, name string) (AdminKey, error) {
	return take[AdminKey](s.read(ctx).Where("name = ?", name))
}

// AdminKeys returns up to limit keys whose names come after a given one, by name.
func (s *Store) AdminKeys(ctx context.Context, after string, limit int) ([]AdminKey, error) {
	return find[AdminKey](s.read(ctx).Where("name > ?", after).Order("name").Limit(limit))
}

// NoteAdminKeyUse records when a key was used.
func (s *Store) NoteAdminKeyUse(ctx context.Context, id string, now Millis) error {
	return s.run(ctx, byRow, do("UPDATE admin_keys SET last_used_at = $1 WHERE id = $2", now, id))
}

// DeleteAdminKey deletes the key with that name, the keys that it has made in turn, and the links and passes
// that any of those has seen. It fails with ErrConflict if there is none.
func (s *Store) DeleteAdminKey(ctx context.Context, name string, e Event) error {
	return s.audited(ctx, on(keysLock), []Event{e}, func(tx *gorm.DB) error {
		family, err := queryNames(tx, `WITH RECURSIVE family (id) AS (
			SELECT id FROM admin_keys WHERE name = ? UNION SELECT admin_keys.id FROM admin_keys JOIN family ON parent_id = family.id
		) SELECT id FROM family`, name)
		if err == nil {
			err = won(tx.Where("id IN ?", family).Delete(&AdminKey{}))
		}
		if err != nil {
			return err
		}
		return deleteSeen(tx, "key_id IN ?", family)
	})
}

// HasAdminKey reports whether the key with that id is still there.
func (s *Store) HasAdminKey(ctx context.Context, id string) (bool, error) {
	ids, err := queryNames(s.read(ctx), "SELECT id FROM admin_keys WHERE id = ?", id)
	return len(ids) > 0, err
}

// deleteMadeBy deletes the keys that a user has made as an admin, and the links and passes that they have seen.
func deleteMadeBy(tx *gorm.DB, userID string) error {
	const made = "maker_id = ? AND maker_id <> ''"
	if err := tx.Where(made, userID).Delete(&AdminKey{}).Error; err != nil {
		return err
	}
	return deleteSeen(tx, made, userID)
}

// deleteSeen spares a link that was mailed, as only its user's mailbox has it.
func deleteSeen(tx *gorm.DB, condition string, value any) error {
	if err := tx.Where(condition, value).Where("mail_to = ''").Delete(&Link{}).Error; err != nil {
		return err
	}
	return tx.Where(condition, value).Delete(&Pass{}).Error
}
