package push

import (
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	webpush "github.com/SherClockHolmes/webpush-go"

	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/idp/internal/outbound"
	"github.com/sidekey-idp/sidekey/internal/config"
)

const (
	wake        = `{"wake":"1"}`
	maxEndpoint = 2048
	authSize    = 16
	// The library pads each message to the record's size, and its default is more than some services take.
	recordSize = 2048
	maxReply   = 4 << 10
)

// NewVAPIDKey returns a private key for New. Browsers tie their subscriptions
// to it, so it must be kept.
func NewVAPIDKey() (string, error) {
	key, err := ecdh.P256().GenerateKey(rand.Reader)
	if err != nil {
		return "", fmt.Errorf("make a VAPID key: %w", err)
	}
	return base64.RawURLEncoding.EncodeToString(key.Bytes()), nil
}

type webPush struct {
	privateKey, publicKey string
	contact               string
	guard                 *outbound.Guard
}

func newWebPush(c config.Push, vapidKey string) (*webPush, error) {
	key, err := ecdh.P256().NewPrivateKey(decodeKey(vapidKey))
	if err != nil {
		return nil, errors.New("the stored VAPID key is no P-256 private key")
	}
	return &webPush{
		privateKey: vapidKey,
		publicKey:  base64.RawURLEncoding.EncodeToString(key.PublicKey().Bytes()),
		contact:    strings.TrimPrefix(c.Contact, "mailto:"), // The library puts it back.
		guard:      outbound.NewGuard(c.AllowEndpoints),
	}, nil
}

func (w *webPush) check(t Target) error {
	if err := w.checkEndpoint(t.Endpoint); err != nil {
		return err
	}
	if _, err := ecdh.P256().NewPublicKey(decodeKey(t.P256dh)); err != nil {
		return refusal.Invalid("push.p256dh", "The subscription's p256dh is no uncompressed P-256 public key in base64url.")
	}
	if len(decodeKey(t.Auth)) != authSize {
		return refusal.Invalid("push.auth", "The subscription's auth is not %d bytes in base64url.", authSize)
	}
	if t.FID != "" || t.Token != "" {
		return refusal.Invalid("push.webpush_extra", "A Web Push subscription has no fid or token.")
	}
	return nil
}

func (w *webPush) checkEndpoint(endpoint string) error {
	if len(endpoint) > maxEndpoint {
		return refusal.Invalid("push.endpoint_length", "The push endpoint is longer than %d characters.", maxEndpoint)
	}
	switch err := w.guard.Check(endpoint); {
	case errors.Is(err, outbound.ErrNotHTTPS):
		return refusal.Invalid("push.endpoint_http",
			"The push endpoint does not use https. An admin can exempt it in push.allow_endpoints.")
	case errors.Is(err, outbound.ErrNotPublic):
		return refusal.Invalid("push.endpoint_private",
			"The push endpoint's address is not public. An admin can exempt it in push.allow_endpoints.")
	case err != nil:
		return refusal.Invalid("push.endpoint_form", "The push endpoint is not a URL with a host and no user name.")
	}
	return nil
}

func (w *webPush) send(ctx context.Context, t Target, ttl time.Duration) error {
	u, err := url.Parse(t.Endpoint)
	if err != nil {
		return fmt.Errorf("%w: the push endpoint is not a URL", deliver.ErrRefused)
	}
	service := "the push service at " + u.Host
	to := &webpush.Subscription{Endpoint: t.Endpoint, Keys: webpush.Keys{P256dh: t.P256dh, Auth: t.Auth}}
	resp, err := webpush.SendNotificationWithContext(ctx, []byte(wake), to, &webpush.Options{
		HTTPClient:      w.guard,
		RecordSize:      recordSize,
		Subscriber:      w.contact,
		TTL:             int(ttl.Seconds()),
		Urgency:         webpush.UrgencyHigh,
		VAPIDPublicKey:  w.publicKey,
		VAPIDPrivateKey: w.privateKey,
	})
	switch {
	case outbound.Refused(err):
		return fmt.Errorf("%w: %s: %w", deliver.ErrRefused, service, err)
	case err != nil:
		return fmt.Errorf("cannot reach %s: %w", service, err)
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, maxReply) // Read only so that the connection can be used again.
	switch status := resp.StatusCode; {
	case status >= http.StatusOK && status < http.StatusMultipleChoices:
		return nil
	case status == http.StatusNotFound || status == http.StatusGone:
		return fmt.Errorf("%s: %w", service, ErrGone)
	default:
		return statusError(service, status)
	}
}

// decodeKey reads base64url, padded or not. It returns nil for anything else.
func decodeKey(text string) []byte {
	encoding := base64.RawURLEncoding
	if strings.HasSuffix(text, "=") {
		encoding = base64.URLEncoding
	}
	key, err := encoding.DecodeString(text)
	if err != nil || strings.ContainsAny(text, "\r\n") {
		return nil
	}
	return key
}
