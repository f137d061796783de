package send

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/idp/internal/outbound"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// Webhook tells the admin's webhook of notices.
type Webhook struct {
	// To is nil if the config names none.
	To  *config.Webhook
	Now func() time.Time
	// Event returns the event with that id, or nil.
	Event func(ctx context.Context, id string) (*audit.Event, error)
}

// Send posts an event to the admin's address, signed as the Standard Webhooks
// specification says. It is a deliver.Sender.
func (w Webhook) Send(ctx context.Context, d deliver.Message) error {
	if w.To == nil {
		return nil
	}
	e, err := w.Event(ctx, d.About)
	if err != nil || e == nil {
		return err
	}
	body, err := json.Marshal(echo.Map{"type": e.Kind, "timestamp": e.At.Time().UTC(), "data": echo.Map{
		"user": e.UserName, "sub": e.UserID, "address": e.Address, "browser": e.Browser, "detail": e.Detail,
	}})
	if err != nil {
		return err
	}
	now, mac := strconv.FormatInt(w.Now().Unix(), 10), hmac.New(sha256.New, config.WebhookKey(*w.To))
	fmt.Fprintf(mac, "%s.%s.%s", e.ID, now, body)
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, w.To.URL, bytes.NewReader(body))
	if err != nil {
		return err
	}
	r.Header.Set("Content-Type", echo.MIMEApplicationJSON)
	r.Header.Set("Webhook-Id", e.ID)
	r.Header.Set("Webhook-Timestamp", now)
	r.Header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	return Post(outbound.Trusted, r)
}
