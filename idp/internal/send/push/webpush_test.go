package push

import (
	"context"
	"errors"
	"net/http"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/test/kit/pushtest"
)

const ttl = 90 * time.Second

func TestAWebPushIsEncryptedAndSigned(t *testing.T) {
	web := pushtest.NewWebPush(t)
	for contact, sub := range map[string]string{
		"":                         "https://localhost:8080",
		"mailto:admin@example.com": "mailto:admin@example.com",
		"https://example.com/help": "https://example.com/help",
	} {
		s := start(config.Push{Contact: contact, AllowEndpoints: []string{web.URL}})
		browser := web.Subscribe(s.PublicKey())
		err := s.Send(t.Context(), Target(browser.Subscription), ttl)
		want := []pushtest.Message{{Payload: `{"wake":"1"}`, TTL: ttl, Urgency: "high", Contact: sub, Status: http.StatusCreated}}
		if got := browser.Messages(); err != nil || !slices.Equal(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

func TestThePushServicesStatusDecidesWhatFollows(t *testing.T) {
	web := pushtest.NewWebPush(t)
	s := start(config.Push{AllowEndpoints: []string{web.URL}})
	for status, want := range map[int]string{
		404: "gone", 410: "gone",
		302: "refused", 307: "refused", 400: "refused", 403: "refused", 413: "refused",
		408: "retried", 429: "retried", 500: "retried", 503: "retried",
	} {
		browser := web.Subscribe(s.PublicKey())
		browser.Answer(status)
		err := s.Send(t.Context(), Target(browser.Subscription), ttl)
		if fate(err) != want || strings.Contains(err.Error(), path.Base(browser.Subscription.Endpoint)) {
			t.Errorf("%d: got %v, want it %s and with no path", status, err, want)
		}
		if n := len(browser.Messages()); n != 1 {
			t.Errorf("%d: the service was called %d times", status, n)
		}
	}
}

func TestASendEndsWithItsContext(t *testing.T) {
	web := pushtest.NewWebPush(t)
	s := start(config.Push{AllowEndpoints: []string{web.URL}})
	browser := web.Subscribe(s.PublicKey())
	browser.Answer(pushtest.Hang)
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		for ctx.Err() == nil && len(browser.Messages()) == 0 {
			time.Sleep(time.Millisecond)
		}
		cancel()
	}()
	err := s.Send(ctx, Target(browser.Subscription), ttl)
	if !errors.Is(err, context.Canceled) || fate(err) != "retried" || strings.Contains(err.Error(), path.Base(browser.Subscription.Endpoint)) {
		t.Errorf("got %v", err)
	}
}
