//go:build !race

package voice_test

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

// remembering embeds each recording once for all the tests in this file.
type remembering struct{ *voice.Model }

var remembered = map[[sha256.Size]byte]voice.Vector{}

func (m remembering) Embed(ctx context.Context, clip voice.Clip) (v voice.Vector, err error) {
	key := sha256.Sum256(clip.WAV())
	if remembered[key] == nil {
		remembered[key], err = m.Model.Embed(ctx, clip)
	}
	return remembered[key], err
}

func TestAN4EqualErrorRateIsAtMostOnePercent(t *testing.T) {
	skiptest.Slow(t)
	e, err := voice.Evaluate(t.Context(), remembering{voicetest.Model(t)}, os.DirFS(voicetest.Path(t, "an4")))
	check(t, err)
	t.Logf("%+v", e)
	if e.Profiles != 36 || e.OwnerTrials != 87 || e.OtherTrials != 3045 || e.Skipped != nil || e.EqualErrorRate > 0.01 {
		t.Errorf("got %+v", e)
	}
	// These come from an independent implementation.
	want := voice.Rates{Threshold: 0.55, OwnerRefused: 0.080, OtherAccepted: 0.0007}
	got := e.Rates[slices.IndexFunc(e.Rates, func(r voice.Rates) bool { return r.Threshold == want.Threshold })]
	if math.Abs(got.OwnerRefused-want.OwnerRefused) > 0.001 || math.Abs(got.OtherAccepted-want.OtherAccepted) > 0.0001 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAN4ProfilesTakeOneSpeakerAndRefuseTwo(t *testing.T) {
	skiptest.Slow(t)
	model := remembering{voicetest.Model(t)}
	for name, keep := range map[string]func(voicetest.Recording) bool{
		"long phrases":  func(r voicetest.Recording) bool { return r.Words >= 7 },
		"digit strings": func(r voicetest.Recording) bool { return r.Digits != "" },
	} {
		recordings := slices.DeleteFunc(voicetest.Recordings(t), func(r voicetest.Recording) bool { return !keep(r) })
		var vectors []voice.Vector
		for _, r := range recordings {
			v, err := model.Embed(t.Context(), voicetest.Clip(t, r.Name))
			check(t, err)
			vectors = append(vectors, v)
		}
		// Few speakers have three digit strings, so the third phrase may repeat the first.
		var alone, mixed struct{ tried, refused float64 }
		for i, first := range recordings {
			for j, second := range recordings[:i] {
				for k, third := range recordings {
					count := &mixed
					switch {
					case first.Speaker != second.Speaker:
						continue
					case third.Speaker == first.Speaker && k < i:
						continue
					case third.Speaker == first.Speaker:
						count = &alone
					}
					count.tried++
					if _, err := voice.NewProfile([]voice.Vector{vectors[i], vectors[j], vectors[k]}); err != nil {
						count.refused++
					}
				}
			}
		}
		t.Logf("%s: one speaker %+v, two speakers %+v", name, alone, mixed)
		if !(alone.refused/alone.tried <= 0.02 && mixed.refused/mixed.tried >= 0.95) {
			t.Errorf("%s: too many sets of one speaker were refused, or too few of two", name)
		}
	}
}

func TestAN4DigitsMatchOnlyTheirOwnPrompt(t *testing.T) {
	skiptest.Slow(t)
	recognizer, recordings := voicetest.Recognizer(t), voicetest.DigitStrings(t)
	random := rand.New(rand.NewPCG(1, 2))
	var exact, accepted, owners, prompts int
	for _, r := range recordings {
		heard, err := voice.Transcribe(recognizer, t.Context(), voicetest.Clip(t, r.Name))
		check(t, err)
		if heard == r.Digits {
			exact++
		}
		if voice.WithinOneEdit(heard, r.Digits) {
			accepted++
		}
		var wrong []string
		for _, other := range recordings {
			if other.Speaker == r.Speaker && other.Digits != r.Digits {
				wrong = append(wrong, other.Digits)
				owners++
			}
		}
		for range 2000 {
			wrong = append(wrong, fmt.Sprintf("%08d", random.IntN(1e8)))
			prompts++
		}
		for _, prompt := range wrong {
			if voice.WithinOneEdit(heard, prompt) {
				t.Errorf("%s, which says %s, passed for %s", r.Name, r.Digits, prompt)
			}
		}
	}
	t.Logf("of %d, %d exact and %d accepted; tried %d other strings of the owner's and %d random prompts",
		len(recordings), exact, accepted, owners, prompts)
	if accepted*100 < len(recordings)*97 {
		t.Errorf("only %d of %d were accepted", accepted, len(recordings))
	}
}
