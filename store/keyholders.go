package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	// holdFor is how long the row of a server that was killed stays.
	holdFor = 7 * 24 * time.Hour
	// HoldKeysEvery is how often a server calls HoldKeys.
	HoldKeysEvery = time.Hour
	// RefreshKeysEvery bounds how long a server seals with the old data key after a rotation.
	RefreshKeysEvery = 5 * time.Second
)

var (
	errMissedRotation = errors.New("the master key was rotated while this process was out of reach; restart it with the new key")
	errLostRotation   = errors.New("the database has lost a rotation of the master key, as in a failover; restart this process with the key that the database has now")
)

// keyHolder is a running server, which a rotation hands the new data key.
type keyHolder struct {
	ID string
	// Address and Handed are from seal.Key's Address and HandTo. Handed is empty until a rotation.
	Address string
	Handed  string
	// KeyCount is how many data keys the server has confirmed. An earlier release leaves it at zero.
	KeyCount  int
	ExpiresAt Millis
}

// anyRelease selects the columns that the table has, as a rotation does not migrate the database.
const anyRelease = "key_holders.*"

// HoldKeys asks for the data keys that rotations add in the next days. A server calls it
// before it serves, and now and then after.
func (s *Store) HoldKeys(ctx context.Context) error {
	now := At(time.Now())
	holder := keyHolder{ID: s.id, Address: s.key.Address(s.inbox), KeyCount: s.key.Len(), ExpiresAt: now.Add(holdFor)}
	err := s.write(ctx, on("key holders"), func(tx *gorm.DB) error {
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

// ReleaseKeys undoes HoldKeys, so that a rotation does not wait for this server.
func (s *Store) ReleaseKeys(ctx context.Context) error {
	return s.run(ctx, byRow, do("DELETE FROM key_holders WHERE id = $1", s.id))
}

// RefreshKeys takes up the data keys that were handed to this process, and confirms that it has them.
func (s *Store) RefreshKeys(ctx context.Context) error {
	handed, err := s.takeKeys(ctx)
	if count := s.key.Len(); handed && s.confirmed.Load() != int64(count) {
		if err = s.run(ctx, byRow, do("UPDATE key_holders SET key_count = $1 WHERE id = $2", count, s.id)); err == nil {
			s.confirmed.Store(int64(count))
		}
	}
	return err
}

// recentHolders returns the servers that may be running: those that have called HoldKeys in the last two hours.
func (s *Store) recentHolders(ctx context.Context) ([]keyHolder, error) {
	lately := At(time.Now()).Add(holdFor - 2*HoldKeysEvery)
	return find[keyHolder](s.readAtLength(ctx).Select(anyRelease).Where("expires_at > ?", lately))
}

// EarlierReleaseRuns reports whether a server of format 4 or earlier may be running, as during an upgrade.
func (s *Store) EarlierReleaseRuns(ctx context.Context) (bool, error) {
	holders, err := s.recentHolders(ctx)
	return slices.ContainsFunc(holders, func(h keyHolder) bool { return h.KeyCount == 0 }), err
}

// awaitHolders waits until the servers that ran lately have confirmed all the keys, or have had the time to.
// It returns how many did not, apart from those of an earlier release, which never do.
func (s *Store) awaitHolders(ctx context.Context, progress Progress) (silent int, earlier bool, err error) {
	const slack = 2 * time.Second
	for until := time.Now().Add(RefreshKeysEvery + slack); ; {
		holders, err := s.recentHolders(ctx)
		silent, earlier = 0, false
		for _, h := range holders {
			if h.KeyCount == 0 {
				earlier = true
			} else if h.KeyCount < s.key.Len() {
				silent++
			}
		}
		if err != nil || silent == 0 && !earlier || time.Now().After(until) {
			return silent, earlier, err
		}
		progress.Tell("Waiting for servers to take the new key", 0, 0)
		time.Sleep(100 * time.Millisecond)
	}
}

func (s *Store) takeKeys(ctx context.Context) (handed bool, err error) {
	mine, err := find[keyHolder](s.read(ctx).Select("handed").Where("id = ? AND handed <> ''", s.id))
	if err != nil || len(mine) == 0 {
		return false, err
	}
	if err := s.key.Accept(s.inbox, mine[0].Handed); err != nil {
		return false, errLostRotation // A later rotation has put another key in the lost one's place.
	}
	return true, nil
}

func handOutKeys(tx *gorm.DB, keys *seal.Key) error {
	holders, err := find[keyHolder](tx.Select("id", "address"))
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
