package store

import (
	"context"
	"reflect"
	"slices"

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
	// TokenHash is the hash of the secret in the refresh token of TokenGeneration, and TokenSalt made that secret
	// from the one before, until it is forgotten. An earlier release moves Generation on, and leaves these behind.
	TokenHash       string
	TokenSalt       string
	TokenGeneration int64
	RotatedAt       Millis
	RevokedAt       Millis
	ExpiresAt       Millis

	// Session is filled in by the lookups of a live grant.
	Session SessionLimit `gorm:"-"`
	// Spends names something that yields only one grant. Saving a second fails with ErrConflict. It may be empty.
	Spends Once `gorm:"-"`
}

// Once is an id for Spend, and the time until which it is remembered.
type Once struct {
	ID    string
	Until Millis
}

// SessionLimit is the part of a Session that every use of its grants needs.
type SessionLimit struct {
	OwnComputer bool
	DueAt       Millis
}

// TableName implements schema.Tabler.
func (SessionLimit) TableName() string { return "sessions" }

// Due reports whether the session has reached its end, which may not have been recorded yet.
func (l SessionLimit) Due(now Millis) bool { return l.DueAt != 0 && now >= l.DueAt }

// AddGrant saves a grant for one of a user's sessions. It fails with ErrConflict if that has ended.
func (s *Store) AddGrant(ctx context.Context, userID string, g Grant, events ...Event) error {
	steps := append([]step{mustBeOpen(userID, g.SessionID)}, addGrant(g)...)
	return s.save(ctx, change{locks: sharing(userID), steps: steps}.recording(events...))
}

var newGrant = insertionOf[Grant]()

// addGrant also adds the grant's client to its session, which must be open.
func addGrant(g Grant) []step {
	steps := []step{newSessionClient.keep(SessionClient{SessionID: g.SessionID, ClientID: g.ClientID}), newGrant.add(g)}
	if g.Spends.ID != "" {
		steps = append(steps, newSpent.add(spent{g.Spends.ID, g.Spends.Until}))
	}
	return steps
}

// These conditions leave out grants that are revoked or whose session has ended.
// Disabling a user and revoking a phone both end sessions.
// With EXISTS, SQLite 3.54 would compile the statement anew at each use.
const (
	grantIsLive   = "revoked_at = 0 AND (SELECT ended_at FROM sessions WHERE sessions.id = grants.session_id) = 0"
	liveGrantUser = "JOIN sessions ON sessions.id = session_id AND ended_at = 0 AND revoked_at = 0 JOIN users ON users.id = user_id"
)

// grantLookup finds a live grant, its user and its session's limit, in one round trip.
type grantLookup func() query

func grantBy(condition string) grantLookup {
	return joinedBy(liveGrantUser, condition, reflect.TypeFor[Grant](), reflect.TypeFor[User](), reflect.TypeFor[SessionLimit]())
}

func (l grantLookup) take(ctx context.Context, s *Store, keys ...any) (g Grant, user User, err error) {
	err = l().scan(ctx, s, keys, &g, &user, &g.Session)
	return g, user, err
}

var grantByID = grantBy("grants.id = $1")

// Grant returns the live grant with that id, and its user.
func (s *Store) Grant(ctx context.Context, id string) (Grant, User, error) {
	return grantByID.take(ctx, s, id)
}

var grantUnlessSpent = grantBy("grants.id = $1 AND (SELECT count(*) FROM spent WHERE spent.id = $2) = 0")

// GrantUnlessSpent is Grant, but also fails with ErrNotFound if spentID has been spent.
func (s *Store) GrantUnlessSpent(ctx context.Context, id, spentID string) (Grant, User, error) {
	return grantUnlessSpent.take(ctx, s, id, spentID)
}

var grantByCode = grantBy("code_hash = $1 AND code_hash <> ''")

// GrantByCode returns the live grant whose code has that hash, and its user.
func (s *Store) GrantByCode(ctx context.Context, hash string) (Grant, User, error) {
	return grantByCode.take(ctx, s, hash)
}

