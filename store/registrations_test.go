package store_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

func TestTheBusiestSourcesOldestRegistrationGivesWayAndAUsedOneNever(t *testing.T) {
	st := open(t, store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t), MasterKey: seal.NewKey()})
	var kept []bool
	for i, source := range []string{"a", "b", "c", "c", "d"} {
		r := store.Registration{ID: fmt.Sprint(i), Source: source, ExpiresAt: now + 1 + store.Millis(i)}
		err := st.AddRegistration(background, r, now, 2, 3)
		if i == 0 {
			err = errors.Join(err, st.UseRegistration(background, r, r.ExpiresAt))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	for i := range 5 {
		_, err := st.Registration(background, fmt.Sprint(i), now)
		kept = append(kept, err == nil)
	}
	if fmt.Sprint(kept) != "[true true false true true]" {
		t.Errorf("those that are kept: %v", kept)
	}
}

func TestPushedRequestsOfStrangersFillOnlyTheirOwnRoomAndAreSwept(t *testing.T) {
	st := open(t, store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t), MasterKey: seal.NewKey()})
	var full []bool
	for i, source := range []string{"a", "a", "a", "b", "b", "c", "d", ""} {
		err := st.AddPushedRequest(background, store.PushedRequest{Hash: fmt.Sprint(i), Source: source, ExpiresAt: now + 1}, now, store.PushedRoom{PerSource: 2, Crowded: 3, WhenCrowded: 1, Total: 4})
		full = append(full, errors.Is(err, store.ErrFull))
	}
	if swept, err := st.Sweep(background, now+2); fmt.Sprint(full) != "[false false true false true false true false]" || swept != 5 || err != nil {
		t.Errorf("refused: %v; swept: %d (%v)", full, swept, err)
	}
}
