package main

import (
	"bytes"
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

func runVoice(t *testing.T, cmd *cobra.Command, args ...string) (stdout, stderr string, err error) {
	var out, log bytes.Buffer
	cmd.SetOut(&out)
	cmd.SetErr(&log)
	cmd.SetArgs(args)
	cmd.SilenceErrors, cmd.SilenceUsage = true, true
	err = cmd.ExecuteContext(t.Context())
	return out.String(), log.String(), err
}

func wantVoiceError(t *testing.T, want string, cmd *cobra.Command, args ...string) {
	t.Helper()
	if out, _, err := runVoice(t, cmd, args...); err == nil || !strings.Contains(err.Error(), want) || out != "" {
		t.Errorf("%v: got %q and %v, want an error with %q", args, out, err, want)
	}
}

func TestVoiceEmbedPrintsALineAFile(t *testing.T) {
	wantVoiceError(t, "FILE.wav... is missing", rootCommand(), "voice", "embed")
	wantVoiceError(t, "--model is missing", rootCommand(), "voice", "embed", "a.wav")
	model := voicetest.ModelPath(t)
	files := []string{voicetest.Path(t, "an4/fash/cen4-fash-b.wav"), voicetest.Path(t, "an4/fash/cen5-fash-b.wav")}
	out, _, err := runVoice(t, rootCommand(), "voice", "embed", "--model", model, files[0], files[1])
	idptest.Check(t, err)
	var got [2]struct {
		File   string
		Vector voice.Vector
	}
	first, second, _ := strings.Cut(out, "\n")
	idptest.Check(t, json.Unmarshal([]byte(first), &got[0]))
	idptest.Check(t, json.Unmarshal([]byte(second), &got[1]))
	if cosine := got[0].Vector.Cosine(got[1].Vector); got[0].File != files[0] || got[1].File != files[1] || math.Abs(cosine-0.7514) > 5e-4 {
		t.Errorf("got %s and %s, with cosine %v", got[0].File, got[1].File, cosine)
	}
	wantVoiceError(t, "not a WAV", rootCommand(), "voice", "embed", "--model", model, model)
}

func TestVoiceEvalMeasuresAnAdminsRecordings(t *testing.T) {
	dir := t.TempDir()
	args := []string{"voice", "eval", dir, "--model", voicetest.ModelPath(t)}
	wantVoiceError(t, "too few usable recordings", rootCommand(), args...)
	for _, name := range []string{
		"fcaw/an406-fcaw-b.wav", "fcaw/cen5-fcaw-b.wav", "fcaw/cen6-fcaw-b.wav", "fcaw/cen7-fcaw-b.wav",
		"fejs/an36-fejs-b.wav", "fejs/an37-fejs-b.wav", "fejs/an40-fejs-b.wav", "fejs/cen1-fejs-b.wav",
	} {
		idptest.Check(t, os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o700))
		idptest.Check(t, os.WriteFile(filepath.Join(dir, name), voicetest.Clip(t, name)[:2*voice.SampleRate-4000].WAV(), 0o600))
	}
	idptest.Check(t, os.WriteFile(filepath.Join(dir, "fcaw/muted.wav"), make(voice.Clip, voice.SampleRate).WAV(), 0o600))

	out, log, err := runVoice(t, rootCommand(), args...)
	if err != nil || !strings.Contains(out, "Equal error rate: 0.00%") || !strings.Contains(log, "Skipped fcaw/muted.wav: No speech") {
		t.Errorf("got %s%s%v", out, log, err)
	}
	out, _, err = runVoice(t, rootCommand(), append(args, "--json")...)
	idptest.Check(t, err)
	var e voice.Evaluation
	idptest.Check(t, json.Unmarshal([]byte(out), &e))
	if e.Profiles != 2 || e.OwnerTrials != 2 || e.OtherTrials != 2 || len(e.Rates) == 0 {
		t.Errorf("got %s", out)
	}

	idptest.Check(t, os.WriteFile(filepath.Join(dir, "transcripts.tsv"), []byte("\nfcaw/muted.wav ONE\n"), 0o600))
	wantVoiceError(t, "transcripts.tsv:2:", rootCommand(), args...)
}

// modelHost serves a file on loopback, and counts the requests.
func modelHost(t *testing.T, path string) (url string, requests *atomic.Int32) {
	requests = new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.ServeFile(w, r, path)
	}))
	t.Cleanup(server.Close)
	return server.URL + "/model", requests
}

func TestVoiceSetupDownloadsOnceIntoTheDataDirectory(t *testing.T) {
	voicetest.Recognizer(t)
	url, requests := modelHost(t, voicetest.ModelPath(t))
	dir := t.TempDir()
	config := filepath.Join(dir, "config.yaml")
	idptest.Check(t, os.WriteFile(config, []byte("issuer: http://localhost:8080\ndata_dir: state\n"), 0o600))
	for range 2 {
		out, _, err := runVoice(t, voiceSetupCommand(url), "--config", config)
		if err != nil || !strings.HasSuffix(out, "\nvoice: {enabled: true}\n") || requests.Load() != 1 {
			t.Fatalf("got %q and %v after %d requests", out, err, requests.Load())
		}
	}
	_, err := readModelFile(filepath.Join(dir, "state", "voice.espdl"))
	idptest.Check(t, err)
}

func TestVoiceSetupTakesAFileAndSaysWhatElseToInstall(t *testing.T) {
	model, to := voicetest.ModelPath(t), filepath.Join(t.TempDir(), "model")
	url, requests := modelHost(t, model)
	t.Setenv("PATH", t.TempDir())
	wantVoiceError(t, "install pocketsphinx", voiceSetupCommand(url), "--file", model, "--to", to)
	if _, err := readModelFile(to); err != nil || requests.Load() != 0 {
		t.Errorf("got %v after %d requests", err, requests.Load())
	}
}

func TestVoiceSetupNamesAModelOutsideTheDataDirectory(t *testing.T) {
	voicetest.Recognizer(t)
	to := filepath.Join(t.TempDir(), "new", "model")
	url, _ := modelHost(t, voicetest.ModelPath(t))
	out, _, err := runVoice(t, voiceSetupCommand(url), "--to", to)
	if err != nil || !strings.HasSuffix(out, "\nvoice: {enabled: true, model: \""+to+"\"}\n") {
		t.Errorf("got %q and %v", out, err)
	}
}

func TestVoiceSetupWritesNothingButThePinnedModel(t *testing.T) {
	wrong, dir := filepath.Join(t.TempDir(), "wrong"), t.TempDir()
	to := filepath.Join(dir, "model")
	url, _ := modelHost(t, wrong)
	wantVoiceError(t, "404", voiceSetupCommand(url), "--to", to)
	idptest.Check(t, os.WriteFile(wrong, []byte("EDL2"), 0o600))
	wantVoiceError(t, "not the pinned", voiceSetupCommand(url), "--to", to)
	wantVoiceError(t, "not the pinned", voiceSetupCommand(url), "--to", to, "--file", wrong)
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left %v, %v", left, err)
	}
}
