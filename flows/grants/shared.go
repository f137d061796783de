package grants

import (
	"cmp"
	"context"
	"time"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/store"
)

// This file keeps a grant on a shared computer within its client's limits. The session holds the time at
// which it is due to end, and each use of one of its grants moves that on.

var errLimit = ErrGrant.Saying("grants.shared_limit", "the sign-in was on a shared computer, and has reached its idle or absolute limit")

// refreshable reports whether the grant comes with refresh tokens. A form or a confirmation on a shared
// computer gets none, since the phone does not list it as open.
func (t Terms) refreshable(client *clients.Client) bool {
	return client.May(clients.GrantRefresh) && t.Gate == "" && (t.OwnComputer || client.SharedRefresh && t.Purpose == "")
}

func (g Grant) startedAt() store.Millis { return cmp.Or(g.Terms.StartedAt, g.Terms.AuthTime) }

// limits returns those that hold for g. If a step-up has made the session an own computer's, that never
// falls idle. g still ends in time, as it may have been given to another browser.
func (g Grant) limits(client *clients.Client) clients.SharedLimits {
	switch {
	case g.Terms.OwnComputer || g.Terms.Purpose == signin.Confirmation:
		return clients.SharedLimits{}
	case g.Session.OwnComputer:
		return clients.SharedLimits{SignIn: client.Shared.SignIn}
	}
	return client.Shared
}

// checkLimits fails with errLimit for a sign-in that has reached one, and otherwise brings g.EndsAt forward.
func (s *Service) checkLimits(ctx context.Context, g *Grant, client *clients.Client) error {
	now := store.At(s.now())
	if g.Session.Due(now) {
		return errLimit
	}
	limit := g.limits(client).SignIn
	if limit == 0 {
		return nil
	}
	end := g.startedAt().Add(limit)
	if now >= end { // The limit has been set or lowered since the last use.
		return cmp.Or[error](s.store.MoveSessionEnd(ctx, g.SessionID, end, now), errLimit)
	}
	g.EndsAt = earliest(g.EndsAt, end)
	return nil
}

// use counts a use of g against the idle limit. It writes only once the end has moved by a tenth of
// that limit, or by a minute, so most uses cost no write.
func (s *Service) use(ctx context.Context, g *Grant, client *clients.Client) error {
	now, limits := store.At(s.now()), g.limits(client)
	due := limits.Due(g.startedAt(), now)
	if g.Session.OwnComputer || due.Sub(g.Session.DueAt).Abs() <= min(limits.Idle/10, time.Minute) {
		return nil
	}
	g.Session.DueAt = due
	return s.store.MoveSessionEnd(ctx, g.SessionID, due, now)
}

// tokensEnd returns the value of Grant.TokensEnd. A client that refreshes when a token expires must
// do so well before the idle limit, or it would sign out a user who is at work.
func (s *Service) tokensEnd(g Grant, client *clients.Client) store.Millis {
	end := earliest(g.EndsAt, g.Session.DueAt)
	if idle := g.limits(client).Idle; idle > 0 && g.RefreshToken != "" {
		return earliest(end, store.At(s.now()).Add(idle/2))
	}
	return end
}

// earliest takes two times of which either may be zero, for never.
func earliest(a, b store.Millis) store.Millis { return min(cmp.Or(a, b), cmp.Or(b, a)) }
