package voicetest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/voice"
)

// Speakers for Say. Each can say about half of all prompts: only Owner said all ten digits
// in AN4, and their one is often heard as nine.
const (
	Owner    = "fcaw"
	Stranger = "mmkw"
)

const (
	englishModel = "/usr/share/pocketsphinx/model/en-us"
	// frame is the number of samples in pocketsphinx's unit of time.
	frame = voice.SampleRate / 100
)

// Say splices a speaker's own words into a prompt. A digit that they never said is left out.
func Say(t testing.TB, speaker, digits string) voice.Clip {
	t.Helper()
	words, pause := vocabularyOf(t, speaker), make(voice.Clip, 30*frame)
	clip := slices.Clone(pause)
	for _, digit := range digits {
		clip = slices.Concat(clip, words[digit], pause)
	}
	return clip
}

// CanSay reports whether the recogniser accepts Say's clip. If not, ask for another prompt.
func CanSay(t testing.TB, speaker, digits string) bool {
	t.Helper()
	heard, err := Recognizer(t).Heard(t.Context(), Say(t, speaker, digits), digits)
	check(t, err)
	return heard
}

// vocabulary holds a speaker's longest take of each digit.
type vocabulary map[rune]voice.Clip

var (
	vocabularies   = map[string]vocabulary{}
	vocabulariesMu sync.Mutex
)

func vocabularyOf(t testing.TB, speaker string) vocabulary {
	t.Helper()
	Recognizer(t)
	vocabulariesMu.Lock()
	defer vocabulariesMu.Unlock()
	if v, ok := vocabularies[speaker]; ok {
		return v
	}
	v := vocabulary{}
	for _, r := range Recordings(t) {
		if r.Speaker != speaker || !slices.ContainsFunc(strings.Fields(r.text), isDigit) {
			continue
		}
		clip := Clip(t, r.Name)
		for _, w := range align(t, clip, r.text) {
			if digit, ok := digitOf(w.text); ok && len(w.sound) > len(v[digit]) {
				v[digit] = faded(w.sound)
			}
		}
	}
	if len(v) == 0 {
		t.Fatalf("AN4 has no digits by %q", speaker)
	}
	vocabularies[speaker] = v
	return v
}

// faded softens a word's edges, whose clicks would be heard as digits.
func faded(sound voice.Clip) voice.Clip {
	sound = slices.Clone(sound)
	edge := min(2*frame, len(sound)/2)
	for i := range edge {
		for _, at := range []int{i, len(sound) - 1 - i} {
			sound[at] = int16(int(sound[at]) * i / edge)
		}
	}
	return sound
}

func isDigit(word string) bool {
	_, ok := digitOf(word)
	return ok
}

type word struct {
	text  string
	sound voice.Clip
}

// align cuts a clip into words, by giving pocketsphinx a grammar of that one sentence.
func align(t testing.TB, clip voice.Clip, text string) (words []word) {
	t.Helper()
	dir := t.TempDir()
	for name, content := range map[string]string{
		"clip.wav": string(clip.WAV()), "control": "clip\n", "dictionary": pronounce(t, text),
		"grammar": fmt.Sprintf("#JSGF V1.0;\ngrammar said;\npublic <said> = %s;\n", text),
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	cmd := exec.Command("pocketsphinx_batch", "-hmm", englishModel+"/en-us", "-dict", "dictionary", "-jsgf", "grammar",
		"-ctl", "control", "-adcin", "yes", "-adchdr", "44", "-cepdir", ".", "-cepext", ".wav", "-remove_silence", "no",
		"-beam", "1e-80", "-wbeam", "1e-60", "-pbeam", "1e-80", "-bestpath", "no", "-hypseg", "/dev/stdout")
	cmd.Dir = dir
	out, err := cmd.Output()
	check(t, err)
	// After nine fields of scores, each word is "START SCORE SCORE WORD". The last field is the end.
	fields := strings.Fields(string(out))
	for i := 9; i+4 < len(fields); i += 4 {
		start, err := strconv.Atoi(fields[i])
		check(t, err)
		end, err := strconv.Atoi(fields[i+4])
		check(t, err)
		text, _, _ := strings.Cut(fields[i+3], "(")
		words = append(words, word{text, clip[start*frame : max(start, end)*frame]})
	}
	return words
}

// pronounce returns the lines of CMU's dictionary that a text needs.
func pronounce(t testing.TB, text string) string {
	t.Helper()
	all, err := os.ReadFile(englishModel + "/cmudict-en-us.dict")
	check(t, err)
	words, lines := strings.Fields(text), "rubout R AH B AW T\n"
	for line := range strings.Lines(string(all)) {
		if end := strings.IndexAny(line, " ("); end > 0 && slices.Contains(words, line[:end]) {
			lines += line
		}
	}
	return lines
}
