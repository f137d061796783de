package app

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/idp/internal/voiceapi"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/store"
)

func policiesOf(c config.Recovery) recovery.Policies {
	strength := func(name string) recovery.Strength {
		return recovery.Strength(slices.Index(config.RecoveryPolicies, name))
	}
	all := recovery.Policies{Default: recovery.Policy{
		Strength: strength(c.Policy), Hold: c.Hold, Confirm: c.Confirm, VoiceThreshold: c.VoiceThreshold, UpstreamForPIN: c.UpstreamForPIN,
	}}
	for _, g := range c.Groups {
		all.Groups = append(all.Groups, recovery.GroupPolicy{Group: g.Group, Policy: recovery.Policy{
			Strength: strength(g.Policy), Hold: g.Hold, Confirm: *g.Confirm, VoiceThreshold: g.VoiceThreshold, UpstreamForPIN: *g.UpstreamForPIN,
		}})
	}
	return all
}

// BiometricSettings takes a resolved config. With voice on, it loads the model and finds the recogniser.
func BiometricSettings(c config.Config) (s biometric.Settings, err error) {
	policies := policiesOf(c.Recovery)
	s = biometric.Settings{Standing: c.Recovery.Standing, Threshold: func(u store.User) float64 { return policies.For(u).VoiceThreshold }}
	if !c.Voice.Enabled {
		return s, nil
	}
	if s.Recognizer, err = voice.FindRecognizer(); err != nil {
		return s, fmt.Errorf("voice: %w", err)
	}
	if c.Voice.ServiceURL != "" {
		s.Matcher = voiceapi.New(c.Voice.ServiceURL, c.Voice.ServiceToken)
	} else if s.Matcher, err = voice.LoadModel(cmp.Or(c.Voice.Model, filepath.Join(c.DataDir, voice.ModelFile))); err != nil {
		return s, fmt.Errorf(`voice: %w; run "sidekey voice setup"`, err)
	}
	return s, nil
}
