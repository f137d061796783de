package pages

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

func (h *Handler) passkeyChallenge(c echo.Context) error {
	r, err := h.request(c)
	if err != nil {
		return err
	}
	challenge, err := h.SignIns.PasskeyChallenge(c.Request().Context(), r)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, challenge)
}

func (h *Handler) passkey(c echo.Context) error {
	r, err := h.request(c)
	if err != nil {
		return err
	}
	var response biometric.Response
	if _, err := web.JSONBody(c, maxParams, &response); err != nil {
		return err
	}
	if err := h.SignIns.UsePasskey(c.Request().Context(), r, response); err != nil {
		return err
	}
	return c.NoContent(http.StatusNoContent)
}
