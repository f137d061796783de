package audit_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// The store lists the newest event first, and those of one millisecond by id.
func TestTheLaterEventOfAMillisecondHasTheLowerID(t *testing.T) {
	now := time.Now()
	trail := audit.Trail{Now: func() time.Time { return now }}
	earlier := trail.About(store.User{}, store.Event{}).ID
	for range 1000 {
		later := trail.About(store.User{}, store.Event{}).ID
		if later >= earlier || !seal.IsID(later) {
			t.Fatalf("%s came after %s", later, earlier)
		}
		earlier = later
	}
}
