// Package keys holds the keys that sign tokens, and rotates them. It is not an API.
//
// A key is published, then signs, then stays published until its tokens have
// expired. After that it is retired: it still verifies an old ID token that a
// client sends back as a hint, until it is deleted.
package keys

import (
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// Algorithms lists what Sidekey signs with. Each has its own line of keys.
var Algorithms = []jose.SignatureAlgorithm{jose.RS256, jose.ES256}

// ErrUnverified means that a token is malformed, of the wrong type, or not signed by us.
var ErrUnverified = errors.New("the token does not verify")

// cacheFor bounds how long a rotation by another process goes unnoticed.
const cacheFor = 2 * time.Second

// The states of a key.
const (
	Next     = "next"
	Signing  = "signing"
	Previous = "previous"
	Retired  = "retired"
)

// Schedule times the rotation.
type Schedule struct {
	// SignFor is how long a key signs.
	SignFor time.Duration
	// TokenLife is how long a key stays published after it has signed, unless it signed a token that lasts longer.
	TokenLife time.Duration
}

// Ring is the set of signing keys.
type Ring struct {
	// OpenSSL lets RS256 keys sign with that library, where it works. It is told once for each
	// key what came of trying. Nil means that Go signs. Set it before the first use.
	OpenSSL func(version string, err error)

	store    *store.Store
	now      func() time.Time
	schedule Schedule
	box      seal.Box
	verified *verified

	mu       sync.Mutex
	keys     []key
	loadedAt time.Time
}

type key struct {
	store.SigningKey
	*secret
	// signsUntil is when a later key takes over. Zero means that there is none.
	signsUntil store.Millis
}

func (k key) state(now store.Millis) string {
	switch {
	case k.signsUntil != 0 && now >= k.signsUntil.Add(margin)+store.Millis(k.TokenLife):
		return Retired
	case k.signsUntil != 0 && now >= k.signsUntil:
		return Previous
	case now >= k.SignsFrom || k.Serial == 1: // The first key signs even if the clock is set back.
		return Signing
	}
	return Next
}

// New returns a Ring. Call Maintain before signing with it.
func New(st *store.Store, now func() time.Time, schedule Schedule) *Ring {
	return &Ring{store: st, now: now, schedule: schedule, box: st.Key().Box("signing key"), verified: newVerified()}
}

// load returns the keys, newest first within each algorithm, read no longer ago than maxAge.
func (r *Ring) load(ctx context.Context, maxAge time.Duration) ([]key, store.Millis, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.now()
	if age := now.Sub(r.loadedAt); age >= 0 && age < maxAge {
		return r.keys, store.At(now), nil
	}
	rows, err := r.store.SigningKeys(ctx)
	if err != nil {
		return nil, 0, err
	}
	loaded := make([]key, len(rows))
	takeover := map[string]store.Millis{}
	for i, row := range rows {
		opened, err := r.open(row)
		if err != nil {
			return nil, 0, fmt.Errorf("signing key %s: %w", row.ID, err)
		}
		until := takeover[row.Algorithm]
		loaded[i] = key{row, opened, until}
		if until == 0 || row.SignsFrom < until {
			takeover[row.Algorithm] = row.SignsFrom
		}
	}
	r.keys, r.loadedAt = loaded, now
	return loaded, store.At(now), nil
}

func (r *Ring) open(row store.SigningKey) (*secret, error) {
	for _, known := range r.keys {
		if known.ID == row.ID {
			return known.secret, nil
		}
	}
	der, err := r.box.OpenText(row.Sealed, row.ID)
	if err != nil {
		return nil, err
	}
	parsed, err := x509.ParsePKCS8PrivateKey(der)
	if err != nil {
		return nil, err
	}
	private, ok := parsed.(crypto.Signer)
	if !ok {
		return nil, errors.New("it cannot sign")
	}
	return &secret{private, sync.OnceValue(func() any { return r.fastest(private) })}, nil
}

// Info describes a key to an admin.
type Info struct {
	ID        string
	Algorithm string
	State     string
	SignsFrom time.Time
}

// List returns every key.
func (r *Ring) List(ctx context.Context) ([]Info, error) {
	keys, now, err := r.load(ctx, 0)
	list := make([]Info, len(keys))
	for i, k := range keys {
		list[i] = Info{k.ID, k.Algorithm, k.state(now), k.SignsFrom.Time()}
	}
	return list, err
}

// Published returns the public keys that clients may need, the ones that sign first.
func (r *Ring) Published(ctx context.Context) (jose.JSONWebKeySet, error) {
	keys, now, err := r.load(ctx, 0)
	var set jose.JSONWebKeySet
	for _, state := range []string{Signing, Next, Previous} {
		for _, k := range keys {
			if k.state(now) == state {
				set.Keys = append(set.Keys, jose.JSONWebKey{Key: k.private.Public(), KeyID: k.ID, Algorithm: k.Algorithm, Use: "sig"})
			}
		}
	}
	return set, err
}
