package store

import "context"

// PushedRequest is an authorization request that a client has sent ahead of the browser (RFC 9126).
type PushedRequest struct {
	// Hash is that of the secret in its request_uri.
	Hash     string
	ClientID string
	Sealed   string
	// Source is the network of a caller whom no admin has given credentials. It is empty for any other.
	Source    string
	ExpiresAt Millis
}

var newPushedRequest = insertionOf[PushedRequest]()

// PushedRoom limits the waiting requests that have a source. A source may have PerSource of them, or only
// WhenCrowded once all together have Crowded, and all together may have Total.
type PushedRoom struct{ PerSource, Crowded, WhenCrowded, Total int }

// AddPushedRequest fails with ErrFull if there is no room for r. Calls that overlap can pass the limits by a few.
func (s *Store) AddPushedRequest(ctx context.Context, r PushedRequest, now Millis, room PushedRoom) error {
	if r.Source == "" {
		return s.run(ctx, byRow, newPushedRequest.add(r))
	}
	fits := must(`SELECT 1 FROM (SELECT count(*) AS n FROM pushed_requests WHERE source = $1 AND expires_at > $2) AS own,
		(SELECT count(*) AS n FROM pushed_requests WHERE source > '' AND expires_at > $2) AS everyone
		WHERE own.n < $3 AND (everyone.n < $4 OR own.n < $5) AND everyone.n < $6`, r.Source, now, room.PerSource, room.Crowded, room.WhenCrowded, room.Total)
	return s.run(ctx, byRow, fits.or(ErrFull), newPushedRequest.add(r))
}

var pushedByHash = lookupBy[PushedRequest]("hash = $1")

// PushedRequest returns the one with that hash, even if it has expired.
func (s *Store) PushedRequest(ctx context.Context, hash string) (PushedRequest, error) {
	return pushedByHash.take(ctx, s, hash)
}
