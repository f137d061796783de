package admin

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/store"
)

// CountUsers returns "1 user", "2 users" and so on.
func CountUsers(n int) string { return count(n, "user") }

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// inWords rounds a length of time up to its largest unit.
func inWords(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d >= day:
		return count(int((d+day-1)/day), "day")
	case d >= time.Hour:
		return count(int((d+time.Hour-1)/time.Hour), "hour")
	}
	return count(int((d+time.Minute-1)/time.Minute), "minute")
}

// exactly writes a limit, of which zero stands for the server's.
func exactly(d time.Duration) string {
	if d == 0 {
		return "as the server’s"
	}
	return strings.NewReplacer("h0m0s", "h", "m0s", "m").Replace(d.String())
}

// differing returns the keys whose values differ, in order. A missing key has the value "".
func differing(before, after map[string]string) []string {
	keys := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(keys)
	return slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return before[key] == after[key] })
}

// some joins the start of a list that may be too long for a phone's screen, and says how much is left out.
func some(names []string) string {
	const shown = 10
	if len(names) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:shown], ", "), len(names)-shown)
	}
	return strings.Join(names, ", ")
}

func utc(m store.Millis) time.Time { return m.Time().UTC() }
