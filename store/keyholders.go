package store

import (
	"context"
	"errors"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// holdFor is how long the row of a server that was killed stays.
const holdFor = 7 * 24 * time.Hour

var (
	errMissedRotation = errors.New("the master key was rotated while this process was out of reach; restart it with the new key")
	errLostRotation   = errors.New("the database has lost a rotation of the master key, as in a failover; restart this process with the key that the database has now")
)

// keyHolder is a running server, which a rotation hands the new data key.
type keyHolder struct {
	ID string
	// Address and Handed are from seal.Key's Address and HandTo. Handed is empty until a rotation.
	Address   string
	Handed    string
	ExpiresAt Millis
}

// HoldKeys asks for the data keys that rotations add in the next days. A server calls it
// before it serves, and now and then after.
func (s *Store) HoldKeys(ctx context.Context) error {
	now := At(time.Now())
	holder := keyHolder{ID: s.id, Address: s.key.Address(s.inbox), ExpiresAt: now.Add(holdFor)}
	err := s.write(ctx, func(tx *gorm.DB) error {
		if err := tx.Where("expires_at < ? AND id <> ?", now, s.id).Delete(&keyHolder{}).Error; err != nil {
			return err
		}
		return tx.Clauses(clause.OnConflict{
			Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.AssignmentColumns([]string{"expires_at"}),
		}).Create(&holder).Error
	})
	if err != nil {
		return err
	}
	return s.Ping(ctx)
}

// RefreshKeys takes up the data keys that were handed to this process.
func (s *Store) RefreshKeys(ctx context.Context) error {
	_, err := s.takeKeys(ctx)
	return err
}

func (s *Store) takeKeys(ctx context.Context) (handed bool, err error) {
	mine, err := find[keyHolder](s.read(ctx).Where("id = ? AND handed <> ''", s.id))
	if err != nil || len(mine) == 0 {
		return false, err
	}
	if err := s.key.Accept(s.inbox, mine[0].Handed); err != nil {
		return false, errLostRotation // A later rotation has put another key in the lost one's place.
	}
	return true, nil
}

func handOutKeys(tx *gorm.DB, keys *seal.Key) error {
	holders, err := find[keyHolder](tx)
	if err != nil {
		return err
	}
	for _, holder := range holders {
		handed, err := keys.HandTo(holder.Address)
		if errors.Is(err, seal.ErrBroken) {
			continue // No server wrote this row.
		} else if err != nil {
			return err
		}
		if err := tx.Model(&keyHolder{}).Where("id = ?", holder.ID).Update("handed", handed).Error; err != nil {
			return err
		}
	}
	return nil
}
