package grants

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
)

// grace is how long a refresh token still works after it was rotated, unless its
// successor is used first. It serves a client that lost the reply or raced itself.
const grace = 30 * time.Second

// ErrScope means that a client asked for a scope that it cannot have.
var ErrScope = refusal.New("invalid_scope", "grants.scope", "the scope is not allowed")

// ErrOthersToken means that a client tried to revoke a token that is not its own.
var ErrOthersToken = ErrGrant.Saying("grants.others_token", "the token was issued to another client")

var errNotOurs = ErrGrant.Saying("grants.not_a_refresh_token", "that is not a refresh token from this server")

var errRefreshReused = ErrGrant.Saying("grants.refresh_reused",
	"the refresh token was used before, so its whole family is now revoked")

// openRefreshToken returns the live grant that a token names, and what the token holds.
func (s *Service) openRefreshToken(ctx context.Context, text string, client *clients.Client) (Grant, token, error) {
	t, ok := s.parseRefreshToken(text)
	if !ok {
		return Grant{}, t, errNotOurs
	}
	g, err := s.Grant(ctx, t.grantID, client)
	if err != nil {
		return Grant{}, t, err
	}
	if t.generation == g.Generation {
		if issued, err := s.isCurrent(ctx, t, g); !issued {
			return Grant{}, t, cmp.Or[error](err, errNotOurs)
		}
	}
	if !g.Terms.OwnComputer && !g.Terms.refreshable(client) {
		return Grant{}, t, s.refuse(ctx, g, ErrGrant.Saying("grants.no_shared_refresh",
			"the sign-in was on a shared computer, and the client no longer has shared_refresh"))
	}
	now := store.At(s.now())
	if now >= s.RefreshExpiry(g) {
		expired := ErrGrant.Saying("grants.refresh_expired", "the refresh token has expired")
		if now.Sub(g.RotatedAt) < s.lifetimes.AccessToken { // Its access token is still good.
			return Grant{}, t, expired
		}
		return Grant{}, t, s.refuse(ctx, g, expired)
	}
	if !s.decay(&g.Terms, client, now) {
		return Grant{}, t, s.refuse(ctx, g, ErrGrant.Saying("grants.decayed",
			"the sign-in is too old for the trust level that the client needs"))
	}
	return g, t, nil
}

// decay lowers the terms to the level that they still have, and reports whether that is enough.
func (s *Service) decay(t *Terms, client *clients.Client, now store.Millis) (enough bool) {
	left := s.lifetimes.Decay.Highest(cmp.Or(t.LevelAt, t.AuthTime), now)
	if left >= t.Level {
		return true
	}
	if t.Demand == nil || left < client.MinTrust {
		return false
	}
	t.Result, enough = t.Demand.Lower(t.Result, left)
	return enough
}

// RefreshExpiry returns when g's refresh token expires if it is not used.
func (s *Service) RefreshExpiry(g Grant) store.Millis {
	return min(g.ExpiresAt, g.RotatedAt.Add(s.lifetimes.RefreshToken), cmp.Or(earliest(g.EndsAt, g.Session.DueAt), g.ExpiresAt))
}

// Refresh rotates a refresh token. Reuse of an old one revokes its family
// (RFC 9700, section 4.14). scopes may narrow the new access token, and may be empty.
func (s *Service) Refresh(ctx context.Context, client *clients.Client, text string, scopes []string) (Grant, error) {
	for {
		g, t, err := s.openRefreshToken(ctx, text, client)
		if err != nil {
			return Grant{}, err
		}
		current := t.generation == g.Generation
		if !current && (t.generation != g.Generation-1 || store.At(s.now()).Sub(g.RotatedAt) >= grace) {
			return Grant{}, s.refuseReuse(ctx, g, audit.RefreshReused, errRefreshReused)
		}
		narrowed, err := narrow(g.Terms.Scopes, scopes)
		if err != nil {
			return Grant{}, err
		}
		if current {
			err = s.advance(ctx, &g, client, &t)
		} else if g.RefreshToken, current = s.repeat(t, g); current {
			g.TokensEnd = s.tokensEnd(g, client)
		} else {
			return Grant{}, errNotOurs
		}
		// The loser of a race goes round again, and finds its token in the grace.
		if !errors.Is(err, store.ErrConflict) {
			g.Terms.Scopes = narrowed
			return g, err
		}
	}
}

func narrow(granted, asked []string) ([]string, error) {
	for _, scope := range asked {
		if !slices.Contains(granted, scope) {
			return nil, ErrScope.Saying("grants.scope_not_granted", "the scope '%s' was not granted at sign-in", scope)
		}
	}
	if len(asked) == 0 {
		return granted, nil
	}
	return asked, nil
}

// InspectRefreshToken returns the grant of a client's current refresh token, or ErrGrant. It rotates nothing.
func (s *Service) InspectRefreshToken(ctx context.Context, client *clients.Client, text string) (Grant, error) {
	g, t, err := s.openRefreshToken(ctx, text, client)
	if err == nil && t.generation != g.Generation {
		err = ErrGrant
	}
	return g, err
}

// RevokeRefreshToken revokes the family of any refresh token of that client. It
// does nothing for a token that is dead or none of ours, and fails with ErrOthersToken
// for another client's.
func (s *Service) RevokeRefreshToken(ctx context.Context, clientID, text string) error {
	t, ok := s.parseRefreshToken(text)
	if !ok {
		return nil
	}
	switch row, _, err := s.store.Grant(ctx, t.grantID); {
	case errors.Is(err, store.ErrNotFound):
		return nil
	case err != nil:
		return err
	case row.ClientID != clientID:
		return ErrOthersToken
	}
	return s.Revoke(ctx, t.grantID)
}
