package store

import (
	"context"

	"gorm.io/gorm"
)

// Grant is what one client was given in one sign-in: a code, and then a family of tokens.
type Grant struct {
	ID        string
	SessionID string
	ClientID  string
	// CodeHash is the authorization code's hash. Empty means that there was no code.
	CodeHash string
	// Terms is JSON that belongs to the flow.
	Terms string
	// Enclosed is sealed data for the first token response, which erases it.
	Enclosed string
	// Generation counts the token responses. Zero means that the code is unspent.
	Generation int64
	RotatedAt  Millis
	RevokedAt  Millis
	ExpiresAt  Millis
}

// AddGrant saves a grant. It fails with ErrConflict if its session has ended.
func (s *Store) AddGrant(ctx context.Context, g Grant) error {
	return s.write(ctx, func(tx *gorm.DB) error { return addGrant(tx, g) })
}

var newGrant = insertionOf[Grant]()

func addGrant(tx *gorm.DB, g Grant) error {
	if err := joinSession(tx, g.SessionID, g.ClientID); err != nil {
		return err
	}
	return newGrant.add(tx, g)
}

// grantIsLive leaves out grants that are revoked or whose session has ended.
// Disabling a user and revoking a phone both end sessions.
// With EXISTS, SQLite 3.54 would compile the statement anew at each use.
const grantIsLive = "revoked_at = 0 AND (SELECT ended_at FROM sessions WHERE sessions.id = grants.session_id) = 0"

var grantByID = lookupBy[Grant]("id = $1 AND " + grantIsLive)

// Grant returns the live grant with that id.
func (s *Store) Grant(ctx context.Context, id string) (Grant, error) {
	return grantByID.take(ctx, s, id)
}

var grantByCode = lookupBy[Grant]("code_hash = $1 AND code_hash <> '' AND " + grantIsLive)

// GrantByCode returns the live grant whose code has that hash.
func (s *Store) GrantByCode(ctx context.Context, hash string) (Grant, error) {
	return grantByCode.take(ctx, s, hash)
}

// AdvanceGrant moves g to its next generation, with the terms that it has now. It fails with ErrConflict if
// another call did so first, if its code has been replaced, or if g is no longer live.
func (s *Store) AdvanceGrant(ctx context.Context, g Grant, now, expires Millis) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		return mustChange(tx, `UPDATE grants SET generation = generation + 1, rotated_at = $1, expires_at = $2, terms = $3, enclosed = ''
			WHERE id = $4 AND generation = $5 AND code_hash = $6 AND expires_at > $1 AND `+grantIsLive,
			now, expires, g.Terms, g.ID, g.Generation, g.CodeHash)
	})
}

// ReplaceCode gives a grant a new code in place of its old one. It fails with ErrConflict
// if the old one was spent, or if the grant is no longer live.
func (s *Store) ReplaceCode(ctx context.Context, id, codeHash string, expires Millis) error {
	return s.write(ctx, func(tx *gorm.DB) error {
		return mustChange(tx, "UPDATE grants SET code_hash = $1, expires_at = $2 WHERE id = $3 AND generation = 0 AND "+grantIsLive,
			codeHash, expires, id)
	})
}

// RevokeGrant ends every token of a grant.
func (s *Store) RevokeGrant(ctx context.Context, id string, now Millis) error {
	return s.write(ctx, func(tx *gorm.DB) error { return revokeGrants(tx, now, "id = ?", id) })
}

// RevokeOthersGrants ends every token of the clients that are neither named nor stored.
func (s *Store) RevokeOthersGrants(ctx context.Context, clientIDs []string, now Millis) error {
	// No client has an empty id, and NOT IN needs a list that is not empty.
	named := append([]string{""}, clientIDs...)
	return s.write(ctx, func(tx *gorm.DB) error {
		return revokeGrants(tx, now, "client_id NOT IN ? AND client_id NOT IN (SELECT id FROM clients)", named)
	})
}

func revokeGrants(tx *gorm.DB, now Millis, where string, arg any) error {
	return tx.Model(&Grant{}).Where(where, arg).Where("revoked_at = 0").
		Updates(map[string]any{"revoked_at": now, "enclosed": ""}).Error
}
