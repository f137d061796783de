package bench

import (
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

// BenchmarkVoiceDecision times from the WAV of a five-second phrase to both answers:
// whose voice it is, and which digits it says.
func BenchmarkVoiceDecision(b *testing.B) {
	model, recognizer := voicetest.Model(b), voicetest.Recognizer(b)
	var enrolled []voice.Vector
	for _, name := range []string{"mtje/an33-mtje-b.wav", "mtje/an35-mtje-b.wav", "mtje/cen2-mtje-b.wav"} {
		v, err := model.Embed(b.Context(), voicetest.Clip(b, name))
		check(b, err)
		enrolled = append(enrolled, v)
	}
	profile, err := voice.NewProfile(enrolled)
	check(b, err)
	// The phrase lasts 4.8 seconds, and silence makes up the rest.
	const digits = "4126879526"
	padded := make(voice.Clip, 5*voice.SampleRate)
	copy(padded, voicetest.Clip(b, "mtje/cen7-mtje-b.wav"))
	file := padded.WAV()

	var times []time.Duration
	for b.Loop() {
		began := time.Now()
		clip, err := voice.ReadWAV(file)
		check(b, err)
		check(b, clip.Check())
		var (
			both   errgroup.Group
			vector voice.Vector
			heard  bool
		)
		both.Go(func() (err error) { vector, err = model.Embed(b.Context(), clip); return err })
		both.Go(func() (err error) { heard, err = recognizer.Heard(b.Context(), clip, digits); return err })
		check(b, both.Wait())
		score := profile.Score(vector)
		times = append(times, time.Since(began))

		if !heard || score < 0.5 {
			b.Fatalf("the owner was refused: heard %v, score %.2f", heard, score)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(percentile(times, 50), "median-ms")
	b.ReportMetric(percentile(times, 99), "p99-ms")
}
