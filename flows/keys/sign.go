package keys

import (
	"context"
	"crypto"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/cryptosigner"

	"github.com/sidekey-idp/sidekey/flows/keys/openssl"
)

// maxToken bounds what Verify will parse.
const maxToken = 32 << 10

// secret is the private half of a key.
type secret struct {
	private crypto.Signer
	// signer is private in a form that go-jose takes. It is made for the first token.
	signer func() any
}

// fastest returns what signs for private. Both ways give the same signature.
func (r *Ring) fastest(private crypto.Signer) any {
	rsaKey, ok := private.(*rsa.PrivateKey)
	if !ok || r.OpenSSL == nil {
		return private
	}
	signer, err := openssl.NewSigner(rsaKey)
	version, _ := openssl.Version() // NewSigner has the same error.
	if r.OpenSSL(version, err); err != nil {
		return private
	}
	return cryptosigner.Opaque(signer)
}

// Sign returns claims as a JWT with that typ header. Its key stays published for at least the token's life.
func (r *Ring) Sign(ctx context.Context, alg jose.SignatureAlgorithm, typ string, life time.Duration, claims any) (string, error) {
	keys, now, err := r.load(ctx, cacheFor)
	if err != nil {
		return "", err
	}
	payload, err := json.Marshal(claims)
	if err != nil {
		return "", err
	}
	for _, k := range keys {
		if k.Algorithm != string(alg) || k.state(now) != Signing {
			continue
		}
		if err := r.cover(ctx, k, life); err != nil {
			return "", err
		}
		signer, err := jose.NewSigner(jose.SigningKey{Algorithm: alg, Key: k.signer()},
			(&jose.SignerOptions{}).WithType(jose.ContentType(typ)).WithHeader("kid", k.ID))
		if err != nil {
			return "", err
		}
		jws, err := signer.Sign(payload)
		if err != nil {
			return "", err
		}
		return jws.CompactSerialize()
	}
	return "", fmt.Errorf("no %s key signs at this time; check the clock", alg)
}

// cover notes that k signs tokens with that life, which a client can have above the Schedule's.
func (r *Ring) cover(ctx context.Context, k key, life time.Duration) error {
	if k.TokenLife >= life.Milliseconds() {
		return nil
	}
	if err := r.store.RaiseTokenLife(ctx, k.ID, life.Milliseconds()); err != nil {
		return err
	}
	_, _, err := r.load(ctx, 0)
	return err
}

// Verify decodes into claims a token that Sign made with that typ, or fails with
// ErrUnverified. It checks no claim. Retired keys count only if evenRetired is set.
func (r *Ring) Verify(ctx context.Context, token, typ string, evenRetired bool, claims any) error {
	if len(token) > maxToken {
		return ErrUnverified
	}
	keys, now, err := r.load(ctx, cacheFor)
	if err != nil {
		return err
	}
	h, signed := r.checkSignature(token, keys)
	k, known := h.keyAmong(keys)
	if !signed || !known || h.typ != typ || !evenRetired && k.state(now) == Retired {
		return ErrUnverified
	}
	payload, err := base64.RawURLEncoding.DecodeString(strings.Split(token, ".")[1]) // A signed token has three parts.
	if err != nil || json.Unmarshal(payload, claims) != nil {
		return ErrUnverified
	}
	return nil
}
