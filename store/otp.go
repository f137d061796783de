package store

import (
	"context"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// OTPSecret is a sealed TOTP secret for step-up.
type OTPSecret struct {
	UserID string `gorm:"primaryKey"`
	// PhoneID is the phone that holds it. Empty means the user's own, for an authenticator app.
	PhoneID string `gorm:"primaryKey"`
	Sealed  string
}

// TableName keeps GORM from guessing at the initials.
func (OTPSecret) TableName() string { return "otp_secrets" }

// AddOTPSecret does nothing if that holder has a secret already.
func (s *Store) AddOTPSecret(ctx context.Context, secret OTPSecret) error {
	return s.write(ctx, on(secret.UserID), func(tx *gorm.DB) error {
		return tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&secret).Error
	})
}

// OTPSecrets returns a user's own secret and those of their phones, as far as they have been made.
func (s *Store) OTPSecrets(ctx context.Context, userID string) ([]OTPSecret, error) {
	return find[OTPSecret](s.read(ctx).Where("user_id = ?", userID).
		Where("(phone_id = '' OR EXISTS (SELECT 1 FROM phones WHERE phones.id = phone_id AND revoked_at = 0))"))
}

// ResetOTP forgets a user's own secret, so that their authenticator app stops working, and
// ends the sessions that its codes made.
func (s *Store) ResetOTP(ctx context.Context, userID string, now Millis) error {
	return s.write(ctx, on(userID), func(tx *gorm.DB) error { return resetOTP(tx, userID, now) })
}

func resetOTP(tx *gorm.DB, userID string, now Millis) error {
	if err := tx.Where("user_id = ? AND phone_id = ''", userID).Delete(&OTPSecret{}).Error; err != nil {
		return err
	}
	return endSessionsBy(tx, now, userID, Credential{Kind: ByAuthenticator})
}
