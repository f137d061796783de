package idp_test

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pushtest"
)

func TestOldPhonesHearOfEachAttemptAndOfTheirReplacement(t *testing.T) {
	service := pushtest.NewWebPush(t)
	w := start(t, func(c *idp.Config) { c.Push.AllowEndpoints = []string{service.URL} })
	push, err := w.alice.Push(t.Context())
	check(t, err)
	inbox := service.Subscribe(push.VAPIDKey)
	code := w.recoveryCode(w.alice)
	check(t, w.alice.Subscribe(t.Context(), inbox.Subscription))
	w.Clock.Advance(time.Second)

	w.attempt(byCode(code), guessing)
	idptest.Eventually(t, "the failure is pushed", func() bool { return len(inbox.Messages()) == 1 })
	notices, err := w.alice.Notices(t.Context())
	if err != nil || len(notices) != 2 || notices[0].Kind != "recovery_failed" || notices[0].Address != "127.0.0.1" {
		t.Errorf("got %+v, %v", notices, err)
	}
	if notices, err = w.NewPhone(t, "bob").Notices(t.Context()); err != nil || len(notices) > 0 {
		t.Errorf("another user got %+v, %v", notices, err)
	}
	w.recover(byCode(code), replacing)
	idptest.Eventually(t, "the replacement is pushed", func() bool { return len(inbox.Messages()) == 2 })
	if log := w.Log.String(); strings.Contains(log, code) || !strings.Contains(log, "kind=phone_replaced") {
		t.Errorf("the log has the code, or lacks the replacement:\n%s", log)
	}
}

func TestTheWebhookGetsSignedEvents(t *testing.T) {
	const key = "a key of twenty-four bytes"
	for name, secret := range map[string]string{"plain": key, "encoded": "whsec_" + base64.StdEncoding.EncodeToString([]byte(key))} {
		t.Run(name, func(t *testing.T) {
			var (
				mu    sync.Mutex
				heard []string
			)
			hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				body, _ := io.ReadAll(r.Body)
				mac := hmac.New(sha256.New, []byte(key))
				fmt.Fprintf(mac, "%s.%s.%s", r.Header.Get("Webhook-Id"), r.Header.Get("Webhook-Timestamp"), body)
				equal(t, "the signature", r.Header.Get("Webhook-Signature"), "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
				var event struct {
					Type string
					Data idptest.Object
				}
				equal(t, "the body's error", json.Unmarshal(body, &event), nil)
				mu.Lock()
				defer mu.Unlock()
				heard = append(heard, event.Type+":"+event.Data.Text("user"))
			}))
			t.Cleanup(hook.Close)
			w := start(t, confirming, func(c *idp.Config) { c.Recovery.Webhook = &idp.Webhook{URL: hook.URL, Secret: secret} })
			a, _ := w.apply(byCode(w.recoveryCode(w.alice)), adding, "waiting")
			w.decide(true)
			w.status(a)
			idptest.Eventually(t, "both events arrive", func() bool {
				mu.Lock()
				defer mu.Unlock()
				return slices.Contains(heard, "recovery_waiting:alice") && slices.Contains(heard, "phone_added:alice")
			})
		})
	}
}
