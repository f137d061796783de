package oidc

import (
	"net/url"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/idp/internal/pages"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// deviceLife is short because a device's code does not rotate.
const deviceLife = 3 * time.Minute

type deviceResponse struct {
	oidc.DeviceAuthorizationResponse
	QRPayload string `json:"qr_payload"`
	QRImage   string `json:"qr_image"`
}

// beginDevice begins the device grant (RFC 8628).
func (s *Server) beginDevice(c echo.Context, client *clients.Client, form url.Values) (*deviceResponse, error) {
	if err := mayUse(client, oidc.GrantTypeDeviceCode); err != nil {
		return nil, err
	}
	ctx := c.Request().Context()
	want, scope, err := s.parseWant(client, form)
	if err == nil {
		err = s.readIDTokenHint(ctx, &want, form)
	}
	if err != nil {
		return nil, err
	}
	secret, page := seal.NewToken(), s.Site.Issuer+pages.DevicePath
	want.Kept = polled{Scope: scope}
	code, err := s.SignIns.BeginDevice(ctx, secret, want, s.Pages.Device(c), deviceLife)
	return &deviceResponse{QRPayload: code.Payload, QRImage: code.Image, DeviceAuthorizationResponse: oidc.DeviceAuthorizationResponse{
		DeviceCode: secret, UserCode: code.Short, VerificationURI: page, VerificationURIComplete: page + "?user_code=" + code.Short,
		ExpiresIn: int(deviceLife.Seconds()), Interval: int(pollInterval.Seconds()),
	}}, err
}
