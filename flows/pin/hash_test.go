package pin

import (
	"encoding/base64"
	"strings"
	"testing"

	"golang.org/x/crypto/argon2"

	"github.com/sidekey-idp/sidekey/store/seal"
)

func TestANewHashCostsWhatOWASPRecommends(t *testing.T) {
	h := newHasher(seal.NewDataKeys())
	stored, err := h.hash(t.Context(), "246810")
	if err != nil {
		t.Fatal(err)
	}
	rest, labelled := strings.CutPrefix(stored, "argon2id m=12288 t=3 ")
	salt, digest, _ := strings.Cut(rest, " ")
	want := argon2.IDKey(h.pepper.Sum("246810"), []byte(salt), 3, 12*1024, 1, 32)
	if !labelled || digest != base64.RawURLEncoding.EncodeToString(want) {
		t.Errorf("%q is not Argon2id with 12 MiB and three passes", stored)
	}
}
