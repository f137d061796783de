package calls_test

import (
	"bytes"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
)

const route = "https://id.example.com/phone/api/claim"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func sign(key *ecdsa.PrivateKey, options *jose.SignerOptions, payload []byte) string {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: key}, options.WithType("sidekey-call+jwt")))
	return must(must(signer.Sign(payload)).CompactSerialize())
}

// FuzzCall tries each input as the whole proof, and as a payload that the phone and a stranger have signed.
func FuzzCall(f *testing.F) {
	st, ctx := flowtest.Open(f), f.Context()
	verifier := calls.New(st, func() time.Time { return time.UnixMilli(1) })
	key, stranger := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	claims := func(body string) []byte {
		return must(json.Marshal(map[string]string{"htm": "POST", "htu": route, "bh": seal.Hash(body), "nonce": "NONCE", "jti": rand.Text()}))
	}
	fresh := func(payload []byte) []byte {
		return bytes.ReplaceAll(payload, []byte("NONCE"), []byte(verifier.Nonce()))
	}
	byID := func() *jose.SignerOptions { return (&jose.SignerOptions{}).WithHeader("kid", "phone") }
	call := func(proof, body string) calls.Call {
		return calls.Call{Method: "POST", URL: route, Body: []byte(body), Proof: proof}
	}

	public := must(verifier.VerifyNew(call(sign(key, &jose.SignerOptions{EmbedJWK: true}, fresh(claims(""))), "")))
	if err := errors.Join(
		st.AddUser(ctx, store.User{ID: "user", Name: "alice"}), st.SetLink(ctx, store.Link{Hash: "link", UserID: "user", ExpiresAt: 1}),
		st.EnrollPhone(ctx, store.Arrival{Phone: store.Phone{ID: "phone", UserID: "user", LinkHash: "link", PublicKey: public}}),
	); err != nil {
		f.Fatal(err)
	}
	must(verifier.Verify(ctx, call(sign(key, byID(), fresh(claims("{}"))), "{}")))

	f.Add(claims("{}"), "{}")
	f.Add(claims("{}"), "[]")
	f.Add([]byte(sign(stranger, byID(), claims(""))), "")
	f.Add([]byte("eyJhbGciOiJub25lIiwia2lkIjoicGhvbmUifQ.e30."), "")
	f.Add([]byte(`{"htm":1}`), "")
	f.Fuzz(func(t *testing.T, input []byte, body string) {
		accepted := func(proof string) bool {
			_, err := verifier.Verify(ctx, call(proof, body))
			if _, refused := errors.AsType[*refusal.Error](err); err != nil && !refused {
				t.Fatalf("a call caused the server's own error: %v", err)
			}
			return err == nil
		}
		if accepted(string(input)) || accepted(sign(stranger, byID(), fresh(input))) {
			t.Fatal("a call that the phone did not sign was accepted")
		}
		if _, err := verifier.VerifyNew(call(string(input), body)); err == nil {
			t.Fatal("an enrolment with no nonce of ours was accepted")
		}
		if proof := sign(key, byID(), fresh(input)); accepted(proof) {
			var signed struct{ HTM, HTU, BH string }
			if json.Unmarshal(input, &signed) != nil || signed.HTM != "POST" || signed.HTU != route || signed.BH != seal.Hash(body) {
				t.Fatalf("%s was accepted for another call", input)
			}
			if accepted(proof) {
				t.Fatal("a call was accepted twice")
			}
		}
	})
}
