package store

import (
	"context"
	"slices"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	// logoutPatience is how long a website that is down is still told of a logout.
	logoutPatience = 24 * time.Hour
	// usersPerBatch keeps the locks of one change within PostgreSQL's max_locks_per_transaction, which is 64.
	usersPerBatch = 32
)

// Session is a user's sign-in on one browser or device. ID is the sid claim.
type Session struct {
	ID     string
	UserID string
	// CookieHash finds the session from its browser. Empty means that nothing stayed there.
	CookieHash  string
	OwnComputer bool
	// Evidence is JSON that belongs to the flow.
	Evidence string
	Browser  string
	Address  string
	// Place is the name that the admin had given the network of Address. Empty means none.
	Place string
	// Purpose is empty for a sign-in, and otherwise names what the user did instead. It belongs to the flow.
	Purpose string
	// StartedAt is when it began. AuthTime is when its latest proof was given, which a step-up moves.
	StartedAt Millis
	AuthTime  Millis
	// DueAt is when it ends by itself, unless its use moves that. Zero means never.
	DueAt   Millis
	EndedAt Millis
	// ExpiresAt is when the row may go, once it has no grants left.
	ExpiresAt Millis
}

// Due reports whether the session has reached its end, which may not have been recorded yet.
func (s Session) Due(now Millis) bool { return SessionLimit{DueAt: s.DueAt}.Due(now) }

// SessionClient records that a client has been given a session's sid.
type SessionClient struct {
	SessionID string `gorm:"primaryKey"`
	ClientID  string `gorm:"primaryKey"`
	// Logout says how the client has heard of the session's end. It belongs to the flow. Empty means that it has not.
	Logout string
}

// sessionPhone records that a phone approved a session, which then ends if that phone is revoked.
type sessionPhone struct {
	SessionID string `gorm:"primaryKey"`
	PhoneID   string `gorm:"primaryKey"`
}

var (
	newSession       = insertionOf[Session]()
	newSessionClient = insertionOf[SessionClient]()
	newSessionPhone  = insertionOf[sessionPhone]()
)

func saveSession(in SignIn) []step {
	s := in.Session
	steps := []step{newSession.add(s)}
	if in.Renews {
		steps[0] = must(`UPDATE sessions SET cookie_hash = $1, own_computer = $2, evidence = $3, browser = $4, address = $5,
			started_at = $6, auth_time = $7, expires_at = $8, place = $9, purpose = $10, due_at = $11
			WHERE id = $12 AND user_id = $13 AND ended_at = 0`,
			s.CookieHash, s.OwnComputer, s.Evidence, s.Browser, s.Address, s.StartedAt, s.AuthTime, s.ExpiresAt,
			s.Place, s.Purpose, s.DueAt, s.ID, s.UserID)
	}
	for _, c := range in.Credentials {
		steps = append(steps, newSessionCredential.keep(sessionCredential{s.ID, c.Kind, c.ID}))
	}
	if in.Request.PhoneID != "" {
		steps = append(steps, newSessionPhone.keep(sessionPhone{s.ID, in.Request.PhoneID}))
	}
	return steps
}

func mustBeOpen(userID, sessionID string) step {
	return must("SELECT 1 FROM sessions WHERE id = $1 AND user_id = $2 AND ended_at = 0", sessionID, userID)
}

const openSessionUser = "JOIN users ON users.id = user_id AND ended_at = 0"

var sessionByID = withUserBy[Session](openSessionUser, "sessions.id = $1")

// Session returns the session with that id and its user, unless it has ended.
func (s *Store) Session(ctx context.Context, id string) (Session, User, error) {
	return sessionByID.take(ctx, s, id)
}

var sessionByCookie = withUserBy[Session](openSessionUser, "cookie_hash = $1 AND cookie_hash <> ''")

// SessionByCookie returns the session with that cookie and its user, unless it has ended.
func (s *Store) SessionByCookie(ctx context.Context, hash string) (Session, User, error) {
	return sessionByCookie.take(ctx, s, hash)
}

// SessionOfUser returns one of a user's sessions, even if it has ended.
func (s *Store) SessionOfUser(ctx context.Context, userID, id string) (Session, error) {
	return take[Session](s.read(ctx).Where("id = ? AND user_id = ?", id, userID))
}

// Sessions returns a user's latest sessions. Open sign-ins come first, and among those
// own computers, which keep their access however many kiosks follow.
func (s *Store) Sessions(ctx context.Context, userID string, limit int) ([]Session, error) {
	return find[Session](s.read(ctx).Where("user_id = ?", userID).
		Order("ended_at <> 0 OR purpose <> '', ended_at = 0 AND purpose = '' AND NOT own_computer, auth_time DESC, id").Limit(limit))
}

