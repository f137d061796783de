package audit

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// lastID holds the nanosecond in the latest id. It only grows, even if the clock is coarse or is set back.
var lastID struct {
	sync.Mutex
	nanos int64
}

// newID returns an event's id, which is no secret. The trail lists the events of one millisecond by id, so the
// middle of the id counts down: an effect is then listed above its cause. The random end tells replicas apart.
func newID(at time.Time) string {
	id := seal.NewIDAt(at)
	lastID.Lock()
	defer lastID.Unlock()
	lastID.nanos = max(lastID.nanos+1, time.Now().UnixNano())
	return fmt.Sprintf("%s%016x%s", id[:8], math.MaxInt64-lastID.nanos, id[24:])
}
