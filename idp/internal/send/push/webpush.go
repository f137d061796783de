package push

import (
	"cmp"
	"context"
	"crypto/ecdh"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	webpush "github.com/SherClockHolmes/webpush-go"

	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/flows/refusal"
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
	// allowed holds the origins that the admin exempts from the rules on addresses.
	allowed map[string]bool
	// The clients share no connections, so that an exemption serves no other origin.
	guarded, unguarded *http.Client
}

func newWebPush(c config.Push, vapidKey string) (*webPush, error) {
	key, err := ecdh.P256().NewPrivateKey(decodeKey(vapidKey))
	if err != nil {
		return nil, errors.New("the stored VAPID key is no P-256 private key")
	}
	w := &webPush{
		privateKey: vapidKey,
		publicKey:  base64.RawURLEncoding.EncodeToString(key.PublicKey().Bytes()),
		contact:    strings.TrimPrefix(c.Contact, "mailto:"), // The library puts it back.
		allowed:    map[string]bool{},
		guarded:    newClient(onlyPublic),
		unguarded:  newClient(nil),
	}
	for _, text := range c.AllowEndpoints {
		u, err := url.Parse(text)
		if err != nil {
			return nil, fmt.Errorf("push.allow_endpoints: %w", err)
		}
		w.allowed[originOf(u)] = true
	}
	return w, nil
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

// checkEndpoint tells the phone early what onlyPublic would refuse for certain.
func (w *webPush) checkEndpoint(endpoint string) error {
	if len(endpoint) > maxEndpoint {
		return refusal.Invalid("push.endpoint_length", "The push endpoint is longer than %d characters.", maxEndpoint)
	}
	u, err := url.Parse(endpoint)
	if err != nil || u.Hostname() == "" || u.User != nil {
		return refusal.Invalid("push.endpoint_form", "The push endpoint is not a URL with a host and no user name.")
	}
	if w.allowed[originOf(u)] {
		return nil
	}
	if u.Scheme != "https" {
		return refusal.Invalid("push.endpoint_http",
			"The push endpoint does not use https. An admin can exempt it in push.allow_endpoints.")
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	if addr, err := netip.ParseAddr(host); err == nil && !isPublic(addr) || strings.HasSuffix("."+host, ".localhost") {
		return refusal.Invalid("push.endpoint_private",
			"The push endpoint's address is not public. An admin can exempt it in push.allow_endpoints.")
	}
	return nil
}

func (w *webPush) send(ctx context.Context, t Target, ttl time.Duration) error {
	u, err := url.Parse(t.Endpoint)
	if err != nil {
		return fmt.Errorf("%w: the push endpoint is not a URL", deliver.ErrRefused)
	}
	service, client := "the push service at "+u.Host, w.guarded
	if w.allowed[originOf(u)] {
		client = w.unguarded
	}
	to := &webpush.Subscription{Endpoint: t.Endpoint, Keys: webpush.Keys{P256dh: t.P256dh, Auth: t.Auth}}
	resp, err := webpush.SendNotificationWithContext(ctx, []byte(wake), to, &webpush.Options{
		HTTPClient:      client,
		RecordSize:      recordSize,
		Subscriber:      w.contact,
		TTL:             int(ttl.Seconds()),
		Urgency:         webpush.UrgencyHigh,
		VAPIDPublicKey:  w.publicKey,
		VAPIDPrivateKey: w.privateKey,
	})
	if urlErr, ok := errors.AsType[*url.Error](err); ok {
		err = urlErr.Err // The rest quotes the endpoint.
	}
	switch {
	case errors.Is(err, errNotPublic):
		return fmt.Errorf("%w: %s: %w", deliver.ErrRefused, service, errNotPublic)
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

// originOf returns one spelling for each origin.
func originOf(u *url.URL) string {
	port := "443"
	if u.Scheme == "http" {
		port = "80"
	}
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), cmp.Or(u.Port(), port))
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