// SessionClients returns the clients of those sessions.
func (s *Store) SessionClients(ctx context.Context, sessionIDs []string) ([]SessionClient, error) {
	return find[SessionClient](s.read(ctx).Where("session_id IN ?", sessionIDs).Order("client_id"))
}

// NoteLogout records how a client has heard of a session's end, if what is recorded so far is among over.
func (s *Store) NoteLogout(ctx context.Context, c SessionClient, over ...string) error {
	return s.write(ctx, byRow, func(tx *gorm.DB) error {
		return tx.Model(&SessionClient{}).Where("session_id = ? AND client_id = ? AND logout IN ?", c.SessionID, c.ClientID, over).
			Update("logout", c.Logout).Error
	})
}

// MoveSessionEnd sets the DueAt of a session on a shared computer. It does nothing to one that is due or has ended.
func (s *Store) MoveSessionEnd(ctx context.Context, id string, due, now Millis) error {
	return s.run(ctx, byRow,
		do("UPDATE sessions SET due_at = $1 WHERE id = $2 AND ended_at = 0 AND NOT own_computer AND (due_at = 0 OR due_at > $3)", due, id, now))
}

// EndSession ends one of a user's sessions. Ending it again does nothing. It fails
// with ErrNotFound if the user has no such session.
func (s *Store) EndSession(ctx context.Context, userID, id string, now Millis, events ...Event) error {
	return s.audited(ctx, on(userID), events, func(tx *gorm.DB) error {
		if _, err := take[Session](tx.Where("id = ? AND user_id = ?", id, userID)); err != nil {
			return err
		}
		return endSessions(tx, now, "id = ?", id)
	})
}

// EndOldSessions ends the sessions that began at that time or before.
func (s *Store) EndOldSessions(ctx context.Context, began, now Millis) error {
	return s.endAllSessions(ctx, now, "started_at <= ?", began)
}

// EndDueSessions ends the sessions that have reached their DueAt.
func (s *Store) EndDueSessions(ctx context.Context, now Millis) error {
	return s.endAllSessions(ctx, now, "due_at <> 0 AND due_at <= ?", now)
}

// endAllSessions ends in batches the sessions that meet a condition. It tests that again under the lock,
// since a session may have been renewed meanwhile.
func (s *Store) endAllSessions(ctx context.Context, now Millis, condition string, value any) error {
	found, err := find[Session](s.readAtLength(ctx).Select("id", "user_id").Where("ended_at = 0 AND "+condition, value))
	if err != nil {
		return err
	}
	for some := range slices.Chunk(found, usersPerBatch) {
		var ids, userIDs []string
		for _, session := range some {
			ids, userIDs = append(ids, session.ID), append(userIDs, session.UserID)
		}
		end := func(tx *gorm.DB) error {
			// MoveSessionEnd takes no lock on the user. The rows' own locks keep it from saving a session
			// whose logouts are already queued.
			var locked []string
			err := tx.Model(&Session{}).Where("id IN ? AND "+condition, ids, value).Clauses(clause.Locking{Strength: "UPDATE"}).Pluck("id", &locked).Error
			if err != nil || len(locked) == 0 {
				return err
			}
			return endSessions(tx, now, "id IN ?", locked)
		}
		if err := s.batch(ctx, change{locks: on(userIDs...), apply: end}); err != nil {
			return err
		}
	}
	return nil
}

// endSessions ends the open sessions that match, which kills their grants, and queues a logout for each
// of their clients in the same transaction. It needs the lock on their users.
func endSessions(tx *gorm.DB, now Millis, where string, args ...any) error {
	open := tx.Model(&Session{}).Where(where, args...).Where("ended_at = 0").Session(&gorm.Session{})
	var logouts []Delivery
	err := tx.Table("(?) AS ending", open.Select("id", "user_id")).Joins("JOIN session_clients ON session_id = ending.id").
		Select("client_id AS recipient, user_id, session_id AS about").Scan(&logouts).Error
	if err != nil {
		return err
	}
	if err := open.Updates(map[string]any{"ended_at": now, "cookie_hash": ""}).Error; err != nil {
		return err
	}
	for some := range slices.Chunk(logouts, chunkRows) {
		for i := range some {
			some[i].ID, some[i].Kind, some[i].DueAt, some[i].ExpiresAt = seal.NewID(), Logout, now, now.Add(logoutPatience)
		}
		if err := tx.Create(&some).Error; err != nil {
			return err
		}
	}
	return nil
}
