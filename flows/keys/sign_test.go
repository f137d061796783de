package keys_test

import (
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/flows/keys/openssl"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestReplicasWithAndWithoutOpenSSLSignTheSameToken(t *testing.T) {
	installed, err := openssl.Version()
	idptest.Need(t, err == nil, "Linux and OpenSSL 3 (Debian: libssl3)")
	st, schedule := flowtest.Open(t), keys.Schedule{SignFor: 24 * time.Hour, TokenLife: time.Minute}
	with, without := keys.New(st, time.Now, schedule), keys.New(st, time.Now, schedule)
	told := 0
	with.OpenSSL = func(version string, err error) {
		if told++; version != installed || err != nil {
			t.Errorf("told of %q, %v", version, err)
		}
	}
	for rotations := 1; rotations <= 2; rotations++ {
		idptest.Check(t, with.Rotate(t.Context(), 0))
		idptest.Check(t, without.Maintain(t.Context()))
		for _, claims := range []string{"one", "two"} {
			got, err := with.Sign(t.Context(), jose.RS256, "JWT", time.Minute, claims)
			idptest.Check(t, err)
			want, err := without.Sign(t.Context(), jose.RS256, "JWT", time.Minute, claims)
			idptest.Check(t, err)
			if got != want || told != rotations {
				t.Errorf("told %d times of %d keys; got %s, want %s", told, rotations, got, want)
			}
		}
	}
}
