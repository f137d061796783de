package idp_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/voiceapi"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

func plays(wav []byte) phone.Biometrics {
	return phone.Biometrics{Voice: func(string) ([]byte, error) { return wav, nil }}
}

// profile opens alice's, as only the holder of the master key can.
func (w *world) profile(model string) (p voice.Profile) {
	w.t.Helper()
	id := w.User(w.t, "alice").ID
	row, err := w.Store.Voice(w.t.Context(), id, model)
	check(w.t, err)
	plain, err := w.Store.Key().Box("biometric").OpenText(row.Sealed, "voice "+id)
	check(w.t, err)
	check(w.t, json.Unmarshal(plain, &p))
	return p
}

// onDisk returns the bytes of every file in the data directory, and of the log.
func (w *world) onDisk() []byte {
	files, err := filepath.Glob(filepath.Join(w.Config.DataDir, "*"))
	check(w.t, err)
	all := []byte(w.Log.String())
	for _, file := range files {
		data, err := os.ReadFile(file)
		check(w.t, err)
		all = append(all, data...)
	}
	return all
}

func TestTheModelTellsTheOwnerFromAStrangerAndKeepsNoAudio(t *testing.T) {
	voicetest.Recognizer(t)
	model := voicetest.ModelPath(t)
	w := start(t, func(c *idp.Config) { c.Voice = idp.Voice{Enabled: true, Model: model} })
	w.addVoice(w.alice)
	equal(t, "another speaker", w.attempt(by(phone.Biometrics{Voice: w.says(voicetest.Stranger)}), adding), "recovery_failed")
	equal(t, "the owner saying other digits", w.attempt(by(plays(voicetest.Clip(t, "fcaw/cen6-fcaw-b.wav").WAV())), adding), "recovery_failed")
	var wav []byte
	w.apply(by(phone.Biometrics{Voice: func(digits string) (_ []byte, err error) {
		wav, err = w.says(voicetest.Owner)(digits)
		return wav, err
	}}), adding, "waiting")

	// The first word is under way here. The offset is a multiple of three, as base64 needs.
	sound, disk := wav[15000:15048], w.onDisk()
	number := w.profile(voicetest.Model(t).Name()).Original[0]
	for what, trace := range map[string]string{
		"audio": string(sound), "audio in base64": base64.StdEncoding.EncodeToString(sound),
		"the profile": strconv.FormatFloat(number, 'f', -1, 64)[:12], "the phrase's vector": `"heard"`,
	} {
		if bytes.Contains(disk, []byte(trace)) {
			t.Errorf("the data directory or the log holds %s", what)
		}
	}
}

func TestVoiceNeedsThePINAndThenAHold(t *testing.T) {
	w, _ := startWithVoice(t)
	w.Clock.Freeze()
	w.addVoice(w.alice)
	equal(t, "voice alone", w.attempt(by(w.spoken()), guessing), "recovery_failed")

	vetoed, status := w.apply(by(w.spoken()), replacing, "waiting")
	r := w.pushed()
	equal(t, "the hold", status.ReadyIn, 24*3600)
	equal(t, "the prompt", []any{r.Kind, r.Prompt.NewPhone.Replace, r.Prompt.NewPhone.ReadyAt}, []any{"recovery", true, w.Clock.Now().Add(24 * time.Hour).UnixMilli()})
	check(t, w.alice.Deny(t.Context(), r, false))
	w.Clock.Advance(25 * time.Hour)
	equal(t, "after a veto", w.status(vetoed).State, "denied")

	cut, _ := w.apply(by(w.spoken()), adding, "waiting")
	w.decide(true)
	equal(t, "after an admin's approval", w.status(cut).State, "done")

	approved, _ := w.apply(by(w.spoken()), adding, "waiting")
	refusedAs(t, w.alice.Approve(t.Context(), w.pushed(), kiosk), "pin_required")
	check(t, w.alice.Approve(t.Context(), w.pushed(), withPIN))
	equal(t, "after the old phone's approval", w.status(approved).State, "done")

	held, _ := w.apply(by(w.spoken()), replacing, "waiting")
	w.Clock.Advance(24*time.Hour - time.Second)
	equal(t, "a second early", []any{w.status(held).State, w.works(w.alice)}, []any{"waiting", true})
	w.Clock.Advance(time.Second)
	equal(t, "after the hold", []any{w.status(held).State, w.works(w.alice)}, []any{"done", false})
}

