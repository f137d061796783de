package keys_test

import (
	"errors"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

func TestAServerWithOtherDataKeysThanTheDatabaseAddsNoSigningKey(t *testing.T) {
	opts, ctx, now := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, t.Context(), time.Now()
	st, err := store.Open(ctx, opts)
	if err != nil {
		t.Fatal(err)
	}
	ring := keys.New(st, func() time.Time { return now }, keys.Schedule{SignFor: 24 * time.Hour, TokenLife: time.Minute})
	started := ring.Maintain(ctx)
	_, rotated := store.RotateMasterKey(ctx, opts, "")

	now = now.Add(24 * time.Hour)
	refused := ring.Maintain(ctx)
	saved, err := st.SigningKeys(ctx)
	if err := errors.Join(started, rotated, err, st.Close()); err != nil {
		t.Fatal(err)
	}
	if refused == nil || len(saved) != len(keys.Algorithms) {
		t.Errorf("got %v, and %d keys", refused, len(saved))
	}
}
