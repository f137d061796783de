package store

import (
	"context"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Client is a client that is kept in the database, and not in the config.
type Client struct {
	ID string
	// Settings is JSON that belongs to the flow.
	Settings string
}

var clientByID = lookupBy[Client]("id = $1")

// Client returns the client with that id.
func (s *Store) Client(ctx context.Context, id string) (Client, error) {
	return clientByID.take(ctx, s, id)
}

// ClientsMentioning returns the clients whose settings may hold that text, by id. The caller checks each.
func (s *Store) ClientsMentioning(ctx context.Context, text string) ([]Client, error) {
	return find[Client](s.read(ctx).Where("settings LIKE ?", "%"+text+"%").Order("id"))
}

// SetClient adds a client, or replaces the one with its id.
func (s *Store) SetClient(ctx context.Context, c Client, events ...Event) error {
	return s.audited(ctx, alone, events, func(tx *gorm.DB) error {
		return tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(&c).Error
	})
}

// DeleteClient removes a client and revokes its grants. It fails with ErrConflict if there is none with that id.
func (s *Store) DeleteClient(ctx context.Context, id string, now Millis, events ...Event) error {
	return s.audited(ctx, alone, events, func(tx *gorm.DB) error {
		if err := won(tx.Where("id = ?", id).Delete(&Client{})); err != nil {
			return err
		}
		return runSteps(tx, do(revokeGrants+"client_id = $2", now, id))
	})
}
