package store

import (
	"context"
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

// Clients returns every client, in no order.
func (s *Store) Clients(ctx context.Context) ([]Client, error) {
	return find[Client](s.readAtLength(ctx))
}

var newClient = insertionOf[Client]()

// AddClient fails with ErrConflict if the id is taken. The new client inherits no grant from an earlier one with that id.
func (s *Store) AddClient(ctx context.Context, c Client, now Millis, events ...Event) error {
	if err := s.revokeUnlessStored(ctx, c.ID, now); err != nil {
		return err
	}
	return s.save(ctx, change{locks: alone, steps: []step{newClient.add(c)}}.recording(events...))
}

// ReplaceClient fails with ErrStale unless the stored client still has the settings was.
func (s *Store) ReplaceClient(ctx context.Context, c Client, was string, events ...Event) error {
	replace := must("UPDATE clients SET settings = $1 WHERE id = $2 AND settings = $3", c.Settings, c.ID, was).or(ErrStale)
	return s.save(ctx, change{locks: byRow, steps: []step{replace}}.recording(events...))
}

// DeleteClient removes a client, and then revokes its grants, which no call accepts meanwhile. It fails with
// ErrConflict if there is none with that id.
func (s *Store) DeleteClient(ctx context.Context, id string, now Millis, events ...Event) error {
	remove := must("DELETE FROM clients WHERE id = $1", id)
	if err := s.save(ctx, change{locks: alone, steps: []step{remove}}.recording(events...)); err != nil {
		return err
	}
	return s.revokeUnlessStored(context.WithoutCancel(ctx), id, now)
}

func (s *Store) revokeUnlessStored(ctx context.Context, clientID string, now Millis) error {
	_, err := s.revokeAll(ctx, now, "client_id = ? AND client_id NOT IN (SELECT id FROM clients)", clientID)
	return err
}
