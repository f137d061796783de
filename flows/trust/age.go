package trust

import (
	"time"

	"github.com/sidekey-idp/sidekey/store"
)

// freshGrace is how long a new upstream sign-in meets a short max_age, whatever the upstream's clock says.
const freshGrace = 30 * time.Second

// Decay says for how long after its auth_time a sign-in gives levels 2 and 3. Zero means
// for as long as it lasts. It is stored as JSON.
type Decay struct {
	Two   time.Duration `json:"two,omitempty"`
	Three time.Duration `json:"three,omitempty"`
}

// Highest returns the highest level that a proof from authTime can still give. One of
// unknown age, whose authTime is zero, cannot be shown to be young enough.
func (d Decay) Highest(authTime, now store.Millis) Level {
	over := func(life time.Duration) bool { return life > 0 && (authTime == 0 || now.Sub(authTime) >= life) }
	switch {
	case over(d.Two):
		return 1
	case over(d.Three):
		return 2
	}
	return Highest
}

// Ages says how old a proof may be. It is stored as JSON.
type Ages struct {
	// Max is the client's max_age. Nil means any age.
	Max *time.Duration `json:"max,omitempty"`
	Decay
}

// AuthTime returns when the oldest factor that the level needs was proved, or zero if that is not known.
func (e Evidence) AuthTime() store.Millis {
	if e.PasskeyAt != 0 && e.withoutPasskey().Level() < e.Level() {
		return e.PasskeyAt
	}
	if e.WithoutUpstream().Level() == e.Level() {
		return e.At
	}
	return min(e.UpstreamAt, e.At) // The upstream's clock may be ahead.
}

// AsOf returns what is left of e at a time: the factors that are young enough for a.Max, at
// the level to which they have decayed.
func (e Evidence) AsOf(now store.Millis, a Ages) Evidence {
	e.ceiling = 0
	if a.Max != nil {
		fresh := e.JustNow && (*a.Max == 0 || now.Sub(e.CameAt) <= freshGrace)
		if !fresh && (e.UpstreamAt == 0 || *a.Max == 0 || now.Sub(e.UpstreamAt) > *a.Max) {
			e = e.WithoutUpstream()
		}
		if e.PasskeyAt != 0 && !e.PasskeyNow && now.Sub(e.PasskeyAt) > *a.Max {
			e = e.withoutPasskey()
		}
		if now.Sub(e.At) > *a.Max {
			e = Evidence{At: e.At}.After(e)
		}
	}
	e.ceiling = a.Highest(e.AuthTime(), now)
	return e
}
