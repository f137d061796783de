package config

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/internal/uris"
)

// Voice turns on the voice check.
type Voice struct {
	Enabled bool `yaml:"enabled"`
	// Model is the speaker model's file. Empty means voice.espdl in DataDir.
	Model string `yaml:"model"`
	// ServiceURL is an outside matcher, in place of Model.
	ServiceURL       string `yaml:"service_url"`
	ServiceToken     string `yaml:"service_token"`
	ServiceTokenFile string `yaml:"service_token_file"`
	ServiceTokenEnv  string `yaml:"service_token_env"`
}

// RecoveryPolicies lists the values of Recovery.Policy, weakest first.
var RecoveryPolicies = []string{"basic", "heightened", "code_only"}

// Recovery says how a user gets a new phone with no admin's link.
type Recovery struct {
	// Policy is one of basic, heightened and code_only. Empty means basic.
	Policy string `yaml:"policy"`
	// Hold is how long a recovery by voice waits for a veto. It defaults to 24 hours.
	Hold time.Duration `yaml:"hold"`
	// Confirm makes every recovery wait for an admin.
	Confirm bool `yaml:"confirm"`
	// VoiceThreshold is the least score that matches. Zero means the default.
	VoiceThreshold float64 `yaml:"voice_threshold"`
	// UpstreamForPIN lets an upstream sign-in stand in for the PIN.
	UpstreamForPIN bool `yaml:"upstream_for_pin"`
	// Standing is how long a phone is out of good standing. It defaults to 3 days.
	Standing time.Duration   `yaml:"standing"`
	Groups   []RecoveryGroup `yaml:"groups"`
	// Webhook is told of each attempt and each new phone. Nil means none.
	Webhook *Webhook `yaml:"webhook"`
}

// RecoveryGroup is the policy of a group's members. A zero field takes Recovery's value.
type RecoveryGroup struct {
	Group          string        `yaml:"group"`
	Policy         string        `yaml:"policy"`
	Hold           time.Duration `yaml:"hold"`
	Confirm        *bool         `yaml:"confirm"`
	VoiceThreshold float64       `yaml:"voice_threshold"`
	UpstreamForPIN *bool         `yaml:"upstream_for_pin"`
}

// Webhook is an address that gets signed events.
type Webhook struct {
	URL        string `yaml:"url"`
	Secret     string `yaml:"secret"`
	SecretFile string `yaml:"secret_file"`
	SecretEnv  string `yaml:"secret_env"`
}

const defaultVoiceThreshold = 0.5

// inline moves a secret that is named by file or variable into value.
func (r resolver) inline(p place, key string, value, file, env *string) {
	switch {
	case !r.atMostOne(p, key, *value, key+"_file", *file, key+"_env", *env):
	case *file != "":
		*value, *file = r.fromFile(p.at(key+"_file"), *file), ""
	case *env != "":
		*value, *env = r.fromEnv(p.at(key+"_env"), *env), ""
	}
}

func (r resolver) voice(v *Voice) {
	const section place = "voice"
	r.subjects[section] = "voice"
	v.Model = r.path(v.Model)
	r.inline(section, "service_token", &v.ServiceToken, &v.ServiceTokenFile, &v.ServiceTokenEnv)
	if r.atMostOne(section, "model", v.Model, "service_url", v.ServiceURL) && v.ServiceURL != "" && !uris.IsSecure(v.ServiceURL) {
		r.addf(section.at("service_url"), "service_url is not an https URL, or http on localhost")
	}
}

func (r resolver) recovery(c *Recovery, voiceOn bool) {
	const section place = "recovery"
	r.subjects[section] = "recovery"
	c.Policy, c.Hold, c.Standing = cmp.Or(c.Policy, RecoveryPolicies[0]), cmp.Or(c.Hold, day), cmp.Or(c.Standing, 3*day)
	c.VoiceThreshold = cmp.Or(c.VoiceThreshold, defaultVoiceThreshold)
	r.recoveryRule(RecoveryGroup{Policy: c.Policy, Hold: c.Hold, VoiceThreshold: c.VoiceThreshold}, section, voiceOn)
	if c.Standing < time.Second || c.Standing > 365*day {
		r.addf(section.at("standing"), "standing must be between 1s and 365d")
	}
	c.Groups = slices.Clone(c.Groups)
	for i := range c.Groups {
		g, p := &c.Groups[i], section.at("groups").at(i)
		r.subjects[p] = fmt.Sprintf("recovery for group %.60q", g.Group)
		if g.Group == "" {
			r.addf(p.at("group"), `group is missing; add one, such as "group: admins"`)
		}
		g.Policy, g.Hold, g.Confirm = cmp.Or(g.Policy, c.Policy), cmp.Or(g.Hold, c.Hold), cmp.Or(g.Confirm, new(c.Confirm))
		g.VoiceThreshold, g.UpstreamForPIN = cmp.Or(g.VoiceThreshold, c.VoiceThreshold), cmp.Or(g.UpstreamForPIN, new(c.UpstreamForPIN))
		r.recoveryRule(*g, p, voiceOn)
	}
	if c.Webhook == nil {
		return
	}
	hook, p := *c.Webhook, section.at("webhook")
	named := hook.SecretFile != "" || hook.SecretEnv != ""
	r.inline(p, "secret", &hook.Secret, &hook.SecretFile, &hook.SecretEnv)
	if !uris.IsSecure(hook.URL) {
		r.addf(p.at("url"), "the webhook's url is not an https URL, or http on localhost")
	}
	if len(hook.Secret) < 16 && (hook.Secret != "" || !named) {
		r.addf(p.at("secret"), `the webhook needs a secret of at least 16 characters; "openssl rand -hex 32" makes one`)
	}
	if _, err := hook.key(); err != nil {
		r.addf(p.at("secret"), "the webhook's secret begins with whsec_, but the rest is not base64")
	}
	c.Webhook = &hook
}

func (w Webhook) key() ([]byte, error) {
	if encoded, ok := strings.CutPrefix(w.Secret, "whsec_"); ok {
		return base64.StdEncoding.DecodeString(encoded)
	}
	return []byte(w.Secret), nil
}

// WebhookKey returns the signing key of a resolved webhook.
func WebhookKey(w Webhook) []byte {
	key, _ := w.key()
	return key
}

func (r resolver) recoveryRule(g RecoveryGroup, p place, voiceOn bool) {
	switch {
	case !slices.Contains(RecoveryPolicies, g.Policy):
		r.addf(p.at("policy"), "unknown policy %.40q; use basic, heightened or code_only", g.Policy)
	case g.Policy == "heightened" && !voiceOn:
		r.addf(p.at("policy"), `the policy heightened needs voice; run "sidekey voice setup", or use code_only`)
	}
	if g.Hold < time.Second || g.Hold > 30*day {
		r.addf(p.at("hold"), "hold must be between 1s and 30d")
	}
	if !(g.VoiceThreshold >= 0.3 && g.VoiceThreshold < 1) {
		r.addf(p.at("voice_threshold"), `voice_threshold must be at least 0.3 and below 1; "sidekey voice eval" helps to choose`)
	}
}
