package phoneapi

import (
	"context"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

var imageLimits = qr.Limits{Bytes: 2 << 20, Pixels: 4_000_000}

// read is unsigned, since a phone scans its enrol link before it has a key.
func (h *Handler) read(c echo.Context) error {
	file, err := web.Body(c, int64(imageLimits.Bytes))
	if err != nil {
		return err
	}
	text, err := web.InTurn(h.uploads, c.Request(), func(ctx context.Context) (string, error) {
		select {
		case h.decoders <- struct{}{}:
			defer func() { <-h.decoders }()
		case <-ctx.Done():
			return "", ctx.Err()
		}
		return qr.Read(file, imageLimits)
	})
	return reply(c, echo.Map{"text": text}, err)
}
