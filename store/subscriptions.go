package store

import (
	"context"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// Subscription is where a phone gets pushes.
type Subscription struct {
	PhoneID string `gorm:"primaryKey"`
	Sealed  string
}

// SetSubscription replaces a phone's subscription.
func (s *Store) SetSubscription(ctx context.Context, sub Subscription) error {
	return s.write(ctx, byRow, func(tx *gorm.DB) error { return tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(&sub).Error })
}

// Subscription returns a phone's subscription, also once it is revoked, so that it can be told so.
func (s *Store) Subscription(ctx context.Context, phoneID string) (Subscription, error) {
	return take[Subscription](s.read(ctx).Where("phone_id = ?", phoneID))
}

// DeleteSubscription does nothing if the phone has replaced sub since it was read.
func (s *Store) DeleteSubscription(ctx context.Context, sub Subscription) error {
	return s.write(ctx, byRow, func(tx *gorm.DB) error {
		return tx.Where("phone_id = ? AND sealed = ?", sub.PhoneID, sub.Sealed).Delete(&Subscription{}).Error
	})
}

// queueForPhones adds a copy of d for each subscribed phone of its user.
func queueForPhones(tx *gorm.DB, d Delivery) error {
	subs, err := find[Subscription](tx.Where("phone_id IN (SELECT id FROM phones WHERE user_id = ? AND revoked_at = 0)", d.UserID))
	if err != nil || len(subs) == 0 {
		return err
	}
	copies := make([]Delivery, len(subs))
	for i, sub := range subs {
		d.ID, d.Recipient = seal.NewID(), sub.PhoneID
		copies[i] = d
	}
	return tx.Create(&copies).Error
}
