package keys_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
)

func TestATokenThatVerifiedOnceStillMeetsEveryCheck(t *testing.T) {
	st, ctx, now := flowtest.Open(t), t.Context(), time.Now()
	clock, schedule := func() time.Time { return now }, keys.Schedule{SignFor: 24 * time.Hour, TokenLife: time.Minute}
	server, admin := keys.New(st, clock, schedule), keys.New(st, clock, schedule)
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	check(server.Maintain(ctx))
	token, err := server.Sign(ctx, jose.ES256, "access", time.Minute, "alice")
	check(err)
	other, err := server.Sign(ctx, jose.ES256, "access", time.Minute, "bob")
	check(err)
	verifies := func(what, token, typ string, evenRetired, want bool) {
		t.Helper()
		for range 2 {
			var name string
			err := server.Verify(ctx, token, typ, evenRetired, &name)
			if want && (err != nil || name != "alice") || !want && !errors.Is(err, keys.ErrUnverified) {
				t.Errorf("%s: got %q, %v", what, name, err)
			}
		}
	}
	verifies("as signed", token, "access", false, true)
	verifies("as another type", token, "id", false, false)
	parts := strings.Split(token, ".")
	verifies("with other claims", parts[0]+"."+strings.Split(other, ".")[1]+"."+parts[2], "access", false, false)

	check(admin.Rotate(ctx, 0))
	now = now.Add(time.Hour)
	verifies("once its key is retired", token, "access", false, false)
	verifies("as a hint", token, "access", true, true)

	now = now.AddDate(1, 0, 0)
	check(admin.Maintain(ctx))
	verifies("once its key is deleted", token, "access", true, false)
}
