package approval_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
)

func TestStrangersRequestsShareALimitedRoom(t *testing.T) {
	const room = 2500
	st, ctx, now := flowtest.Open(t), t.Context(), time.Now()
	replica := func() *approval.Service {
		s := approval.New(st, func() time.Time { return now }, approval.Parts{RateLimits: true, Room: room})
		s.Register(approval.Kind{Way: signin.ByPage})
		s.Register(recovery.Service{}.Kinds()...)
		return s
	}
	approvals := replica()
	// Each request has a message that makes it take that many places.
	begin := func(way, address string, places int) error {
		ask := approval.Ask{Address: address, Message: fmt.Sprintf("%*s", (places-1)*4096, "")}
		r, err := approvals.Begin(ctx, seal.NewToken(), approval.Draft{Way: way, Life: time.Minute, Ask: ask})
		if err == nil {
			err = approvals.Cancel(ctx, r) // That frees nothing.
		}
		return err
	}
	flood := func(places int, address func(i int) string) (admitted int) {
		for ; ; admitted++ {
			if err := begin(signin.ByPage, address(admitted), places); errors.Is(err, approval.ErrNoRoom) {
				return admitted
			} else if err != nil {
				t.Fatal(err)
			}
		}
	}
	each := func(format string) func(int) string { return func(i int) string { return fmt.Sprintf(format, i) } }
	if got := flood(25, each("2001:db8::%x")); got != 4 {
		t.Errorf("one IPv6 network was admitted %d times, want 4", got)
	}
	approvals = replica()
	if got := flood(25, each("192.0.2.%d")); got != 71 {
		t.Errorf("large requests from many addresses were admitted %d times, want 71, for three quarters of the room", got)
	}
	if got := flood(1, each("2001:db8:1:%x::1")); got != room/4 {
		t.Errorf("small ones were admitted %d times, want %d", got, room/4)
	}
	if err := begin(store.RecoveryWay, "192.0.2.1", 1); err != nil {
		t.Errorf("a recovery in a full room got %v", err)
	}
	now = now.Add(time.Minute)
	if err := begin(signin.ByPage, "192.0.2.1", 25); err != nil {
		t.Errorf("once they had expired, a request got %v", err)
	}
}
