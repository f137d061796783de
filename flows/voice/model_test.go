package voice_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

// The check values in this file come from an independent implementation.
func wantNear[T float32 | float64](t *testing.T, what string, got []T, tolerance float64, want ...float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i])-want[i]) <= tolerance) {
			t.Fatalf("%s: got %v, want %v", what, got[:len(want)], want)
		}
	}
}

func TestFeaturesMatchTheCheckValues(t *testing.T) {
	f := voice.Features(voicetest.Clip(t, "fash/cen4-fash-b.wav"))
	if f.Rows != 358 {
		t.Fatalf("got %d frames", f.Rows)
	}
	wantNear(t, "frame 100", f.Data[100*f.Stride:], 5e-4, 0.0702, 1.9105, 3.5034, 3.2672)
}

func TestVectorsMadeAtOnceMatchTheCheckValues(t *testing.T) {
	model := voicetest.Model(t)
	var v [3]voice.Vector
	var errs [3]error
	var all sync.WaitGroup
	for i, name := range []string{"fash/cen4-fash-b.wav", "fash/cen5-fash-b.wav", "fcaw/an406-fcaw-b.wav"} {
		clip := voicetest.Clip(t, name)
		all.Go(func() { v[i], errs[i] = model.Embed(t.Context(), clip) })
	}
	all.Wait()
	check(t, errors.Join(errs[:]...))
	wantNear(t, "vector", v[0], 5e-5, 0.00433, -0.03841, 0.00684, 0.01556)
	wantNear(t, "cosines", []float64{v[0].Cosine(v[1]), v[0].Cosine(v[2])}, 5e-4, 0.7514, 0.3691)
}

func TestEmbedRefusesAScrapAndStopsWhenCancelled(t *testing.T) {
	model := voicetest.Model(t)
	_, err := model.Embed(t.Context(), make(voice.Clip, 100))
	wantAdvice(t, err, "too short")

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := model.Embed(ctx, syllables(1, 8000)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestOnlyThePinnedModelLoads(t *testing.T) {
	path := filepath.Join(t.TempDir(), voice.ModelFile)
	if _, err := voice.LoadModel(path); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), "voice setup") {
		t.Errorf("missing: got %v", err)
	}
	good, err := os.ReadFile(voicetest.ModelPath(t))
	check(t, err)
	changed := append([]byte{}, good...)
	changed[len(changed)/2]++
	for name, file := range map[string][]byte{"cut short": good[:1000], "changed": changed, "longer": append(good, 0)} {
		check(t, os.WriteFile(path, file, 0o600))
		if _, err := voice.LoadModel(path); !errors.Is(err, voice.ErrWrongModel) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
