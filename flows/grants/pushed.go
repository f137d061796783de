package grants

import (
	"context"
	"errors"
	"time"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file keeps the authorization requests that clients push ahead of the browser (RFC 9126). One can begin
// several sign-ins, as a page may be preloaded or reloaded, but it yields only one code.

const (
	// PushedLife is how long a pushed request can begin a sign-in.
	PushedLife = time.Minute
	// pushedSpentFor outlasts every sign-in that a pushed request can have begun.
	pushedSpentFor = time.Hour
)

// pushedRoom is for the clients that anyone can speak as. It takes some two thousand networks to fill it.
var pushedRoom = store.PushedRoom{PerSource: 300, Crowded: 5000, WhenCrowded: 5, Total: 15_000}

// Why a request is not pushed, or not found.
var (
	ErrTooManyPushed = refusal.New("rate_limited", "grants.too_many_pushed", "too many pushed requests are waiting").After(PushedLife)
	ErrPushedGone    = refusal.New("invalid_request_uri", "grants.pushed_gone",
		"The request_uri of this sign-in is used, expired or unknown. Go back to the website and sign in again.")
)

// Push keeps a request for a caller on that network, and returns the secret that finds it again.
func (s *Service) Push(ctx context.Context, client *clients.Client, request, source string) (secret string, err error) {
	now, secret := store.At(s.now()), seal.NewToken()
	row := store.PushedRequest{Hash: seal.Hash(secret), ClientID: client.ID, ExpiresAt: now.Add(PushedLife)}
	row.Sealed = s.pushed.SealText([]byte(request), row.Hash)
	if client.Stranger() {
		row.Source = source
	}
	if err = s.store.AddPushedRequest(ctx, row, now, pushedRoom); errors.Is(err, store.ErrFull) {
		return "", ErrTooManyPushed
	}
	return secret, err
}

// Pushed returns a request that the client has pushed, and its id for Scope.Pushed. It fails with ErrPushedGone.
func (s *Service) Pushed(ctx context.Context, client *clients.Client, secret string) (request, id string, err error) {
	row, err := s.store.PushedRequest(ctx, seal.Hash(secret))
	if errors.Is(err, store.ErrNotFound) || err == nil && (row.ClientID != client.ID || store.At(s.now()) >= row.ExpiresAt) {
		return "", "", ErrPushedGone
	} else if err != nil {
		return "", "", err
	}
	if used, err := s.store.Spent(ctx, spentPushed(row.Hash)); err != nil {
		return "", "", err
	} else if used {
		return "", "", ErrPushedGone
	}
	plain, err := s.pushed.OpenText(row.Sealed, row.Hash)
	return string(plain), row.Hash, err
}

func spentPushed(id string) string { return "pushed " + id }
