// Package trust turns evidence into a trust level, acr and amr. It is pure, and not an API.
package trust

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/sidekey-idp/sidekey/store"
)

// Level is how much was proved. Zero is nothing.
type Level int

// Highest is the highest level.
const Highest Level = 3

// ACR returns the level's acr value.
func (l Level) ACR() string { return "urn:sidekey:trust:" + strconv.Itoa(int(l)) }

// Levels returns the levels that values name, in their order, passing over unknown ones.
func Levels(values []string) []Level {
	var levels []Level
	for _, value := range values {
		for l := Level(1); l <= Highest; l++ {
			if value == l.ACR() && !slices.Contains(levels, l) {
				levels = append(levels, l)
			}
		}
	}
	return levels
}

// Evidence is what Sidekey saw. It is stored as JSON.
type Evidence struct {
	// Phone is an approval signed by an enrolled phone.
	Phone bool `json:"phone,omitempty"`
	// OtherChannel means that the phone is not the browser that signs in.
	OtherChannel bool `json:"other_channel,omitempty"`
	// PIN is that phone's PIN.
	PIN bool `json:"pin,omitempty"`
	// OTP is a step-up code. It comes from the phone, so the two are one factor.
	OTP bool `json:"otp,omitempty"`
	// Biometric is a passkey or voice check on that phone, while it was in good standing.
	Biometric bool `json:"biometric,omitempty"`
	// Voice means that the biometric was voice.
	Voice bool `json:"voice,omitempty"`
	// Passkey is a passkey with user verification, used on the computer itself.
	Passkey bool `json:"passkey,omitempty"`
	// PasskeyID is that passkey. It is empty in the evidence of an earlier release.
	PasskeyID string `json:"passkey_id,omitempty"`
	// PasskeyAt is when it was used, if a phone has answered since. PasskeyNow means that this was during this request.
	PasskeyAt  store.Millis `json:"passkey_at,omitempty"`
	PasskeyNow bool         `json:"passkey_now,omitempty"`
	// Pass is a pass from the help desk, which stands in for the phone once.
	Pass bool `json:"pass,omitempty"`
	// At is when Sidekey saw the latest of the factors.
	At store.Millis `json:"at,omitempty"`

	// Upstream is the id of the upstream that signed the user in, or empty. Password means that
	// Sidekey saw its password, and UpstreamTwo that the config counts it as two factors.
	Upstream    string `json:"upstream,omitempty"`
	Password    bool   `json:"password,omitempty"`
	UpstreamTwo bool   `json:"upstream_two,omitempty"`
	// UpstreamAt is when the upstream authenticated the user. Zero means that it did not say.
	UpstreamAt store.Millis `json:"upstream_at,omitempty"`
	// JustNow means that it did so during this request, and CameAt is when Sidekey heard of it.
	JustNow bool         `json:"just_now,omitempty"`
	CameAt  store.Millis `json:"came_at,omitempty"`
	// OnPhone means that a phone's browser may hold that sign-in. Unless it was made just
	// now, whoever has the phone has both, so the two are one factor.
	OnPhone bool `json:"on_phone,omitempty"`

	// ceiling is the level to which AsOf found it decayed. Zero means no limit.
	ceiling Level
}

// After returns e with the upstream sign-in of earlier evidence, which a step-up builds on.
func (e Evidence) After(earlier Evidence) Evidence {
	e.Upstream, e.Password, e.UpstreamTwo = earlier.Upstream, earlier.Password, earlier.UpstreamTwo
	e.UpstreamAt, e.JustNow, e.CameAt, e.OnPhone = earlier.UpstreamAt, earlier.JustNow, earlier.CameAt, earlier.OnPhone
	return e
}

// WithoutUpstream returns e with no upstream sign-in.
func (e Evidence) WithoutUpstream() Evidence { return e.After(Evidence{}) }

// WithPasskeyOf returns e with the passkey of earlier evidence, if that has one.
func (e Evidence) WithPasskeyOf(earlier Evidence) Evidence {
	if earlier.Passkey {
		e.Passkey, e.PasskeyID, e.PasskeyAt, e.PasskeyNow = true, earlier.PasskeyID, cmp.Or(earlier.PasskeyAt, earlier.At), earlier.PasskeyNow
	}
	return e
}

func (e Evidence) withoutPasskey() Evidence {
	e.Passkey, e.PasskeyID, e.PasskeyAt, e.PasskeyNow = false, "", 0, false
	return e
}

// Kept returns e as a session keeps it, for requests during which nothing was proved.
func (e Evidence) Kept() Evidence {
	e.OnPhone, e.JustNow, e.PasskeyNow = e.OnPhone && !e.twoWithUpstream(), false, false
	return e
}

// twoWithUpstream reports whether an upstream sign-in has a second factor: the phone, or one of its own.
func (e Evidence) twoWithUpstream() bool {
	return e.Upstream != "" && (e.Phone || e.OTP || e.UpstreamTwo) && (e.JustNow || !e.OnPhone)
}

// Level returns the level that the evidence proves.
func (e Evidence) Level() Level { return min(e.levelWhenNew(), cmp.Or(e.ceiling, Highest)) }

func (e Evidence) levelWhenNew() Level {
	switch {
	case e.Phone && e.PIN && e.Biometric:
		return 3
	case e.Phone && e.PIN, e.Passkey, e.twoWithUpstream():
		return 2
	case e.Phone || e.OTP || e.Pass || e.Upstream != "":
		return 1
	}
	return 0
}

// AMR returns the methods used, as RFC 8176 names them. It has no name for an
// upstream sign-in, for which fed is customary, and none for a pass.
func (e Evidence) AMR() []string {
	var amr []string
	for _, method := range []struct {
		name string
		used bool
	}{
		{"fed", e.Upstream != ""}, {"pwd", e.Upstream != "" && e.Password},
		{"swk", e.Phone || e.Passkey}, {"user", e.Phone || e.Passkey}, {"mca", e.Phone && e.OtherChannel},
		{"pin", e.Phone && e.PIN}, {"otp", e.OTP}, {"vbm", e.Voice}, {"pass", e.Pass}, {"mfa", true},
	} {
		if method.used {
			amr = append(amr, method.name)
		}
	}
	return amrAt(e.Level(), amr)
}

// amrAt leaves out the methods that would suggest a higher level.
func amrAt(l Level, amr []string) []string {
	return slices.DeleteFunc(slices.Clone(amr), func(method string) bool {
		return l < 3 && method == "vbm" || l < 2 && (method == "mfa" || method == "pin")
	})
}
