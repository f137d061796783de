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

// AddPushedRequest fails with ErrFull if r has a source, and that source has perSource requests waiting or all
// sources together have total. Calls that overlap can pass those limits by a few.
func (s *Store) AddPushedRequest(ctx context.Context, r PushedRequest, now Millis, perSource, total int) error {
	if r.Source == "" {
		return s.run(ctx, byRow, newPushedRequest.add(r))
	}
	room := must(`SELECT 1 WHERE (SELECT count(*) FROM pushed_requests WHERE source = $1 AND expires_at > $2) < $3
		AND (SELECT count(*) FROM pushed_requests WHERE source > '' AND expires_at > $2) < $4`, r.Source, now, perSource, total)
	return s.run(ctx, byRow, room.or(ErrFull), newPushedRequest.add(r))
}

var pushedByHash = lookupBy[PushedRequest]("hash = $1")

// PushedRequest returns the one with that hash, even if it has expired.
func (s *Store) PushedRequest(ctx context.Context, hash string) (PushedRequest, error) {
	return pushedByHash.take(ctx, s, hash)
}
