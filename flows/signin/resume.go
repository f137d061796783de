package signin

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
)

// kioskKnownFor is how long an ID token that a kiosk has seen can cause a push.
const kioskKnownFor = 24 * time.Hour

// oldest returns how old the proof may be, or nil for any age.
func (w Want) oldest() *time.Duration {
	if w.MaxAge == nil && w.Dated {
		return new(time.Duration(math.MaxInt64))
	}
	return w.MaxAge
}

// oldestSession is oldest for the browser's session, which is never enough for a client that wants
// the user asked. An upstream that the user then chooses on the page has asked them, whatever its age.
func (w Want) oldestSession() *time.Duration {
	if w.Consent || w.OtherAccount {
		return new(time.Duration)
	}
	return w.oldest()
}

func (s *Service) ages(oldest *time.Duration) trust.Ages {
	return trust.Ages{Max: oldest, Decay: s.parts.Lifetimes.Decay}
}

// isOf reports whether a session is live and belongs to that user. An empty id stands for anyone.
func (s *Session) isOf(userID string) bool { return s.Live() && (userID == "" || userID == s.UserID) }

// resume is single sign-on: it has issuer issue on the strength of a session alone, if that is enough.
// It fails with approval.ErrNotAllowed for a user outside the client's groups.
func (s *Service) resume(ctx context.Context, w Want, userID string, b Browser, issuer Issuer) (admitted bool, err error) {
	session, oldest := b.Session, w.oldestSession()
	if !session.isOf(userID) || w.Form != nil || oldest != nil && *oldest == 0 {
		return false, nil
	}
	proof := session.Proof.AsOf(store.At(s.now()), s.ages(oldest))
	// A proof that is too old does not say who is here, so another user may still answer.
	if proof.Level() > 0 && !users.InGroups(session.User, w.Client.AllowedGroups) {
		return false, approval.ErrNotAllowed
	}
	proof = w.Client.Counts(proof)
	result, enough := w.Trust.Judge(proof)
	if !enough {
		return false, nil
	}
	grant, err := issuer.Issue(Proof{Session: session.Session, Demand: w.Trust, Result: result, Upstream: proof.Upstream, Address: b.Address})
	if err == nil && grant.ID != "" {
		err = s.addGrant(ctx, session, grant, b.Address, result.Level)
	}
	if errors.Is(err, store.ErrConflict) { // The session has just ended.
		return false, nil
	}
	return err == nil, err
}

// addGrant saves a grant of single sign-on, and with it the event, unless that has just been recorded.
func (s *Service) addGrant(ctx context.Context, session *Session, grant store.Grant, address string, level trust.Level) error {
	reached := store.Event{
		Kind: audit.AppReached, UserID: session.UserID, UserName: session.User.Name, ClientID: grant.ClientID, Address: address,
		Detail: fmt.Sprintf("trust level %d, %s", level, describe(session.Session)),
	}
	if !s.parts.Trail.IsNews(reached) {
		return s.store.AddGrant(ctx, session.UserID, grant)
	}
	return s.parts.Trail.Along(ctx, reached, func(e store.Event) error { return s.store.AddGrant(ctx, session.UserID, grant, e) })
}

// known returns the sign-in by which a page knows its user: the browser's own, or else the hinted one.
// It returns an empty Session if neither is open and belongs to a user who may answer.
func (s *Service) known(ctx context.Context, w Want, userID string, session *Session) (_ store.Session, err error) {
	if !session.isOf(userID) {
		if w.HintedSession == "" || userID == approval.Nobody {
			return store.Session{}, nil
		}
		if session, err = s.sessionOf(s.store.Session(ctx, w.HintedSession)); !session.Live() {
			return store.Session{}, err
		}
		if !session.OwnComputer && store.At(s.now()).Sub(session.AuthTime) >= kioskKnownFor {
			return store.Session{}, nil
		}
	}
	if !users.InGroups(session.User, w.Client.AllowedGroups) {
		return store.Session{}, nil
	}
	return session.Session, nil
}
