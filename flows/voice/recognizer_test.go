package voice_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

func TestOnlyThePromptedDigitsAreHeard(t *testing.T) {
	r, said, pause := voicetest.Recognizer(t), voicetest.Clip(t, "fcaw/cen7-fcaw-b.wav"), make(voice.Clip, 3*voice.SampleRate)
	for name, c := range map[string]struct {
		clip   voice.Clip
		prompt string
		want   bool
	}{
		"as prompted":             {said, "6558740", true},
		"after a pause":           {slices.Concat(pause, said), "6558740", true},
		"one slip":                {said, "6558749", true},
		"two slips":               {said, "1558749", false},
		"the owner's other words": {voicetest.Clip(t, "fcaw/cen6-fcaw-b.wav"), "6558740", false},
		"silence":                 {pause, "6558740", false},
	} {
		if got, err := r.Heard(t.Context(), c.clip, c.prompt); err != nil || got != c.want {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
	for _, prompt := range []string{"", "1", "655 8740"} {
		if _, err := r.Heard(t.Context(), said, prompt); err == nil {
			t.Errorf("%q was taken as a prompt", prompt)
		}
	}
}

func TestAMissingRecognizerSaysWhatToInstall(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := voice.FindRecognizer(); err == nil || !strings.Contains(err.Error(), "install pocketsphinx pocketsphinx-en-us") {
		t.Errorf("got %v", err)
	}
}

// scripted installs a shell script as pocketsphinx.
func scripted(t *testing.T, script string) *voice.Recognizer {
	prefix := t.TempDir()
	for name, text := range map[string]string{"bin/pocketsphinx_batch": "#!/bin/sh\n" + script, "share/pocketsphinx/model/en-us/en-us/mdef": ""} {
		path := filepath.Join(prefix, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		check(t, os.WriteFile(path, []byte(text), 0o700))
	}
	t.Setenv("PATH", filepath.Join(prefix, "bin")+":"+os.Getenv("PATH"))
	r, err := voice.FindRecognizer()
	check(t, err)
	return r
}

func TestAHungRecognizerIsStoppedAndLeavesNoFiles(t *testing.T) {
	r, temp := scripted(t, "exec sleep 600").WithLimit(50*time.Millisecond), t.TempDir()
	t.Setenv("TMPDIR", temp)
	if ok, err := r.Heard(t.Context(), syllables(3, 8000), "12345678"); ok || !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v, %v", ok, err)
	}
	if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}

func TestABrokenRecognizerIsAnErrorAndNotAMismatch(t *testing.T) {
	for script, want := range map[string]string{
		"echo 'one two' >&2; echo 'ERROR: bad model' >&2; exit 1": "exit status 1: ERROR: bad model",
		"exit 0": "gave no result",
	} {
		if ok, err := scripted(t, script).Heard(t.Context(), syllables(1, 8000), "12345678"); ok || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, %v", script, ok, err)
		}
	}
}
