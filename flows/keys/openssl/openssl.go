// Package openssl signs RS256 with the system's OpenSSL 3, which is several times faster
// at it than Go. The library is loaded at the first use, so Sidekey builds and runs
// without it. It is only ever given our own keys and digests. It is not an API.
package openssl

import (
	"bytes"
	"crypto"
	"crypto/fips140"
	"crypto/rsa"
	"crypto/sha256"
	"errors"
	"io"
)

// Signer is an RSA key that OpenSSL holds.
type Signer struct {
	public *rsa.PublicKey
	held   *heldKey
}

// NewSigner hands a copy of key to OpenSSL. It fails if the library is missing, or signs
// differently from Go, and then the caller can sign with key itself.
func NewSigner(key *rsa.PrivateKey) (*Signer, error) {
	if fips140.Enabled() {
		return nil, errors.New("FIPS 140 mode keeps signing inside Go's module")
	}
	held, err := hold(key)
	if err != nil {
		return nil, err
	}
	s := &Signer{&key.PublicKey, held}
	// PKCS #1 v1.5 has one signature for a digest. This one is never sent anywhere.
	digest := sha256.Sum256([]byte("self-test"))
	want, err := key.Sign(nil, digest[:], crypto.SHA256)
	if err != nil {
		return nil, err
	}
	got, err := s.Sign(nil, digest[:], crypto.SHA256)
	if err != nil {
		return nil, err
	}
	if !bytes.Equal(got, want) {
		return nil, errors.New("OpenSSL made a wrong signature")
	}
	return s, nil
}

// Public returns an *rsa.PublicKey.
func (s *Signer) Public() crypto.PublicKey { return s.public }

// Sign returns the PKCS #1 v1.5 signature of a SHA-256 digest, and refuses anything else.
func (s *Signer) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	if opts != crypto.SHA256 || len(digest) != sha256.Size {
		return nil, errors.New("this key signs only RS256")
	}
	signature := make([]byte, s.public.Size())
	if err := s.held.sign(signature, digest); err != nil {
		return nil, err
	}
	return signature, nil
}
