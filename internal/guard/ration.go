package guard

import (
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A Ration bounds the log lines that any stranger can cause. It admits twenty at once, and then one every ten seconds.
type Ration struct {
	mu      sync.Mutex
	lines   *rate.Limiter
	skipped int
}

// NewRation returns a full Ration.
func NewRation() *Ration { return &Ration{lines: rate.NewLimiter(rate.Every(10*time.Second), 20)} }

// Admit reports whether a line may be logged, and then returns the attribute that says how many were skipped
// before it. A log leaves that out if it is empty.
func (q *Ration) Admit(now time.Time) (skipped slog.Attr, admitted bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.lines.AllowN(now, 1) {
		q.skipped++
		return skipped, false
	}
	if q.skipped > 0 {
		skipped, q.skipped = slog.Int("skipped", q.skipped), 0
	}
	return skipped, true
}
