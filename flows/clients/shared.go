package clients

import (
	"cmp"
	"time"

	"github.com/sidekey-idp/sidekey/store"
)

// This file says how a client's sign-ins on shared computers come to an end.

// SharedLimits ends a sign-in on a shared computer. A zero field sets no limit. It is stored as JSON.
type SharedLimits struct {
	// Idle counts from the last use that Sidekey saw, and SignIn from the beginning.
	Idle   time.Duration `json:"shared_idle,omitempty"`
	SignIn time.Duration `json:"shared_sign_in,omitempty"`
}

// SafeLimits is what a new client gets. It is also the default of a client whose shared sign-ins could
// otherwise be kept alive for ever, by the gate or by refresh tokens.
var SafeLimits = SharedLimits{Idle: 30 * time.Minute, SignIn: 8 * time.Hour}

// MadeSafe gives a new client what an earlier config must ask for: limits on shared computers, and refresh tokens
// there if it can keep them secret. The gate has the same limits by default. getsSecret means that it is about to be given one.
func (s Settings) MadeSafe(getsSecret bool) Settings {
	if full := s.WithDefaults(); full.GetsUsersTokens() {
		s.SharedRefresh, s.Lifetimes.SharedLimits = (getsSecret || !full.Public()) && full.May(GrantRefresh), s.Lifetimes.or(SafeLimits)
	}
	return s
}

func (l SharedLimits) or(other SharedLimits) SharedLimits {
	return SharedLimits{cmp.Or(l.Idle, other.Idle), cmp.Or(l.SignIn, other.SignIn)}
}

// limits returns the limits that apply to the client, given the server's.
func (s Settings) limits(server SharedLimits) SharedLimits {
	if s.SharedRefresh || len(s.Gate) > 0 {
		server = server.or(SafeLimits)
	}
	return s.Lifetimes.or(server)
}

// Due returns when a sign-in that was used just now will end if it is not used again, or zero for never.
func (l SharedLimits) Due(startedAt, now store.Millis) store.Millis {
	switch {
	case l.Idle > 0 && l.SignIn > 0:
		return min(now.Add(l.Idle), startedAt.Add(l.SignIn))
	case l.Idle > 0:
		return now.Add(l.Idle)
	case l.SignIn > 0:
		return startedAt.Add(l.SignIn)
	}
	return 0
}

// A Reach says how the end of a sign-in gets to a client when no browser takes part.
type Reach string

// The values of Reach. The phone API sends them as they are.
const (
	// ByGate means that the gate refuses the very next request.
	ByGate Reach = "gate"
	// ByBackchannel means that the client is sent a logout token.
	ByBackchannel Reach = "backchannel"
	// Unreached means that the client finds out only when it next uses a token, if it ever does.
	Unreached Reach = "none"
)

// Reach returns how the client hears that a sign-in has ended. The gate does not count for a client that
// can also get tokens, as it may then keep a session of its own, which the computer's next user would find.
func (s Settings) Reach() Reach {
	switch {
	case s.BackchannelLogoutURI != "":
		return ByBackchannel
	case len(s.Gate) > 0 && !s.GetsUsersTokens():
		return ByGate
	}
	return Unreached
}

// OnlyGated reports whether a new client is just an app behind the gate, which never calls Sidekey and needs no secret.
func (s Settings) OnlyGated() bool {
	return len(s.Gate) > 0 && len(s.RedirectURIs)+len(s.Grants) == 0 && !s.Introspect
}

// GetsUsersTokens reports whether any of the client's grants can sign a user in.
func (s Settings) GetsUsersTokens() bool {
	return s.May(GrantCode) && len(s.RedirectURIs) > 0 || s.May(GrantDevice) || s.May(GrantCIBA)
}