func TestEachPolicyTakesWhatItNames(t *testing.T) {
	w, m := startWithVoice(t, func(c *idp.Config) {
		c.Recovery = idp.Recovery{Policy: "heightened", Groups: []idp.RecoveryGroup{
			{Group: "guests", Policy: "basic", Hold: time.Hour}, {Group: "picky", Policy: "basic", VoiceThreshold: 0.8},
			{Group: "admins", Confirm: new(true)}, {Group: "paper", Policy: "code_only"},
		}}
	})
	key := w.addPasskey(w.alice)
	w.addVoice(w.alice)
	m.soundLike(0.55)
	join := func(groups ...string) {
		alice := w.User(t, "alice")
		alice.Groups = groups
		check(t, w.update(alice))
	}
	both := phone.Biometrics{Passkey: key.get, Voice: w.says(voicetest.Owner)}
	equal(t, "heightened, by passkey", w.attempt(by(key.shown()), adding), "recovery_failed")
	equal(t, "heightened, by voice", w.attempt(by(w.spoken()), adding), "recovery_failed")
	equal(t, "heightened, by both", w.attempt(by(both), adding), "done")
	equal(t, "heightened, by code", w.attempt(byCode(w.recoveryCode(w.alice)), adding), "done")

	join("guests")
	equal(t, "basic, by passkey", w.attempt(by(key.shown()), adding), "done")
	_, status := w.apply(by(w.spoken()), adding, "waiting")
	equal(t, "the group's hold in hours", math.Round(float64(status.ReadyIn)/3600), 1)
	join("guests", "picky")
	equal(t, "under the higher threshold", w.attempt(by(w.spoken()), adding), "recovery_failed")
	join("guests", "admins")
	equal(t, "under the stricter policy", w.attempt(by(key.shown()), adding), "recovery_failed")
	_, status = w.apply(by(both), adding, "waiting")
	equal(t, "needs_admin", status.NeedsAdmin, true)
	join("paper")
	equal(t, "code_only, by both", w.attempt(by(both), adding), "recovery_failed")
	equal(t, "code_only, by code", w.attempt(byCode(w.recoveryCode(w.alice)), adding), "done")
}

func TestVoiceGivesLevelThreeAndOnlyAConfidentSuccessMovesTheProfile(t *testing.T) {
	w, m := startWithVoice(t)
	w.addVoice(w.alice)
	moved := func() bool {
		p := w.profile(voiceapi.New(w.Config.Voice.ServiceURL, "").Name())
		if likeness := p.Current.Cosine(p.Original); likeness < voice.MinLikeness {
			t.Errorf("the profile has drifted to %v", likeness)
		}
		return !slices.Equal(p.Current, p.Original)
	}
	m.soundLike(0.55)
	equal(t, "amr", w.reachesThree(w.alice, w.spoken())["amr"], []string{"swk", "user", "mca", "pin", "vbm", "mfa"})
	equal(t, "moved by a narrow match", moved(), false)
	m.soundLike(0.8)
	equal(t, "with a wrong PIN", w.attempt(by(w.spoken()), guessing), "recovery_failed")
	proof := w.proof(w.alice, w.spoken())
	equal(t, "moved before a flow has succeeded", moved(), false)
	w.signIn(withProof(proof), "acr_values", level3)
	equal(t, "moved by a confident success", moved(), true)
}

func TestAProfileNeedsConsentAndCanBeDeleted(t *testing.T) {
	w, _ := startWithVoice(t)
	ctx, samples := t.Context(), w.samples(w.alice)
	refusedAs(t, w.alice.EnrollVoice(ctx, pinOnly, false, samples), "bad_request")
	refusedAs(t, w.alice.EnrollVoice(ctx, pinOnly, true, samples[:2]), "bad_request")
	refusedAs(t, w.alice.EnrollVoice(ctx, phone.Consent{PIN: "0000"}, true, samples), "wrong_pin")
	refusedAs(t, w.NewPhone(t, "bob").EnrollVoice(ctx, pinOnly, true, samples), "challenge_gone")
	check(t, w.alice.EnrollVoice(ctx, pinOnly, true, samples))
	refusedAs(t, w.alice.EnrollVoice(ctx, pinOnly, true, samples), "challenge_gone")

	refusedAs(t, w.alice.DeleteVoice(ctx, "0000"), "wrong_pin")
	equal(t, "there is a profile", w.security(w.alice).Voice != nil, true)
	w.denyThrice(w.alice)
	check(t, w.alice.DeleteVoice(ctx, idptest.PIN))
	equal(t, "there is a profile", w.security(w.alice).Voice != nil, false)
	equal(t, "recovery by voice", w.attempt(by(w.spoken()), adding), "recovery_failed")
}

func TestAnUnfitRecordingGetsAdviceAndIsNotCounted(t *testing.T) {
	w, _ := startWithVoice(t)
	speech := voicetest.Say(t, voicetest.Owner, "23456789")
	for advice, wav := range map[string][]byte{
		"No speech": make(voice.Clip, 2*voice.SampleRate).WAV(), "too loud": slices.Repeat(voice.Clip{32767, -32767}, voice.SampleRate).WAV(),
		"too short": speech[:voice.SampleRate/2].WAV(), "too long": slices.Concat(speech, speech).WAV(), "WAV": []byte("not audio"),
	} {
		_, err := w.applicant().Recover(t.Context(), by(plays(wav)), adding)
		refusedAs(t, err, "bad_audio")
		contains(t, err.Error(), advice)
	}
	equal(t, "closed", w.security(w.alice).RecoveryClosed, false)
}

func TestVoiceIsOffUntilAnAdminTurnsItOn(t *testing.T) {
	w := start(t)
	equal(t, "a recording", w.attempt(by(plays([]byte("RIFF"))), adding), "voice_off")
	refusedAs(t, w.alice.EnrollVoice(t.Context(), pinOnly, true, make([]string, 3)), "bad_request")
}
