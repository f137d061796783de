package store

import (
	"context"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// RecoveryWay is the Way of the requests that a recovery makes.
const RecoveryWay = "recovery"

// Recovery is where a user's self-service recovery stands.
type Recovery struct {
	UserID string `gorm:"primaryKey"`
	// CodeHash is the printed code's hash. Empty means that there is none.
	CodeHash string
	// Failures counts the attempts with one of the user's passkeys since the last success, and
	// VoiceFailures those by voice alone, which any stranger can make.
	Failures      int
	VoiceFailures int
}

func updateRecovery(tx *gorm.DB, userID string) (*gorm.DB, error) {
	err := tx.Clauses(clause.OnConflict{DoNothing: true}).Create(&Recovery{UserID: userID}).Error
	return tx.Model(&Recovery{}).Where("user_id = ?", userID), err
}

func setRecovery(tx *gorm.DB, userID string, values map[string]any) error {
	row, err := updateRecovery(tx, userID)
	if err != nil {
		return err
	}
	return row.Updates(values).Error
}

// Recovery returns a user's row, which is empty until something has been set.
func (s *Store) Recovery(ctx context.Context, userID string) (r Recovery, err error) {
	err = s.read(ctx).Where("user_id = ?", userID).Find(&r).Error
	return r, err
}

// SetRecoveryCode replaces a user's printed code.
func (s *Store) SetRecoveryCode(ctx context.Context, a Act, hash string) error {
	return s.act(ctx, a, func(tx *gorm.DB) error { return setRecovery(tx, a.Event.UserID, map[string]any{"code_hash": hash}) })
}

// ClearRecoveryFailures reopens recovery by biometric.
func (s *Store) ClearRecoveryFailures(ctx context.Context, userID string, events ...Event) error {
	return s.audited(ctx, on(userID), events, func(tx *gorm.DB) error {
		return setRecovery(tx, userID, map[string]any{"failures": 0, "voice_failures": 0})
	})
}

// CountRecoveryFailure counts an attempt before it is checked, and returns the count of its
// kind. It fails with ErrConflict once that count, or the count for passkeys, has reached limit.
func (s *Store) CountRecoveryFailure(ctx context.Context, userID string, byVoice bool, limit int) (failures int, err error) {
	column := "failures"
	if byVoice {
		column = "voice_failures"
	}
	err = s.write(ctx, on(userID), func(tx *gorm.DB) error {
		row, err := updateRecovery(tx, userID)
		if err != nil {
			return err
		}
		if err := won(row.Where("failures < ? AND "+column+" < ?", limit, limit).Update(column, gorm.Expr(column+" + 1"))); err != nil {
			return err
		}
		return tx.Model(&Recovery{}).Where("user_id = ?", userID).Select(column).Scan(&failures).Error
	})
	return failures, err
}

// ForgetRecovery deletes the passkeys, voice profile and printed code of e's user, ends the
// sessions that they made, denies the recoveries that wait, and saves e.
func (s *Store) ForgetRecovery(ctx context.Context, e Event) error {
	return s.write(ctx, on(e.UserID), func(tx *gorm.DB) error {
		if err := tx.Where("user_id = ?", e.UserID).Delete(&Passkey{}).Error; err != nil {
			return err
		}
		if err := endSessionsBy(tx, e.At, e.UserID, Credential{Kind: ByPasskey}); err != nil {
			return err
		}
		if err := forgetCodeAndVoice(tx, e.UserID, e.At); err != nil {
			return err
		}
		return addEvent(tx, e)
	})
}

// forgetCodeAndVoice is ForgetRecovery for all but the passkeys.
func forgetCodeAndVoice(tx *gorm.DB, userID string, now Millis) error {
	for _, table := range []any{&Voice{}, &Recovery{}} {
		if err := tx.Where("user_id = ?", userID).Delete(table).Error; err != nil {
			return err
		}
	}
	if err := endSessionsBy(tx, now, userID, Credential{Kind: ByVoice}); err != nil {
		return err
	}
	return denyRecoveries(tx, userID)
}

// DenyRecoveries denies every recovery of a user that has not enrolled its phone yet.
func (s *Store) DenyRecoveries(ctx context.Context, userID string) error {
	return s.write(ctx, on(userID), func(tx *gorm.DB) error { return denyRecoveries(tx, userID) })
}

func denyRecoveries(tx *gorm.DB, userID string) error {
	return tx.Model(&Request{}).Where("user_id = ? AND way = ? AND state IN ?", userID, RecoveryWay, []State{Pending, Approved}).
		Update("state", Denied).Error
}

// WaitingRecoveries returns the recoveries that wait for a hold or an admin, oldest first.
func (s *Store) WaitingRecoveries(ctx context.Context, now Millis) ([]Request, error) {
	return s.findRequests(s.read(ctx).Where("way = ? AND state = ? AND expires_at > ?", RecoveryWay, Pending, now).Order("created_at, id"))
}

// EnrollByRequest consumes a request that was approved on those credentials and adds the phone,
// spending the printed code with that hash unless it is empty. It fails with ErrConflict as
// ConsumeRequest does, or if the code is gone.
func (s *Store) EnrollByRequest(ctx context.Context, r Request, shown []Credential, codeHash string, a Arrival) error {
	return s.write(ctx, a.locks(), func(tx *gorm.DB) error {
		if err := runSteps(tx, consume(r, shown, a.Phone.CreatedAt)...); err != nil {
			return err
		}
		if codeHash != "" {
			if err := won(tx.Model(&Recovery{}).Where("user_id = ? AND code_hash = ?", r.UserID, codeHash).Update("code_hash", "")); err != nil {
				return err
			}
		}
		return s.addPhone(tx, a)
	})
}
