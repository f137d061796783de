package grants

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/store"
)

// grace is how long a refresh token still works after it was rotated, unless its
// successor is used first. It serves a client that lost the reply or raced itself.
const grace = 30 * time.Second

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
	if now >= g.RefreshExpiry(client) {
		expired := ErrGrant.Saying("grants.refresh_expired", "the refresh token has expired")
		if now.Sub(g.RotatedAt) < client.Life.AccessToken { // Its access token is still good.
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
func (g Grant) RefreshExpiry(client *clients.Client) store.Millis {
	return min(g.ExpiresAt, g.RotatedAt.Add(client.Life.RefreshToken), cmp.Or(earliest(g.EndsAt, g.Session.DueAt), g.ExpiresAt))
}

// Refresh rotates a refresh token. Reuse of an old one revokes its family
// (RFC 9700, section 4.14).
func (s *Service) Refresh(ctx context.Context, client *clients.Client, text string, ask Ask) (Grant, error) {
	for {
		g, t, err := s.openRefreshToken(ctx, text, client)
		if err != nil {
			return Grant{}, err
		}
		// Without the key, a bound token can neither be used nor revoke its family. One from before the
		// binding can, or a thief who bound a stolen token would never be found out.
		otherKey := g.Terms.Key != "" && ask.Key != g.Terms.Key
		if otherKey && t.generation >= g.Terms.KeyFrom {
			return Grant{}, errOtherKey
		}
		current := t.generation == g.Generation
		if !current && (otherKey || t.generation != g.Generation-1 || store.At(s.now()).Sub(g.RotatedAt) >= grace) {
			return Grant{}, s.refuseReuse(ctx, g, audit.RefreshReused, errRefreshReused)
		}
		if g.Access, err = g.Terms.Access(client, ask); err != nil {
			return Grant{}, err
		}
		if current {
			g.bind(client, ask.Key)
			err = s.advance(ctx, &g, client, &t)
		} else if g.RefreshToken, current = s.repeat(t, g); current {
			g.TokensEnd = s.tokensEnd(g, client)
		} else {
			return Grant{}, errNotOurs
		}
		// The loser of a race goes round again, and finds its token in the grace.
		if !errors.Is(err, store.ErrConflict) {
			return g, err
		}
	}
}

// bind ties the next refresh token of a public client to the key of its DPoP proof, if it has sent one. Another
// client's is tied to its credentials already (RFC 9449, section 5).
func (g *Grant) bind(client *clients.Client, key string) {
	if client.Public() && g.Terms.Key == "" && key != "" {
		g.Terms.Key, g.Terms.KeyFrom = key, g.Generation+1
	}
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
