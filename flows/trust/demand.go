package trust

import (
	"slices"

	"github.com/sidekey-idp/sidekey/store"
)

// PHR is the acr of a phishing-resistant sign-in (OpenID Connect EAP ACR Values 1.0). It is apart from the
// levels. Only a passkey on the sign-in page meets it, since only that is bound to the page's origin.
const PHR = "phr"

// Demand is what a client wants proved. It is stored as JSON.
type Demand struct {
	// Min is a floor that holds whatever was requested.
	Min Level `json:"min,omitempty"`
	// Requested lists acceptable levels, the preferred one first. Empty means any.
	Requested []Level `json:"requested,omitempty"`
	// Passkey needs one on the sign-in page, whatever the level. NamesPHR makes that the acr.
	Passkey  bool `json:"passkey,omitempty"`
	NamesPHR bool `json:"names_phr,omitempty"`
}

// NewDemand combines a client's min_trust with acr_values and with the values
// that the claims parameter gives for acr. It returns false if acr is essential
// and no value for it is known.
func NewDemand(floor Level, acrValues, claimValues []string, essential bool) (Demand, bool) {
	d, claimed := demandOf(floor, acrValues), demandOf(0, claimValues)
	if claimed.names() {
		claimed.Min, claimed.Passkey = d.Needed(), claimed.Passkey || d.Passkey
		return claimed, true
	}
	return d, !essential || len(claimValues) == 0 && (len(acrValues) == 0 || d.names())
}

func demandOf(floor Level, values []string) Demand {
	phr := slices.Contains(values, PHR)
	return Demand{Min: floor, Requested: Levels(values), Passkey: phr, NamesPHR: phr}
}

// names reports whether d asks for any acr value.
func (d Demand) names() bool { return len(d.Requested) > 0 || d.NamesPHR }

// WithPasskey returns d for a client that always needs a passkey. If it has asked for a level, acr still names that.
func (d Demand) WithPasskey() Demand {
	d.Passkey, d.NamesPHR = true, d.NamesPHR || !d.names()
	return d
}

// Needed returns the lowest level that is enough.
func (d Demand) Needed() Level {
	if len(d.Requested) == 0 {
		return max(1, d.Min)
	}
	return max(d.Min, slices.Min(d.Requested))
}

// Offered returns the level that the user is invited to reach.
func (d Demand) Offered() Level {
	if len(d.Requested) == 0 {
		return d.Needed()
	}
	return max(d.Needed(), d.Requested[0])
}

// Result is what tokens say about a sign-in. It is stored as JSON.
type Result struct {
	Level Level    `json:"level"`
	ACR   string   `json:"acr"`
	AMR   []string `json:"amr"`
	// Passkey means that the sign-in meets PHR, whether or not that was asked for.
	Passkey bool `json:"passkey,omitempty"`
	// AuthTime is zero if it is not known.
	AuthTime store.Millis `json:"auth_time"`
	// LevelAt is what the level decays from, if a passkey that only PHR needs has made AuthTime earlier. Otherwise it is zero.
	LevelAt store.Millis `json:"level_at,omitempty"`
}

// Judge returns the result of e under d, or false if e is not enough.
func (d Demand) Judge(e Evidence) (Result, bool) {
	r := Result{AMR: e.AMR(), Passkey: e.Passkey, AuthTime: e.AuthTime()}
	if d.Passkey && e.PasskeyAt != 0 && e.PasskeyAt < r.AuthTime {
		r.LevelAt, r.AuthTime = r.AuthTime, e.PasskeyAt
	}
	return d.Lower(r, e.Level())
}

// Lower returns r at a level that is no higher than was proved, or false if that is not
// enough. The acr is PHR if that was requested, or the highest requested level that is met, or else the level itself.
func (d Demand) Lower(r Result, to Level) (Result, bool) {
	if to < d.Needed() || d.Passkey && !r.Passkey {
		return Result{}, false
	}
	named := to
	for len(d.Requested) > 0 && !slices.Contains(d.Requested, named) {
		named--
	}
	if r.Level, r.ACR, r.AMR = to, named.ACR(), amrAt(to, r.AMR); d.NamesPHR {
		r.ACR = PHR
	}
	return r, true
}
