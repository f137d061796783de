package idp_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// bareKey makes the calls that the soft phone never would. With no id, a call carries the key.
func (w *world) bareKey(t *testing.T, id string) (post func(route, body string) idptest.Object) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	signer, err := jose.NewSigner(jose.SigningKey{Algorithm: jose.ES256, Key: jose.JSONWebKey{Key: key, KeyID: id}},
		(&jose.SignerOptions{EmbedJWK: id == ""}).WithType("sidekey-call+jwt"))
	check(t, err)
	return func(route, body string) idptest.Object {
		b, api := idptest.NewBrowser(t), w.Issuer+"/phone/api"
		claims, err := json.Marshal(map[string]string{
			"htm": http.MethodPost, "htu": api + route, "bh": seal.Hash(body), "jti": rand.Text(), "nonce": b.Get(api + "/nonce").Header.Get("Sidekey-Nonce"),
		})
		check(t, err)
		signed, err := signer.Sign(claims)
		check(t, err)
		proof, err := signed.CompactSerialize()
		check(t, err)
		b.Header.Set("Authorization", "Sidekey "+proof)
		return b.Do(http.MethodPost, api+route, body).JSON()
	}
}

func TestARepeatedEnrolmentIsCheckedLikeAnyCall(t *testing.T) {
	w := frozen(t)
	_, token, _ := strings.Cut(w.AddUser(t, "bob"), "=")
	post := w.bareKey(t, "")
	enroll := func(pin string) idptest.Object {
		return post("/enroll", fmt.Sprintf(`{"token": %q, "pin": %q}`, token, pin))
	}
	equal(t, "the first call", enroll("1234")["error"], nil)

	check(t, w.setDisabled(w.User(t, "bob").ID, true))
	equal(t, "for a disabled user", enroll("1234")["error"], "user_disabled")
	equal(t, "with a wrong PIN, which costs no try", enroll("0000")["error"], "user_disabled")
	check(t, w.setDisabled(w.User(t, "bob").ID, false))

	for left := 4; left > 0; left-- {
		equal(t, "the tries left", enroll("0000")["tries_left"], left)
	}
	equal(t, "the lock", enroll("0000")["retry_after"], 60)
	equal(t, "its event", w.only("pin_locked").UserName, "bob")
	equal(t, "its address", w.only("pin_locked").Address, "127.0.0.1")
}

func TestOnlyTheirOwnPhoneLearnsThatAUserIsDisabled(t *testing.T) {
	w := start(t)
	check(t, w.setDisabled(w.User(t, "alice").ID, true))
	equal(t, "another key", w.bareKey(t, w.alice.ID())("/pin/check", "{}")["error"], "bad_signature")
	refusedAs(t, w.alice.CheckPIN(t.Context(), idptest.PIN), "user_disabled")
}
