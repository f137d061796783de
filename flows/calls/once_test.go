package calls

import (
	"errors"
	"strconv"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
)

func TestAReadThatWasLeftToTheDatabaseIsLeftToItAgain(t *testing.T) {
	const start store.Millis = 1e12
	reads, early, late := newReadCalls(start), start.Add(nonceLife), start.Add(2*nonceLife)
	for i := range maxReadCalls {
		if noted, err := reads.note(callID{strconv.Itoa(i), early}, start); !noted || err != nil {
			t.Fatalf("call %d: %t, %v", i, noted, err)
		}
	}
	if _, err := reads.note(callID{"0", early}, start); !errors.Is(err, errReplayed) {
		t.Errorf("a replay while full: %v", err)
	}
	// The second time, the early calls have expired and there is room.
	for _, now := range []store.Millis{early - 1, late - 1} {
		if noted, err := reads.note(callID{"one too many", late}, now); noted || err != nil {
			t.Errorf("got %t and %v", noted, err)
		}
	}
	if noted, err := reads.note(callID{"a later one", late + 1}, late-1); !noted || err != nil || len(reads.seen) != 1 {
		t.Errorf("got %t and %v, with %d remembered", noted, err, len(reads.seen))
	}
}
