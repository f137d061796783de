package clients

import (
	"cmp"
	"time"
)

// Lifetimes says how long a client's sign-ins and tokens last. A zero field keeps the server's. It is stored as JSON.
type Lifetimes struct {
	SharedLimits
	TokenLifetimes
}

// TokenLifetimes is the part of Lifetimes that holds on any computer.
type TokenLifetimes struct {
	AccessToken time.Duration `json:"access_token,omitempty"`
	IDToken     time.Duration `json:"id_token,omitempty"`
	// RefreshToken is how long an unused refresh token lasts.
	RefreshToken time.Duration `json:"refresh_token,omitempty"`
}

func (l TokenLifetimes) over(server TokenLifetimes) TokenLifetimes {
	return TokenLifetimes{cmp.Or(l.AccessToken, server.AccessToken), cmp.Or(l.IDToken, server.IDToken), cmp.Or(l.RefreshToken, server.RefreshToken)}
}

// A Lifetime is one field of Lifetimes, under its config key.
type Lifetime struct {
	Key   string
	Value *time.Duration
	least time.Duration
}

// Each lists the fields, for those who read or show them by name.
func (l *Lifetimes) Each() []Lifetime {
	return []Lifetime{
		{"access_token", &l.AccessToken, time.Second},
		{"id_token", &l.IDToken, time.Second},
		{"refresh_token", &l.RefreshToken, time.Second},
		// A sign-in needs some time to be collected and exchanged.
		{"shared_idle", &l.Idle, 2 * time.Minute},
		{"shared_sign_in", &l.SignIn, 5 * time.Minute},
	}
}

// Check returns the mistakes in a setting named lifetimes.
func (l *Lifetimes) Check() (f Faults) {
	const longest = 3650 * 24 * time.Hour
	for _, life := range l.Each() {
		switch value, at := *life.Value, "lifetimes."+life.Key; {
		case value == 0 || value >= life.least && value <= longest:
		case life.least < time.Minute:
			f.add(at, "%s is out of range; make it from %s to 3650d", life.Key, life.least)
		default:
			f.add(at, "%s is out of range; make it from %dm to 3650d", life.Key, int(life.least.Minutes()))
		}
	}
	return f
}
