package app

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/idp/internal/web"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/store"
)

// SendWebhook posts an event to the admin's address, signed as the Standard Webhooks
// specification says. It is a deliver.Sender.
func (a *App) SendWebhook(ctx context.Context, d store.Delivery) error {
	hook := a.Config.Recovery.Webhook
	e, err := a.Store.Event(ctx, d.About)
	if hook == nil || errors.Is(err, store.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	body, err := json.Marshal(echo.Map{"type": e.Kind, "timestamp": e.At.Time().UTC(), "data": echo.Map{
		"user": e.UserName, "sub": e.UserID, "address": e.Address, "browser": e.Browser, "detail": e.Detail,
	}})
	if err != nil {
		return err
	}
	now, mac := strconv.FormatInt(a.Now().Unix(), 10), hmac.New(sha256.New, config.WebhookKey(*hook))
	fmt.Fprintf(mac, "%s.%s.%s", e.ID, now, body)
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, hook.URL, bytes.NewReader(body))
	if err != nil {
		return err
	}
	r.Header.Set("Content-Type", echo.MIMEApplicationJSON)
	r.Header.Set("Webhook-Id", e.ID)
	r.Header.Set("Webhook-Timestamp", now)
	r.Header.Set("Webhook-Signature", "v1,"+base64.StdEncoding.EncodeToString(mac.Sum(nil)))
	return web.Deliver(r)
}
