package idp_test

import (
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

var junkPasskey = phone.Biometrics{Passkey: func([]byte) ([]byte, error) { return []byte("{}"), nil }}

// failures returns how many failed recoveries are in the audit trail, and how many alice's phone shows.
func (w *world) failures() (counts [2]int) {
	events, err := w.Store.Events(w.t.Context(), store.EventFilter{Kinds: []string{"recovery_failed"}})
	check(w.t, err)
	notices, err := w.alice.Notices(w.t.Context())
	check(w.t, err)
	for _, notice := range notices {
		if notice.Kind == "recovery_failed" {
			counts[1]++
		}
	}
	counts[0] = len(events)
	return counts
}

func (w *world) failAtOnce(n int, r phone.Recovery, opts phone.Options) {
	w.t.Helper()
	equal(w.t, "the results", race(n, func(int) string { return w.attempt(r, opts) }), map[string]int{"recovery_failed": n})
}

func TestAStrangerWithANameNeitherPestersNorLocksOut(t *testing.T) {
	w := start(t, named)
	key, code := w.addPasskey(w.alice), w.recoveryCode(w.alice)
	w.failAtOnce(11, by(junkPasskey), guessing)
	w.failAtOnce(11, byCode("junk"), guessing)
	equal(t, "after junk", []any{w.failures(), w.security(w.alice).RecoveryClosed}, []any{[2]int{0, 0}, false})
	w.failAtOnce(1, by(key.shown()), guessing)
	w.failAtOnce(1, byCode(code), guessing)
	equal(t, "after the passkey, and the code", w.failures(), [2]int{2, 2})
	equal(t, "the owner", w.attempt(by(key.shown()), adding), "done")
}

func TestNoticesDoNotTellTheHolderOfThePhoneWhichPINIsRight(t *testing.T) {
	w := start(t)
	w.failAtOnce(1, byCode("junk"), adding)
	equal(t, "the right PIN alone", w.failures(), [2]int{1, 1})
	w.failAtOnce(5, byCode("junk"), guessing)
	w.failAtOnce(1, byCode("junk"), adding)
	equal(t, "the right PIN after five guesses", w.failures(), [2]int{2, 1})
}

func TestNoticesDoNotTellTheHolderOfThePasskeyWhichPINIsRight(t *testing.T) {
	w := start(t, named)
	key := w.addPasskey(w.alice)
	w.failAtOnce(11, by(key.shown()), guessing)
	w.failAtOnce(10, by(key.shown()), guessing)
	equal(t, "after wrong PINs", w.failures(), [2]int{20, 20})
	w.failAtOnce(1, by(key.shown()), adding)
	equal(t, "after the right one", w.failures(), [2]int{21, 20})
}

func TestAStrangersVoiceClosesVoiceAlone(t *testing.T) {
	w, _ := startWithVoice(t)
	key := w.addPasskey(w.alice)
	recording := by(plays(voicetest.Clip(t, "fcaw/cen6-fcaw-b.wav")[:20000].WAV()))
	w.failAtOnce(7, recording, guessing)
	equal(t, "after seven recordings", []any{w.failures(), w.security(w.alice).RecoveryClosed}, []any{[2]int{7, 5}, true})
	w.failAtOnce(14, recording, guessing)
	w.failAtOnce(1, recording, adding)
	equal(t, "the right PIN after twenty-one", w.failures(), [2]int{21, 5})
	equal(t, "the owner's passkey", w.attempt(by(key.shown()), adding), "done")
}
