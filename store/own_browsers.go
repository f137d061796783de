package store

import (
	"context"
)

// OwnBrowser is a browser that a phone has called its user's own. It outlasts sessions, signs
// nobody in, and ends with that phone.
type OwnBrowser struct {
	// Hash is that of the browser's cookie.
	Hash    string `gorm:"primaryKey"`
	UserID  string
	PhoneID string
	// SessionID is its latest session, by which the phone can disown it.
	SessionID string
	ExpiresAt Millis
}

// OwnBrowser returns the browser whose cookie has that hash.
func (s *Store) OwnBrowser(ctx context.Context, hash string, now Millis) (OwnBrowser, error) {
	return take[OwnBrowser](s.read(ctx).Where("hash = ? AND expires_at > ?", hash, now).
		Where("EXISTS (SELECT 1 FROM phones WHERE phones.id = phone_id AND revoked_at = 0)"))
}

var newOwnBrowser = insertionOf[OwnBrowser]()

func saveOwnBrowser(in SignIn) (steps []step) {
	if in.Disowns != "" {
		steps = append(steps, do("DELETE FROM own_browsers WHERE hash = $1", in.Disowns))
	}
	if in.OwnBrowser.Hash != "" {
		steps = append(steps, newOwnBrowser.add(in.OwnBrowser))
	}
	return steps
}

// DisownBrowser stops the browser of one of a user's sessions from being their own.
func (s *Store) DisownBrowser(ctx context.Context, userID, sessionID string) error {
	return s.run(ctx, on(userID), do("DELETE FROM own_browsers WHERE user_id = $1 AND session_id = $2", userID, sessionID))
}
