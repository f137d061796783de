package keys

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const (
	// notice is how long a scheduled key is published before it signs.
	notice = 24 * time.Hour
	// margin keeps an old key published for clients whose clocks run behind.
	margin = 5 * time.Minute
	// keepRetired is how long after its last signature a key still verifies hints.
	keepRetired = 180 * 24 * time.Hour
)

// Maintain makes the keys that the schedule calls for and deletes the ones that
// are past all use. Any number of processes may call it at once.
func (r *Ring) Maintain(ctx context.Context) error {
	keys, now, err := r.load(ctx, 0)
	if err != nil {
		return err
	}
	life := r.schedule.TokenLife.Milliseconds()
	for _, k := range keys {
		switch state := k.state(now); {
		case state == Retired && now.Sub(k.signsUntil) > keepRetired:
			err = r.store.DeleteSigningKey(ctx, k.ID)
		case (state == Signing || state == Next) && k.TokenLife < life:
			err = r.store.RaiseTokenLife(ctx, k.ID, life)
		}
		if err != nil {
			return err
		}
	}
	lead := min(notice, r.schedule.SignFor/2)
	for _, alg := range Algorithms {
		switch last := newest(keys, alg); {
		case last.Serial == 0:
			err = r.add(ctx, alg, 1, now)
		case now.Sub(last.SignsFrom) >= r.schedule.SignFor-lead:
			err = r.add(ctx, alg, last.Serial+1, now.Add(lead))
		}
		if err != nil && !errors.Is(err, store.ErrConflict) {
			return err
		}
	}
	_, _, err = r.load(ctx, 0)
	return err
}

// Rotate publishes new keys now, which take over signing after the given time. The events are saved with them.
func (r *Ring) Rotate(ctx context.Context, after time.Duration, events ...store.Event) error {
	if after < 0 {
		return errors.New("a new key cannot sign before it is published; give a time of zero or more")
	}
	if err := r.Maintain(ctx); err != nil {
		return err
	}
	keys, _, err := r.load(ctx, 0)
	if err != nil {
		return err
	}
	next := make([]store.SigningKey, len(Algorithms))
	for i, alg := range Algorithms {
		if next[i], err = r.newKey(ctx, alg, newest(keys, alg).Serial+1, store.At(r.now().Add(after))); err != nil {
			return err
		}
	}
	if err := r.store.AddSigningKeys(ctx, next, events...); errors.Is(err, store.ErrConflict) {
		return errors.New("the keys were being rotated at the same moment; list them, and try again if need be")
	} else if err != nil {
		return err
	}
	_, _, err = r.load(ctx, 0)
	return err
}

func newest(keys []key, alg jose.SignatureAlgorithm) key {
	for _, k := range keys {
		if k.Algorithm == string(alg) {
			return k
		}
	}
	return key{}
}

func (r *Ring) add(ctx context.Context, alg jose.SignatureAlgorithm, serial int, signsFrom store.Millis) error {
	k, err := r.newKey(ctx, alg, serial, signsFrom)
	if err != nil {
		return err
	}
	return r.store.AddSigningKeys(ctx, []store.SigningKey{k})
}

func (r *Ring) newKey(ctx context.Context, alg jose.SignatureAlgorithm, serial int, signsFrom store.Millis) (store.SigningKey, error) {
	private, err := generate(alg)
	if err != nil {
		return store.SigningKey{}, err
	}
	der, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return store.SigningKey{}, err
	}
	// A key sealed with a data key that the database lacks would stop every server from starting.
	if err := r.store.Ping(ctx); err != nil {
		return store.SigningKey{}, err
	}
	id := seal.NewID()
	return store.SigningKey{
		ID: id, Algorithm: string(alg), Serial: serial, Sealed: r.box.SealText(der, id),
		SignsFrom: signsFrom, TokenLife: r.schedule.TokenLife.Milliseconds(),
	}, nil
}

func generate(alg jose.SignatureAlgorithm) (crypto.Signer, error) {
	if alg == jose.RS256 {
		return rsa.GenerateKey(rand.Reader, 2048)
	}
	return ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
}
