package biometric

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"runtime"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/internal/guard"
	"github.com/sidekey-idp/sidekey/store"
)

const (
	sampleLife = 15 * time.Minute
	// confidence is how far above the threshold a phrase must score to move the profile.
	confidence = 0.1
)

var errVoiceOff = refusal.Invalid("biometric.voice_off", "Voice is turned off on this server.")

func newListeners() chan struct{} { return make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)) }

func (s *Service) readClip(wav []byte) (voice.Clip, error) {
	if !s.VoiceOn() {
		return nil, errVoiceOff
	}
	return voice.ReadPhrase(bytes.NewReader(wav))
}

// listen returns a clip's vector, and whether it says the digits.
func (s *Service) listen(ctx context.Context, a Attempt) (vector voice.Vector, said bool, err error) {
	select {
	case s.listeners <- struct{}{}:
		defer func() { <-s.listeners }()
	case <-ctx.Done():
		return nil, false, ctx.Err()
	}
	var both errgroup.Group
	both.Go(guard.Func(func() (err error) {
		vector, err = s.settings.Matcher.Embed(ctx, a.clip)
		return err
	}))
	if a.Phrase != "" {
		both.Go(guard.Func(func() (err error) {
			said, err = s.settings.Recognizer.Heard(ctx, a.clip, a.Phrase)
			return err
		}))
	}
	err = both.Wait()
	return vector, said, err
}

// profile returns an empty row if the user has none that today's model made.
func (s *Service) profile(ctx context.Context, userID string) (row store.Voice, p voice.Profile, err error) {
	if !s.VoiceOn() {
		return row, p, nil
	}
	if row, err = s.store.Voice(ctx, userID, s.settings.Matcher.Name()); errors.Is(err, store.ErrNotFound) {
		return store.Voice{}, p, nil
	} else if err != nil {
		return row, p, err
	}
	plain, err := s.box.OpenText(row.Sealed, "voice "+userID)
	if err == nil {
		err = json.Unmarshal(plain, &p)
	}
	return row, p, err
}

func (s *Service) sealProfile(userID string, p voice.Profile) (string, error) {
	plain, err := json.Marshal(p)
	return s.box.SealText(plain, "voice "+userID), err
}

func (s *Service) compareVoice(ctx context.Context, user store.User, a Attempt, m *Match) error {
	vector, said, err := s.listen(ctx, a)
	if err != nil {
		return err
	}
	row, profile, err := s.profile(ctx, user.ID)
	if err != nil || row.UserID == "" || !said {
		return err
	}
	score, threshold := profile.Score(vector), s.settings.Threshold(user)
	m.Voice = score >= threshold
	m.Counts = m.Counts || m.Voice && store.At(s.now()) >= row.CountsFrom
	if score >= threshold+confidence {
		// Four places keep a proof with the longest vector within the size of a phone's call.
		for _, x := range vector {
			m.Heard = append(m.Heard, math.Round(x*1e4)/1e4)
		}
	}
	return nil
}

// Learn moves a user's profile towards a confident match. Call it once the flow has succeeded.
func (s *Service) Learn(ctx context.Context, userID string, m Match) error {
	if m.Heard == nil {
		return nil
	}
	row, profile, err := s.profile(ctx, userID)
	if err != nil || row.UserID == "" {
		return err
	}
	sealed, err := s.sealProfile(userID, profile.Adapt(m.Heard))
	if err != nil {
		return err
	}
	return s.store.AdaptVoice(ctx, row, sealed)
}

// Sample turns one recorded phrase into a ticket for EnrollVoice. The audio is not kept.
func (s *Service) Sample(ctx context.Context, who calls.Caller, r Response) (string, error) {
	a, err := s.Accept(ctx, who.Phone.ID, Response{Ticket: r.Ticket, Voice: r.Voice})
	if err != nil {
		return "", err
	}
	vector, said, err := s.listen(ctx, a)
	if err != nil {
		return "", err
	} else if !said {
		return "", ErrNoMatch.Saying("biometric.wrong_digits",
			"Those were not the digits shown. Say them one by one, in English, at an easy pace.")
	}
	return s.issue(vector, "sample "+who.Phone.ID, sampleLife)
}

// EnrollVoice makes the user's profile from three samples.
func (s *Service) EnrollVoice(ctx context.Context, who calls.Caller, consent Consent, agreed bool, samples []string) error {
	switch {
	case !s.VoiceOn():
		return errVoiceOff
	case !agreed:
		return refusal.Invalid("biometric.no_consent", "A voice profile needs your consent.")
	case len(samples) != voice.ProfilePhrases:
		return refusal.Invalid("biometric.sample_count", "A voice profile needs %d samples.", voice.ProfilePhrases)
	}
	countsFrom, err := s.admitNew(ctx, who, consent)
	vectors := make([]voice.Vector, len(samples))
	for i := 0; i < len(samples) && err == nil; i++ {
		vectors[i], err = redeem[voice.Vector](ctx, s, samples[i], "sample "+who.Phone.ID)
	}
	if err != nil {
		return err
	}
	profile, err := voice.NewProfile(vectors)
	if err != nil {
		return err
	}
	sealed, err := s.sealProfile(who.User.ID, profile)
	if err != nil {
		return err
	}
	row := store.Voice{
		UserID: who.User.ID, Model: s.settings.Matcher.Name(), Sealed: sealed, CountsFrom: countsFrom, CreatedAt: store.At(s.now()),
	}
	return who.Act(ctx, s.trail, audit.VoiceAdded, "", func(a store.Act) error { return s.store.SetVoice(ctx, a, row) })
}

// DeleteVoice needs the PIN alone, so that a user can always withdraw their consent.
func (s *Service) DeleteVoice(ctx context.Context, who calls.Caller, given string) error {
	if err := s.pins.Check(ctx, who.Phone.ID, given); err != nil {
		return err
	}
	err := who.Act(ctx, s.trail, audit.VoiceDeleted, "", func(a store.Act) error { return s.store.DeleteVoice(ctx, a) })
	if errors.Is(err, store.ErrConflict) { // There was none.
		return nil
	}
	return err
}
