package oidc

import (
	"context"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/send"
	"github.com/sidekey-idp/sidekey/store/seal"
)

const logoutTokenLife = 2 * time.Minute

// SendLogout tells a client that a session has ended (Back-Channel Logout 1.0).
// It is a deliver.Sender.
func (s *Server) SendLogout(ctx context.Context, d deliver.Message) error {
	client, err := s.Clients.Find(ctx, d.Recipient)
	if client == nil || client.BackchannelLogoutURI == "" {
		return err
	}
	now := s.Site.Now()
	token, err := s.Keys.Sign(ctx, jose.SignatureAlgorithm(client.IDTokenAlg), typeLogout, logoutTokenLife, map[string]any{
		"iss": s.Site.Issuer, "aud": client.ID, "sub": d.UserID, "sid": d.About,
		"iat": now.Unix(), "exp": now.Add(logoutTokenLife).Unix(), "jti": seal.NewID(),
		"events": map[string]any{"http://schemas.openid.net/event/backchannel-logout": struct{}{}},
	})
	if err != nil {
		return err
	}
	body := url.Values{"logout_token": {token}}.Encode()
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, client.BackchannelLogoutURI, strings.NewReader(body))
	if err != nil {
		return err
	}
	r.Header.Set("Content-Type", echo.MIMEApplicationForm)
	if err := send.Post(s.callerFor(client), r); err != nil {
		return err
	}
	return s.SignIns.NoteLogout(ctx, d.About, client.ID, signin.Confirmed)
}
