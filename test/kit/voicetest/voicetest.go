// Package voicetest gives tests the speaker model, the AN4 recordings and the
// recogniser, none of which is in this repository. The data's folder holds
// model/sv_tdnn_tiny_6s.espdl, an4/SPEAKER/*.wav and an4/transcripts.tsv.
package voicetest

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

// Path returns the path of a file in the voice data, which is in the folder that SIDEKEY_VOICE_DATA
// names, or else among the samples of skiptest.Outside. Without the file it ends the test.
func Path(t testing.TB, name string) string {
	t.Helper()
	if dir := os.Getenv("SIDEKEY_VOICE_DATA"); dir != "" {
		return skiptest.In(t, dir, name)
	}
	return skiptest.Outside(t, "voice/"+name, "the speaker model and the AN4 recordings, in a folder that SIDEKEY_VOICE_DATA names")
}

// ModelPath returns the path of the pinned model.
func ModelPath(t testing.TB) string {
	t.Helper()
	return Path(t, "model/sv_tdnn_tiny_6s.espdl")
}

var loaded struct {
	sync.Once
	model *voice.Model
	err   error
}

// Model returns the pinned model, which is loaded once.
func Model(t testing.TB) *voice.Model {
	t.Helper()
	path := ModelPath(t)
	loaded.Do(func() { loaded.model, loaded.err = voice.LoadModel(path) })
	check(t, loaded.err)
	return loaded.model
}

// Recognizer returns pocketsphinx. Without it the test ends, as for skiptest.Needs.
func Recognizer(t testing.TB) *voice.Recognizer {
	t.Helper()
	r, err := voice.FindRecognizer()
	skiptest.Needs(t, err == nil, "the digit recogniser (Debian: apt-get install pocketsphinx pocketsphinx-en-us)")
	return r
}

// Clip reads an AN4 recording, such as "fash/cen7-fash-b.wav".
func Clip(t testing.TB, name string) voice.Clip {
	t.Helper()
	file, err := os.ReadFile(Path(t, "an4/"+name))
	check(t, err)
	clip, err := voice.ReadWAV(file)
	check(t, err)
	return clip
}

// A Recording is one phrase of AN4.
type Recording struct {
	Name, Speaker string
	Words         int
	// Digits is what was said, or empty unless every word is a digit.
	Digits string
	text   string
}

// Recordings lists AN4 in name order.
func Recordings(t testing.TB) (all []Recording) {
	t.Helper()
	text, err := os.ReadFile(Path(t, "an4/transcripts.tsv"))
	check(t, err)
	for line := range strings.Lines(string(text)) {
		fields := strings.Fields(line)
		r := Recording{Name: fields[0], Speaker: filepath.Dir(fields[0]), Words: len(fields) - 1}
		r.text = strings.ToLower(strings.Join(fields[1:], " "))
		for _, word := range fields[1:] {
			if digit, ok := digitOf(strings.ToLower(word)); ok {
				r.Digits += string(digit)
			}
		}
		if len(r.Digits) != r.Words {
			r.Digits = ""
		}
		all = append(all, r)
	}
	return all
}

// DigitStrings lists the recordings that hold only digits.
func DigitStrings(t testing.TB) []Recording {
	t.Helper()
	return slices.DeleteFunc(Recordings(t), func(r Recording) bool { return r.Digits == "" })
}

func digitOf(word string) (rune, bool) {
	i := slices.Index(strings.Fields("zero one two three four five six seven eight nine oh"), word)
	return rune('0' + i%10), i >= 0
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
