package idp_test

import (
	"crypto/x509"
	"encoding/json"
	"errors"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/descope/virtualwebauthn"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

var pinOnly = phone.Consent{PIN: idptest.PIN}

// named turns passkeys on, which need a host name.
func named(c *idp.Config) { c.Issuer = strings.Replace(c.Issuer, "127.0.0.1", "localhost", 1) }

// A passkey is a virtual authenticator with one credential.
type passkey struct {
	site       virtualwebauthn.RelyingParty
	device     virtualwebauthn.Authenticator
	credential virtualwebauthn.Credential
}

func (w *world) newPasskey() *passkey {
	return &passkey{
		virtualwebauthn.RelyingParty{ID: "localhost", Origin: w.Issuer},
		virtualwebauthn.NewAuthenticator(), newCredential(w.t),
	}
}

// newCredential avoids keys with a coordinate that begins with a zero byte, which the
// library would drop.
func newCredential(t *testing.T) virtualwebauthn.Credential {
	for {
		key, _ := newKey(t)
		if point, _ := key.PublicKey.Bytes(); point[1] != 0 && point[33] != 0 {
			der, err := x509.MarshalPKCS8PrivateKey(key)
			check(t, err)
			return virtualwebauthn.NewCredentialWithImportedKey(virtualwebauthn.KeyTypeEC2, der)
		}
	}
}

func (k *passkey) create(options []byte) ([]byte, error) {
	parsed, err := virtualwebauthn.ParseAttestationOptions(string(options))
	if err != nil {
		return nil, err
	}
	k.device.Options.UserHandle = []byte(parsed.UserID)
	return []byte(virtualwebauthn.CreateAttestationResponse(k.site, k.device, k.credential, *parsed)), nil
}

// The library loads a key at its first use, with no lock.
var signing sync.Mutex

func (k *passkey) get(options []byte) ([]byte, error) {
	signing.Lock()
	defer signing.Unlock()
	parsed, err := virtualwebauthn.ParseAssertionOptions(string(options))
	if err != nil {
		return nil, err
	}
	return []byte(virtualwebauthn.CreateAssertionResponse(k.site, k.device, k.credential, *parsed)), nil
}

func (k *passkey) shown() phone.Biometrics { return phone.Biometrics{Passkey: k.get} }

// unverified is the same passkey, used with no fingerprint, face or screen lock.
func (k passkey) unverified() *passkey {
	k.device.Options.UserNotVerified = true
	return &k
}

func (w *world) addPasskey(p *phone.Phone) *passkey {
	w.t.Helper()
	k := w.newPasskey()
	check(w.t, p.AddPasskey(w.t.Context(), pinOnly, "", k.create))
	return k
}

// A matcher is a mock outside matcher, for tests in which the model is not the point.
// The digits are still checked by pocketsphinx.
type matcher struct{ angle atomic.Pointer[float64] }

// soundLike sets the cosine between the next phrases and those before the first call.
func (m *matcher) soundLike(cosine float64) { m.angle.Store(new(math.Acos(cosine))) }

// ServeHTTP gives the longest vector that is allowed, with no short numbers in it.
func (m *matcher) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	vector := make([]float64, 4096)
	for i := range vector {
		vector[i] = math.Cos(2*math.Pi*float64(i)/float64(len(vector)) + *m.angle.Load())
	}
	_ = json.NewEncoder(w).Encode(map[string]any{"model": "mock", "vector": vector})
}

func startWithVoice(t *testing.T, changes ...func(*idp.Config)) (*world, *matcher) {
	t.Helper()
	voicetest.Recognizer(t)
	m := &matcher{}
	m.soundLike(1)
	service := httptest.NewServer(m)
	t.Cleanup(service.Close)
	return start(t, append(changes, named, func(c *idp.Config) { c.Voice = idp.Voice{Enabled: true, ServiceURL: service.URL} })...), m
}

var errHardPrompt = errors.New("the recordings cannot say this prompt")

// says fails with errHardPrompt unless the recogniser will hear the digits.
func (w *world) says(speaker string) phone.VoiceFunc {
	return func(digits string) ([]byte, error) {
		// A one is often misheard, and a new prompt is cheaper than a trial.
		if strings.Contains(digits, "1") || !voicetest.CanSay(w.t, speaker, digits) {
			return nil, errHardPrompt
		}
		return voicetest.Say(w.t, speaker, digits).WAV(), nil
	}
}

func (w *world) spoken() phone.Biometrics { return phone.Biometrics{Voice: w.says(voicetest.Owner)} }

// untilSaid repeats a call, each time with a new prompt, until one can be said.
func untilSaid[T any](call func() (T, error)) (result T, err error) {
	for range 100 {
		if result, err = call(); !errors.Is(err, errHardPrompt) {
			break
		}
	}
	return result, err
}

func (w *world) samples(p *phone.Phone) []string {
	w.t.Helper()
	samples := make([]string, 3)
	for i := range samples {
		var err error
		samples[i], err = untilSaid(func() (string, error) { return p.VoiceSample(w.t.Context(), w.says(voicetest.Owner)) })
		check(w.t, err)
	}
	return samples
}

func (w *world) addVoice(p *phone.Phone) {
	w.t.Helper()
	check(w.t, p.EnrollVoice(w.t.Context(), pinOnly, true, w.samples(p)))
}

func (w *world) prove(p *phone.Phone, b phone.Biometrics) (string, error) {
	return untilSaid(func() (string, error) { return p.Prove(w.t.Context(), b) })
}

func (w *world) proof(p *phone.Phone, b phone.Biometrics) string {
	w.t.Helper()
	proof, err := w.prove(p, b)
	check(w.t, err)
	return proof
}

func (w *world) security(p *phone.Phone) phone.Security {
	w.t.Helper()
	s, err := p.Security(w.t.Context())
	check(w.t, err)
	return s
}

func (w *world) recoveryCode(p *phone.Phone) string {
	w.t.Helper()
	code, err := p.NewRecoveryCode(w.t.Context(), pinOnly)
	check(w.t, err)
	return code
}
