package openssl_test

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"runtime"
	"sync"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/keys/openssl"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func newKey(t testing.TB) (*rsa.PrivateKey, *openssl.Signer) {
	t.Helper()
	_, err := openssl.Version()
	idptest.Need(t, err == nil, "Linux and OpenSSL 3 (Debian: libssl3)")
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	idptest.Check(t, err)
	signer, err := openssl.NewSigner(key)
	idptest.Check(t, err)
	return key, signer
}

// One signature in 256 begins with a zero byte, which must be kept.
func TestSignaturesAreThoseOfGoFromManyGoroutines(t *testing.T) {
	var signing sync.WaitGroup
	for range 2 {
		key, signer := newKey(t)
		for worker := range byte(8) {
			signing.Go(func() {
				for i := range byte(64) {
					digest := sha256.Sum256([]byte{worker, i})
					signature, err := signer.Sign(nil, digest[:], crypto.SHA256)
					if err == nil {
						err = rsa.VerifyPKCS1v15(&key.PublicKey, crypto.SHA256, digest[:], signature)
					}
					if err != nil {
						t.Errorf("digest %x: %v", digest, err)
					}
				}
				runtime.GC() // A key that is in use must not be freed.
			})
		}
	}
	signing.Wait()
}

func TestNothingButRS256IsSigned(t *testing.T) {
	_, signer := newKey(t)
	for name, asked := range map[string]struct {
		size int
		opts crypto.SignerOpts
	}{
		"no digest":      {0, crypto.SHA256},
		"a short digest": {31, crypto.SHA256},
		"a long digest":  {33, crypto.SHA256},
		"no hash":        {32, crypto.Hash(0)},
		"another hash":   {32, crypto.SHA512_256},
		"PSS":            {32, &rsa.PSSOptions{Hash: crypto.SHA256}},
	} {
		if signature, err := signer.Sign(nil, bytes.Repeat([]byte{1}, asked.size), asked.opts); err == nil {
			t.Errorf("%s was signed as %x", name, signature)
		}
	}
}
