// Package seal holds the master key, the data keys and what is derived from them. It is not an API.
package seal

import (
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"math"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/crypto/chacha20poly1305"
)

const keySize = 32

// Overhead is how many bytes sealing adds.
const Overhead = chacha20poly1305.NonceSizeX + chacha20poly1305.Overhead

// ErrBroken means that sealed data was altered, or sealed under another key or context.
var ErrBroken = errors.New("sealed data does not open")

var text = base64.RawURLEncoding.Strict()

// Key is a master key, or a database's list of data keys. Each use gets its own subkey, by
// HKDF with a purpose. A purpose is part of the stored format: changing one orphans what it sealed.
type Key struct {
	// secrets holds keySize bytes for each key, oldest first. It only grows.
	secrets atomic.Pointer[[]byte]
	// Refresh may call Accept. It runs when data does not open, since another process may
	// have sealed that with a later key. Set it before the first use. Nil means never.
	Refresh func()
}

func keyOf(secrets []byte) *Key {
	k := &Key{}
	k.secrets.Store(&secrets)
	return k
}

// NewKey returns a random master key in the form that ParseKey reads.
func NewKey() string { return base64.StdEncoding.EncodeToString(random(keySize)) }

// ParseKey reads 32 bytes in base64 or base64url, padded or not.
func ParseKey(s string) (*Key, error) {
	secret, err := decodeKey(s)
	if err != nil {
		return nil, err
	}
	return keyOf(secret), nil
}

// TidyKey returns what ParseKey reads in the form that NewKey gives.
func TidyKey(s string) (string, error) {
	secret, err := decodeKey(s)
	return base64.StdEncoding.EncodeToString(secret), err
}

func decodeKey(s string) ([]byte, error) {
	s = strings.TrimSpace(strings.TrimPrefix(s, "\ufeff"))
	secret, err := base64.RawStdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(strings.TrimRight(s, "=\n")))
	if err != nil || len(secret) != keySize {
		return nil, errors.New(`the master key is not 32 bytes in base64; "openssl rand -base64 32" makes one`)
	}
	return secret, nil
}

func derive(secret []byte, purpose string) []byte {
	sub, err := hkdf.Key(sha256.New, secret, nil, "sidekey "+purpose, keySize)
	if err != nil {
		panic(err) // HKDF fails only for lengths that it cannot produce.
	}
	return sub
}

// Box returns the authenticated encryption for one purpose.
func (k *Key) Box(purpose string) Box { return Box{k, purpose, new(atomic.Pointer[[]cipher.AEAD])} }

// MAC returns the keyed hash for one purpose. It keeps to the first key, as a stored
// hash cannot be made again without its input.
func (k *Key) MAC(purpose string) MAC {
	return MAC{derive((*k.secrets.Load())[:keySize], "mac "+purpose)}
}

// Box is XChaCha20-Poly1305, whose nonce is long enough to be chosen at random.
// It seals with the newest key, and opens with any.
type Box struct {
	key     *Key
	purpose string
	derived *atomic.Pointer[[]cipher.AEAD]
}

// ciphers returns one for each key, newest first.
func (b Box) ciphers() []cipher.AEAD {
	if known := b.derived.Load(); known != nil && len(*known) == b.key.Len() {
		return *known
	}
	var all []cipher.AEAD
	for secret := range slices.Chunk(*b.key.secrets.Load(), keySize) {
		aead, err := chacha20poly1305.NewX(derive(secret, "box "+b.purpose))
		if err != nil {
			panic(err) // NewX fails only for a key of the wrong size.
		}
		all = append(all, aead)
	}
	slices.Reverse(all)
	b.derived.Store(&all)
	return all
}

// Seal encrypts plain. It opens only with the same context, such as a row's id.
func (b Box) Seal(plain []byte, context string) []byte {
	nonce := random(chacha20poly1305.NonceSizeX)
	return b.ciphers()[0].Seal(nonce, nonce, plain, []byte(context))
}

// Open reverses Seal, or fails with ErrBroken.
func (b Box) Open(sealed []byte, context string) ([]byte, error) {
	return b.open(sealed, context, math.MaxInt)
}

// open tries that many of the keys, from the newest.
func (b Box) open(sealed []byte, context string, keys int) ([]byte, error) {
	if len(sealed) < Overhead {
		return nil, ErrBroken
	}
	const n = chacha20poly1305.NonceSizeX
	for {
		ciphers := b.ciphers()
		for _, aead := range ciphers[:min(keys, len(ciphers))] {
			if plain, err := aead.Open(nil, sealed[:n], sealed[n:], []byte(context)); err == nil {
				return plain, nil
			}
		}
		if b.key.Refresh != nil {
			b.key.Refresh()
		}
		if b.key.Len() == len(ciphers) {
			return nil, ErrBroken
		}
	}
}

// SealText is Seal in base64url.
func (b Box) SealText(plain []byte, context string) string {
	return text.EncodeToString(b.Seal(plain, context))
}

// OpenText reverses SealText, or fails with ErrBroken.
func (b Box) OpenText(sealed, context string) ([]byte, error) {
	raw, err := text.DecodeString(sealed)
	if err != nil {
		return nil, ErrBroken
	}
	return b.Open(raw, context)
}

// IsNewest reports whether text from SealText opens with the newest key.
func (b Box) IsNewest(sealed, context string) bool {
	raw, err := text.DecodeString(sealed)
	if err != nil || len(raw) < Overhead {
		return false
	}
	const n = chacha20poly1305.NonceSizeX
	_, err = b.ciphers()[0].Open(nil, raw[:n], raw[n:], []byte(context))
	return err == nil
}

// MAC is HMAC-SHA-256. It suits secrets so short that a plain hash could be searched.
type MAC struct{ key []byte }

// Sum returns the MAC of s.
func (m MAC) Sum(s string) []byte {
	h := hmac.New(sha256.New, m.key)
	h.Write([]byte(s))
	return h.Sum(nil)
}

// Text is Sum in base64url.
func (m MAC) Text(s string) string { return text.EncodeToString(m.Sum(s)) }
