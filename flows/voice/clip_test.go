package voice_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantAdvice(t *testing.T, err error, advice string) {
	t.Helper()
	if r, ok := errors.AsType[*refusal.Error](err); !ok || r.Code != "bad_audio" || !strings.Contains(r.Message, advice) {
		t.Errorf("got %v, want bad_audio with %q", err, advice)
	}
}

func sound(seconds float64, wave func(second float64) float64) voice.Clip {
	clip := make(voice.Clip, int(seconds*voice.SampleRate))
	for i := range clip {
		clip[i] = int16(max(math.MinInt16, min(wave(float64(i)/voice.SampleRate), math.MaxInt16)))
	}
	return clip
}

// syllables swells and fades four times a second.
func syllables(seconds, peak float64) voice.Clip {
	return sound(seconds, func(s float64) float64 { return peak * math.Sin(2*math.Pi*200*s) * math.Sin(4*math.Pi*s) })
}

func TestUnusableRecordingsGetAdvice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		clip   voice.Clip
		advice string
	}{
		"empty":       {nil, "too short"},
		"cut off":     {syllables(0.9, 8000), "too short"},
		"one word":    {slices.Concat(syllables(0.25, 8000), make(voice.Clip, 48000)), "too short"},
		"too long":    {syllables(10.01, 8000), "too long"},
		"muted":       {make(voice.Clip, 48000), "microphone is on"},
		"far away":    {syllables(3, 40), "move closer"},
		"only offset": {sound(3, func(float64) float64 { return 5000 }), "No speech"},
		"only hum":    {sound(3, func(s float64) float64 { return 5000 * math.Sin(2*math.Pi*100*s) }), "No speech"},
		"only hiss":   {sound(3, func(float64) float64 { return 2000 * random.NormFloat64() }), "No speech"},
		"clipped":     {syllables(3, 60000), "further away"},
	} {
		t.Run(name, func(t *testing.T) { wantAdvice(t, c.clip.Check(), c.advice) })
	}
	check(t, syllables(1, 8000).Check())
	check(t, syllables(10, 31000).Check())
}

func TestRealDigitStringsPassTheCheck(t *testing.T) {
	for _, r := range voicetest.DigitStrings(t) {
		if err := voicetest.Clip(t, r.Name).Check(); err != nil {
			t.Errorf("%s: %v", r.Name, err)
		}
	}
}
