package trust_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
)

var (
	levelOf  = map[string]trust.Level{"urn:sidekey:trust:1": 1, "urn:sidekey:trust:2": 2, "urn:sidekey:trust:3": 3}
	values   = rapid.SliceOfN(rapid.SampledFrom([]string{"urn:sidekey:trust:1", "urn:sidekey:trust:2", "urn:sidekey:trust:3", "urn:sidekey:trust:4", "1", ""}), 0, 4)
	evidence = rapid.Custom(func(t *rapid.T) trust.Evidence {
		flag := func(name string) bool { return rapid.Bool().Draw(t, name) }
		e := trust.Evidence{
			Phone: flag("phone"), OtherChannel: flag("other channel"), PIN: flag("PIN"), OTP: flag("code"), Biometric: flag("biometric"),
			Voice: flag("voice"), Passkey: flag("passkey"), Password: flag("password"), UpstreamTwo: flag("two"), JustNow: flag("just now"),
			OnPhone: flag("on phone"), Upstream: rapid.SampledFrom([]string{"", "corp"}).Draw(t, "upstream"),
			At: rapid.SampledFrom([]store.Millis{5000, 9000}).Draw(t, "at"), UpstreamAt: rapid.SampledFrom([]store.Millis{0, 1000, 5000}).Draw(t, "upstream at"),
		}
		return e
	})
)

// meets reports whether a level satisfies a list of acr values, of which unknown ones are ignored.
func meets(level trust.Level, list []string) bool {
	known := slices.DeleteFunc(slices.Clone(list), func(v string) bool { return levelOf[v] == 0 })
	return len(known) == 0 || slices.ContainsFunc(known, func(v string) bool { return levelOf[v] <= level })
}

func TestEvidencePassesExactlyWhenItMeetsEveryDemand(t *testing.T) {
	flowtest.Property(t, func(t *rapid.T) {
		floor := trust.Level(rapid.IntRange(1, 3).Draw(t, "min_trust"))
		acrValues, claimed, e := values.Draw(t, "acr_values"), values.Draw(t, "claims"), evidence.Draw(t, "evidence")
		d, reachable := trust.NewDemand(floor, acrValues, claimed, false)
		result, enough := d.Judge(e)
		if want := e.Level() >= floor && meets(e.Level(), acrValues) && meets(e.Level(), claimed); enough != want {
			t.Fatalf("enough is %v, want %v", enough, want)
		}
		if enough && (!reachable || result.Level != e.Level() || levelOf[result.ACR] > e.Level() || levelOf[result.ACR] == 0) {
			t.Fatalf("%+v claims more than was proved", result)
		}
	})
}

func TestACRIsTheHighestRequestedLevelThatWasMet(t *testing.T) {
	flowtest.Property(t, func(t *rapid.T) {
		requested, e := values.Draw(t, "acr_values"), evidence.Draw(t, "evidence")
		d, _ := trust.NewDemand(1, requested, nil, false)
		var want trust.Level
		for _, v := range requested {
			if levelOf[v] <= e.Level() {
				want = max(want, levelOf[v])
			}
		}
		if want == 0 {
			want = e.Level()
		}
		if result, enough := d.Judge(e); enough && levelOf[result.ACR] != want {
			t.Fatalf("acr is %s, want level %d", result.ACR, want)
		}
	})
}

func TestAMRHoldsOnlyWhatWasSeen(t *testing.T) {
	flowtest.Property(t, func(t *rapid.T) {
		e := evidence.Draw(t, "evidence")
		fed := e.Upstream != ""
		for method, want := range map[string]bool{
			"swk": e.Phone || e.Passkey, "vbm": e.Phone && e.PIN && e.Biometric && e.Voice, "otp": e.OTP, "fed": fed, "pwd": fed && e.Password,
			"pin": e.Phone && e.PIN, "mca": e.Phone && e.OtherChannel, "mfa": e.Level() >= 2, "fpt": false, "face": false,
		} {
			if slices.Contains(e.AMR(), method) != want {
				t.Fatalf("amr %v is wrong about %s", e.AMR(), method)
			}
		}
		apart := e.JustNow || !e.OnPhone
		if twoFactors := e.Phone && e.PIN || e.Passkey || fed && apart && (e.Phone || e.OTP || e.UpstreamTwo); (e.Level() >= 2) != twoFactors || (e.Level() == 3) != (e.Phone && e.PIN && e.Biometric) {
			t.Fatalf("the level is %d", e.Level())
		}
	})
}

func TestWhatIsLeftOfEvidenceIsYoungEnoughForItsLevel(t *testing.T) {
	const now = store.Millis(10_000)
	lives := rapid.SampledFrom([]time.Duration{0, 2 * time.Second, 6 * time.Second, time.Hour})
	flowtest.Property(t, func(t *rapid.T) {
		e, ages := evidence.Draw(t, "evidence").Kept(), trust.Ages{Decay: trust.Decay{Two: lives.Draw(t, "level_2"), Three: lives.Draw(t, "level_3")}}
		if maxAge := lives.Draw(t, "max_age"); maxAge > 0 {
			ages.Max = &maxAge
		}
		left := e.AsOf(now, ages)
		within := func(life time.Duration) bool {
			return life == 0 || left.AuthTime() != 0 && now.Sub(left.AuthTime()) <= life
		}
		switch level := left.Level(); {
		case level > e.Level(), ages == trust.Ages{} && level != e.Level():
			t.Fatalf("level %d became %d", e.Level(), level)
		case level >= 1 && ages.Max != nil && !within(*ages.Max), level >= 2 && !within(ages.Two), level == 3 && !within(ages.Three):
			t.Fatalf("level %d rests on a proof from %d", level, left.AuthTime())
		case slices.Contains(left.AMR(), "mfa") != (level >= 2):
			t.Fatalf("level %d has the amr %v", level, left.AMR())
		}
	})
}
