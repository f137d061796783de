package store

import (
	"context"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Passkey is a WebAuthn credential.
type Passkey struct {
	// ID is the hash of the credential's id.
	ID     string
	UserID string
	Name   string
	// Credential is JSON that belongs to the flow.
	Credential string
	// CountsFrom is when it begins to count as a third factor.
	CountsFrom Millis
	CreatedAt  Millis
}

// AddPasskey fails with ErrConflict if the credential is registered already.
func (s *Store) AddPasskey(ctx context.Context, a Act, p Passkey) error {
	return s.act(ctx, a, func(tx *gorm.DB) error { return won(tx.Create(&p)) })
}

// Passkey returns the passkey with that id.
func (s *Store) Passkey(ctx context.Context, id string) (Passkey, error) {
	return take[Passkey](s.read(ctx).Where("id = ?", id))
}

// Passkeys returns a user's passkeys, oldest first.
func (s *Store) Passkeys(ctx context.Context, userID string) ([]Passkey, error) {
	return find[Passkey](s.read(ctx).Where("user_id = ?", userID).Order("created_at, id"))
}

// DeletePasskey also ends the sessions that it made. It fails with ErrConflict if the user has no such passkey.
func (s *Store) DeletePasskey(ctx context.Context, a Act, id string) error {
	return s.act(ctx, a, func(tx *gorm.DB) error {
		if err := won(tx.Where("id = ? AND user_id = ?", id, a.Event.UserID).Delete(&Passkey{})); err != nil {
			return err
		}
		return endSessionsBy(tx, a.Event.At, a.Event.UserID, Credential{Kind: ByPasskey, ID: id})
	})
}

// Voice is a user's sealed voice profile.
type Voice struct {
	UserID string `gorm:"primaryKey"`
	// Model names the matcher that made it.
	Model      string
	Sealed     string
	CountsFrom Millis
	CreatedAt  Millis `gorm:"autoCreateTime:false"`
}

// SetVoice replaces a user's profile, and ends the sessions that the earlier one made.
func (s *Store) SetVoice(ctx context.Context, a Act, v Voice) error {
	return s.act(ctx, a, func(tx *gorm.DB) error {
		if err := endSessionsBy(tx, a.Event.At, v.UserID, Credential{Kind: ByVoice}); err != nil {
			return err
		}
		return tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(&v).Error
	})
}

// Voice returns a user's profile, if that model made it.
func (s *Store) Voice(ctx context.Context, userID, model string) (Voice, error) {
	return take[Voice](s.read(ctx).Where("user_id = ? AND model = ?", userID, model))
}

// AdaptVoice does nothing if the profile has changed or gone since it was read.
func (s *Store) AdaptVoice(ctx context.Context, was Voice, sealed string) error {
	return s.run(ctx, byRow, do("UPDATE voices SET sealed = $1 WHERE user_id = $2 AND sealed = $3", sealed, was.UserID, was.Sealed))
}

// DeleteVoice also ends the sessions that it made. It fails with ErrConflict if the user has no profile.
func (s *Store) DeleteVoice(ctx context.Context, a Act) error {
	return s.act(ctx, a, func(tx *gorm.DB) error {
		if err := won(tx.Where("user_id = ?", a.Event.UserID).Delete(&Voice{})); err != nil {
			return err
		}
		return endSessionsBy(tx, a.Event.At, a.Event.UserID, Credential{Kind: ByVoice})
	})
}