// AdvanceGrant moves g to its next generation, with the terms and the token that it has now. It fails with
// ErrConflict if another call did so first, if its code has been replaced, or if g is no longer live.
func (s *Store) AdvanceGrant(ctx context.Context, g Grant, now, expires Millis) error {
	return s.run(ctx, byRow, must(`UPDATE grants SET generation = generation + 1, rotated_at = $1, expires_at = $2, terms = $3, enclosed = '',
		token_hash = $4, token_salt = $5, token_generation = generation + 1
		WHERE id = $6 AND generation = $7 AND code_hash = $8 AND expires_at > $1 AND `+grantIsLive,
		now, expires, g.Terms, g.TokenHash, g.TokenSalt, g.ID, g.Generation, g.CodeHash))
}

// RenewGrant is AdvanceGrant for a grant that keeps its refresh token. It erases the salt, so that the token
// before that one does not come back into its grace.
func (s *Store) RenewGrant(ctx context.Context, g Grant, now, expires Millis) error {
	return s.run(ctx, byRow, must(`UPDATE grants SET rotated_at = $1, expires_at = $2, terms = $3, token_salt = ''
		WHERE id = $4 AND generation = $5 AND expires_at > $1 AND `+grantIsLive, now, expires, g.Terms, g.ID, g.Generation))
}

// ForgetTokenSalts erases the salts of the grants that were last advanced before a time.
func (s *Store) ForgetTokenSalts(ctx context.Context, before Millis) error {
	_, err := s.sweep(ctx, "UPDATE %s SET token_salt = ''", "grants", "id", "token_salt <> '' AND rotated_at < ?", before)
	return err
}

// ReplaceCode gives a grant a new code in place of its old one. It fails with ErrConflict
// if the old one was spent, or if the grant is no longer live.
func (s *Store) ReplaceCode(ctx context.Context, id, codeHash string, expires Millis) error {
	return s.run(ctx, byRow,
		must("UPDATE grants SET code_hash = $1, expires_at = $2 WHERE id = $3 AND generation = 0 AND "+grantIsLive, codeHash, expires, id))
}

// revokeGrants needs the rest of its condition.
const revokeGrants = "UPDATE grants SET revoked_at = $1, enclosed = '' WHERE revoked_at = 0 AND "

// RevokeGrant ends every token of a grant.
func (s *Store) RevokeGrant(ctx context.Context, id string, now Millis) error {
	return s.run(ctx, byRow, do(revokeGrants+"id = $2", now, id))
}

// RevokeOthersGrants ends every token of the clients that are neither named nor stored. With registrations, it
// also spares those that have registered themselves.
func (s *Store) RevokeOthersGrants(ctx context.Context, clientIDs []string, registrations bool, now Millis) error {
	// No client has an empty id, and NOT IN needs a list that is not empty.
	named := append([]string{""}, clientIDs...)
	others := "client_id NOT IN ? AND client_id NOT IN (SELECT id FROM clients)"
	if registrations {
		others += " AND client_id NOT IN (SELECT id FROM registrations)"
	}
	_, err := s.revokeAll(ctx, now, others, named)
	return err
}

// revokeAll revokes in batches the grants that meet a condition, and returns how many. It looks for
// them outside the changes, since that reads the whole table.
func (s *Store) revokeAll(ctx context.Context, now Millis, condition string, values ...any) (count int, err error) {
	var ids []string
	if err := s.readAtLength(ctx).Model(&Grant{}).Where("revoked_at = 0").Where(condition, values...).Pluck("id", &ids).Error; err != nil {
		return 0, err
	}
	for some := range slices.Chunk(ids, sweepBatch) {
		err := s.batch(ctx, change{locks: alone, apply: func(tx *gorm.DB) error {
			result := tx.Model(&Grant{}).Where("id IN ? AND revoked_at = 0", some).Where(condition, values...).
				Updates(map[string]any{"revoked_at": now, "enclosed": ""})
			count += int(result.RowsAffected)
			return result.Error
		}})
		if err != nil {
			return count, err
		}
	}
	return count, nil
}
