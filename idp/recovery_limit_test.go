package idp_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

// replayer answers every call for a challenge with the first one that it saw.
type replayer struct{ challenge []byte }

func (p *replayer) RoundTrip(r *http.Request) (*http.Response, error) {
	reply, err := http.DefaultTransport.RoundTrip(r)
	if err != nil || !strings.HasSuffix(r.URL.Path, "/challenge") {
		return reply, err
	}
	defer reply.Body.Close()
	if p.challenge == nil {
		p.challenge, err = io.ReadAll(reply.Body)
	}
	reply.Body = io.NopCloser(bytes.NewReader(p.challenge))
	return reply, err
}

func TestAPromptIsUsedOnce(t *testing.T) {
	w, _ := startWithVoice(t)
	key, replaying := w.addPasskey(w.alice), adding
	replaying.HTTPClient = &http.Client{Transport: &replayer{}}
	equal(t, "an unfit recording", w.attempt(by(plays([]byte("not audio"))), replaying), "bad_audio")
	equal(t, "the first answer", w.attempt(by(key.shown()), replaying), "done")
	equal(t, "the second", w.attempt(by(key.shown()), replaying), "challenge_gone")

	w.alice.HTTPClient = &http.Client{Transport: &replayer{}}
	otherDigits := plays(voicetest.Clip(t, "fcaw/cen6-fcaw-b.wav").WAV()).Voice
	for _, want := range []string{"no_match", "challenge_gone"} {
		_, err := w.alice.VoiceSample(t.Context(), otherDigits)
		refusedAs(t, err, want)
	}
}

func TestOneAddressCannotFloodWithClips(t *testing.T) {
	w, _ := startWithVoice(t, limited)
	w.Clock.Freeze()
	junk, results := plays([]byte("not audio")), map[string]int{}
	for range 31 {
		_, err := w.prove(w.alice, junk)
		results["phone: "+codeOf(err)]++
		results["recovery: "+w.attempt(by(junk), adding)]++
	}
	equal(t, "the results", results, map[string]int{"phone: bad_audio": 30, "phone: rate_limited": 1, "recovery: bad_audio": 30, "recovery: rate_limited": 1})
}

func TestAFloodOfRecoveriesLeavesAWorkingPhoneItsUploads(t *testing.T) {
	const slots, flood = 16, 33
	voicetest.Recognizer(t)
	clip, release := plays(voicetest.Clip(t, "fcaw/cen6-fcaw-b.wav")[:20000].WAV()), make(chan struct{})
	stalled := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		<-release
		w.WriteHeader(http.StatusUnprocessableEntity)
	}))
	t.Cleanup(stalled.Close)
	w := start(t, named, func(c *idp.Config) { c.Voice = idp.Voice{Enabled: true, ServiceURL: stalled.URL} })
	key := w.addPasskey(w.alice)
	var (
		refused   atomic.Int32
		strangers sync.WaitGroup
	)
	defer strangers.Wait()
	defer close(release)
	for range flood {
		strangers.Go(func() {
			if w.attempt(phone.Recovery{User: "nobody", Biometrics: clip}, guessing) == "rate_limited" {
				refused.Add(1)
			}
		})
	}
	idptest.Eventually(t, "all but the slots are refused", func() bool { return refused.Load() == flood-slots })
	w.reachesThree(w.alice, key.shown())
}
