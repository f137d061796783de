package idp

import (
	"cmp"
	"fmt"
	"path/filepath"
	"time"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/voice"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
	"github.com/sidekey-idp/sidekey/idp/internal/voiceapi"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// The settings. docs/configuration.md describes each one.
type (
	// Config is everything that an admin sets. Only Issuer is required.
	Config = config.Config
	// Client is a website, app or service that relies on Sidekey.
	Client = config.Client
	// ClientLifetimes replaces some of the server's Lifetimes for one client.
	ClientLifetimes = config.ClientLifetimes
	// Claim is a rule that gives a client a claim of its own.
	Claim = config.Claim
	// API is a resource server, for which clients get access tokens.
	API = config.API
	// Place is a name for some networks.
	Place = config.Place
	// RequirePasskey lists what a relayed QR code must not be enough for.
	RequirePasskey = config.RequirePasskey
	// Organisation brands the pages, the mail and the phone app.
	Organisation = config.Organisation
	// Admin turns on the console and the admin API.
	Admin = config.Admin
	// Mail says how invitations and notices are sent.
	Mail = config.Mail
	// TLS says where the certificate comes from. New ignores it, and Listen too.
	TLS = config.TLS
	// ACME describes an account with a certificate authority.
	ACME = config.ACME
	// Log says how "sidekey serve" logs. New ignores it, and uses Config.Logger.
	Log = config.Log
	// Voice turns on the voice check.
	Voice = config.Voice
	// Recovery says how a user gets a new phone with no admin's link.
	Recovery = config.Recovery
	// RecoveryGroup is the recovery policy of a group's members.
	RecoveryGroup = config.RecoveryGroup
	// Webhook is an address that gets signed events.
	Webhook = config.Webhook
	// Lifetimes says how long things last.
	Lifetimes = config.Lifetimes
	// DatabasePool says how many connections each process may open to PostgreSQL.
	DatabasePool = config.DatabasePool
	// PIN says which PINs may be chosen.
	PIN = config.PIN
	// Push says how phones are woken.
	Push = config.Push
	// FCM describes a Firebase project.
	FCM = config.FCM
	// Upstream is a directory or provider whose users may sign in.
	Upstream = config.Upstream
	// UpstreamClaims names an upstream's claim or attribute for each of Sidekey's claims.
	UpstreamClaims = config.UpstreamClaims
	// UpstreamLevel2 lists the acr and amr values of an upstream that prove two factors.
	UpstreamLevel2 = config.UpstreamLevel2
)

// LoadConfig reads a YAML file and returns it with every default filled in.
// The error lists each mistake with its line.
func LoadConfig(path string) (Config, error) { return config.Load(path) }

// Check reports what New would refuse in the config and its templates. It touches no data.
func Check(c Config) error {
	c, err := c.Resolve()
	if err == nil {
		_, err = view.Load(c)
	}
	if err == nil {
		_, _, err = loadVoice(c)
	}
	return err
}

// loadVoice takes a resolved config. With voice on, it loads the model and finds the recogniser.
func loadVoice(c Config) (matcher voice.Matcher, recognizer *voice.Recognizer, err error) {
	if !c.Voice.Enabled {
		return nil, nil, nil
	}
	if recognizer, err = voice.FindRecognizer(); err != nil {
		return nil, nil, fmt.Errorf("voice: %w", err)
	}
	if c.Voice.ServiceURL != "" {
		return voiceapi.New(c.Voice.ServiceURL, c.Voice.ServiceToken), recognizer, nil
	}
	if matcher, err = voice.LoadModel(cmp.Or(c.Voice.Model, filepath.Join(c.DataDir, voice.ModelFile))); err != nil {
		return nil, nil, fmt.Errorf(`voice: %w; run "sidekey voice setup"`, err)
	}
	return matcher, recognizer, nil
}

// ParseDuration reads a length of time as the config writes it, such as "90s" or "30d".
func ParseDuration(text string) (time.Duration, error) { return config.ParseDuration(text) }

// HashSecret returns the value of Client.SecretHash for a secret.
func HashSecret(secret string) string { return clients.HashSecret(secret) }
