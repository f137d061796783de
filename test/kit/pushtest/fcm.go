package pushtest

import (
	"cmp"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"
)

const project = "sidekey-test"

// An FCMFailure is an error of FCM's HTTP v1 API.
type FCMFailure struct {
	Status int
	// Code is the FcmError's errorCode. Empty sends none.
	Code string
	// RetryAfter is that header's value. Empty sends none.
	RetryAfter string
}

// An FCMMessage is what the SDK sent.
type FCMMessage struct {
	FID, Token string
	Data       map[string]string
	Android    struct{ Priority, TTL string }
}

// FCM is Firebase Cloud Messaging, with the token endpoint of its service account.
type FCM struct {
	// Endpoint and CredentialsFile are the settings of push.fcm.
	Endpoint, CredentialsFile string

	t           testing.TB
	key         *rsa.PrivateKey
	accessToken string

	mu       sync.Mutex
	failures []FCMFailure
	messages []FCMMessage
	calls    int
}

// NewFCM serves until the test ends.
func NewFCM(t testing.TB) *FCM {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	check(err)
	f := &FCM{t: t, key: key, accessToken: rand.Text(), CredentialsFile: filepath.Join(t.TempDir(), "service-account.json")}
	mux := http.NewServeMux()
	mux.HandleFunc("POST /token", f.token)
	mux.HandleFunc("POST /v1/projects/"+project+"/messages:send", f.send)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.calls++
		w.Header().Set("Content-Type", "application/json")
		mux.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	f.Endpoint = server.URL + "/v1"

	der, err := x509.MarshalPKCS8PrivateKey(key)
	check(err)
	account, err := json.Marshal(map[string]string{
		"type": "service_account", "project_id": project, "client_email": "sidekey@example.com", "token_uri": server.URL + "/token",
		"private_key": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der})),
	})
	check(err)
	check(os.WriteFile(f.CredentialsFile, account, 0o600))
	return f
}

// Fail answers the next messages with these failures, one each.
func (f *FCM) Fail(failures ...FCMFailure) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.failures = failures
}

// Messages returns every message so far, whatever the answer was.
func (f *FCM) Messages() []FCMMessage {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.messages)
}

// Calls counts the HTTP requests of any kind.
func (f *FCM) Calls() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.calls
}

// token is the JWT bearer grant of RFC 7523.
func (f *FCM) token(w http.ResponseWriter, r *http.Request) {
	var claims struct {
		Scope string `json:"scope"`
	}
	assertion, err := jwt.ParseSigned(r.PostFormValue("assertion"), []jose.SignatureAlgorithm{jose.RS256})
	if err == nil {
		err = assertion.Claims(f.key.Public(), &claims)
	}
	if err != nil || claims.Scope != "https://www.googleapis.com/auth/firebase.messaging" {
		f.t.Errorf("FCM refused an assertion with the scope %q: %v", claims.Scope, err)
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	reply(w, http.StatusOK, map[string]any{"access_token": f.accessToken, "token_type": "Bearer", "expires_in": 3600})
}

func (f *FCM) send(w http.ResponseWriter, r *http.Request) {
	var body struct{ Message FCMMessage }
	if err := json.NewDecoder(r.Body).Decode(&body); err != nil || r.Header.Get("Authorization") != "Bearer "+f.accessToken {
		f.t.Errorf("FCM refused a message that is malformed or lacks the access token: %v", err)
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	f.messages = append(f.messages, body.Message)
	if len(f.failures) == 0 {
		reply(w, http.StatusOK, map[string]string{"name": "projects/" + project + "/messages/1"})
		return
	}
	failure := f.failures[0]
	f.failures = f.failures[1:]
	// The message repeats the target, which a sender must not log.
	cause := map[string]any{"code": failure.Status, "message": "No message went to " + cmp.Or(body.Message.FID, body.Message.Token)}
	if failure.Code != "" {
		cause["details"] = []map[string]string{{"@type": "type.googleapis.com/google.firebase.fcm.v1.FcmError", "errorCode": failure.Code}}
	}
	if failure.RetryAfter != "" {
		w.Header().Set("Retry-After", failure.RetryAfter)
	}
	reply(w, failure.Status, map[string]any{"error": cause})
}

func reply(w http.ResponseWriter, status int, body any) {
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // The sender has gone.
}
