package store

import (
	"context"
	"errors"
)

// ErrFull means that a caller, or all callers together, have as many rows of a kind as they may.
var ErrFull = errors.New("there is no room for another")

// Registration is a client that has registered itself.
type Registration struct {
	ID string
	// Settings is JSON that belongs to the flow.
	Settings string
	// Source is the network that it registered from. It is empty once a user has signed in to the client.
	Source    string
	ExpiresAt Millis
}

var registrationByID = lookupBy[Registration]("id = $1")

// Registration returns the one with that id, unless it has expired.
func (s *Store) Registration(ctx context.Context, id string, now Millis) (Registration, error) {
	r, err := registrationByID.take(ctx, s, id)
	if err == nil && now >= r.ExpiresAt {
		return Registration{}, ErrNotFound
	}
	return r, err
}

// UsedRegistrations returns those that a user has signed in to, in no order.
func (s *Store) UsedRegistrations(ctx context.Context, now Millis) ([]Registration, error) {
	return find[Registration](s.readAtLength(ctx).Where("source = '' AND expires_at > ?", now))
}

var newRegistration = insertionOf[Registration]()

// AddRegistration fails with ErrFull if r's source has perSource unused registrations already. If all sources
// together have total of them, the oldest of the source that has most gives way, so that filling the table keeps nobody out.
func (s *Store) AddRegistration(ctx context.Context, r Registration, now Millis, perSource, total int) error {
	return s.run(ctx, on("registrations"),
		must("SELECT 1 WHERE (SELECT count(*) FROM registrations WHERE source = $1 AND expires_at > $2) < $3", r.Source, now, perSource).or(ErrFull),
		do(`DELETE FROM registrations WHERE source <> '' AND id = (SELECT id FROM registrations WHERE source = (
				SELECT source FROM registrations WHERE source <> '' GROUP BY source ORDER BY count(*) DESC, min(expires_at) LIMIT 1
			) ORDER BY expires_at LIMIT 1)
			AND (SELECT count(*) FROM registrations WHERE source <> '') >= $1`, total),
		newRegistration.add(r))
}

// UseRegistration marks one as used, and keeps it until a later time. It fails with ErrConflict if that has
// been done since r was read, or if r has changed or is gone.
func (s *Store) UseRegistration(ctx context.Context, r Registration, until Millis, events ...Event) error {
	use := must("UPDATE registrations SET source = '', expires_at = $1 WHERE id = $2 AND expires_at = $3 AND settings = $4",
		until, r.ID, r.ExpiresAt, r.Settings)
	return s.save(ctx, change{locks: byRow, steps: []step{use}}.recording(events...))
}

// ReplaceRegistration fails with ErrStale unless the registration is still as it was.
func (s *Store) ReplaceRegistration(ctx context.Context, was, r Registration) error {
	return s.run(ctx, byRow, must("UPDATE registrations SET settings = $1, source = $2, expires_at = $3 WHERE id = $4 AND settings = $5 AND expires_at = $6",
		r.Settings, r.Source, r.ExpiresAt, was.ID, was.Settings, was.ExpiresAt).or(ErrStale))
}

// DeleteRegistration fails with ErrConflict if there is none with that id. Its grants are left to expire:
// no call accepts them without their client, and no registration gets that id again.
func (s *Store) DeleteRegistration(ctx context.Context, id string, events ...Event) error {
	return s.save(ctx, change{locks: byRow, steps: []step{must("DELETE FROM registrations WHERE id = $1", id)}}.recording(events...))
}
