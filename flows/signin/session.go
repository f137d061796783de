package signin

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// ErrUnknown means that the user has no such sign-in.
var ErrUnknown = refusal.New("not_found", "signin.unknown", "There is no such sign-in.")

// Session is a browser's session that has not ended.
type Session struct {
	store.Session
	User  store.User
	Proof trust.Evidence
	aged  bool
}

// Live reports whether there is a session that can sign its user in. One that is past
// its lifetime cannot, but its refresh tokens go on until a logout ends it.
func (s *Session) Live() bool { return s != nil && !s.aged }

// Session returns the session that a cookie belongs to, or nil if there is none.
func (s *Service) Session(ctx context.Context, cookie string) (*Session, error) {
	if cookie == "" {
		return nil, nil
	}
	return s.sessionOf(s.store.SessionByCookie(ctx, seal.Hash(cookie)))
}

// sessionOf takes the results of a lookup.
func (s *Service) sessionOf(row store.Session, user store.User, err error) (*Session, error) {
	now := store.At(s.now())
	session := &Session{Session: row, User: user, aged: now.Sub(row.AuthTime) >= s.parts.Lifetimes.Session || s.isOver(row, now)}
	if errors.Is(err, store.ErrNotFound) || session.User.Barred() {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	session.Proof, err = proofOf(row)
	return session, err
}

// proofOf decodes a session's evidence. That of the first release has no times but the session's own.
func proofOf(row store.Session) (trust.Evidence, error) {
	var stored struct {
		trust.Evidence
		Undated bool `json:"undated"`
	}
	err := json.Unmarshal([]byte(row.Evidence), &stored)
	e := stored.Evidence
	if e.At == 0 {
		e.At = row.AuthTime
		// After a step-up, the session's time was the phone's, and the upstream's is lost.
		if alone := e.WithoutUpstream().Level() == 0; alone && stored.Undated {
			e.OnPhone = true
		} else if alone {
			e.OnPhone, e.UpstreamAt = true, row.AuthTime
		}
	}
	return e, err
}

// isOver reports whether a sign-in is past its lifetime or its limits, whether or not it has been ended for that.
func (s *Service) isOver(session store.Session, now store.Millis) bool {
	return session.Due(now) || s.parts.Lifetimes.SignIn > 0 && now.Sub(session.StartedAt) >= s.parts.Lifetimes.SignIn
}

// EndDue ends the sign-ins on shared computers that have reached a limit, so that their websites are told.
// No check relies on it.
func (s *Service) EndDue(ctx context.Context) error {
	return s.store.EndDueSessions(ctx, store.At(s.now()))
}

// EndOverdue ends the sign-ins that are past their lifetime, so that their websites are told.
// No check relies on it.
func (s *Service) EndOverdue(ctx context.Context) error {
	if s.parts.Lifetimes.SignIn == 0 {
		return nil
	}
	now := store.At(s.now())
	return s.store.EndOldSessions(ctx, now.Add(-s.parts.Lifetimes.SignIn), now)
}

// Disown is End for the user's phone. The browser is then no longer their own either.
func (s *Service) Disown(ctx context.Context, userID, sessionID string) error {
	if err := s.store.DisownBrowser(ctx, userID, sessionID); err != nil {
		return err
	}
	return s.End(ctx, userID, sessionID)
}

// End ends one of a user's sign-ins, with its tokens, and queues the logouts for its clients.
func (s *Service) End(ctx context.Context, userID, sessionID string) error {
	open, user, err := s.store.Session(ctx, sessionID)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	}
	err = s.store.EndSession(ctx, userID, sessionID, store.At(s.now()))
	if errors.Is(err, store.ErrNotFound) {
		return ErrUnknown
	}
	if err == nil && open.ID != "" {
		s.parts.Trail.Note(ctx, store.Event{Kind: audit.SignInEnded, UserID: user.ID, UserName: user.Name, Address: open.Address, Detail: describe(open)})
	}
	return err
}

// describe names a session for the audit trail.
func describe(session store.Session) string {
	if session.Browser == "" {
		return "sign-in " + session.ID
	}
	return "sign-in " + session.ID + ", " + session.Browser
}
