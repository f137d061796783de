package phoneapi

import (
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

const linkPath = "/upstream/link"

// openToLapsed reports whether the phone of a lapsed user may make a call: to come back,
// with the biometric that this may need, or to remove itself.
func openToLapsed(c echo.Context) bool {
	switch c.Request().Method + " " + strings.TrimPrefix(c.Path(), "/phone/api") {
	case "POST " + linkPath, "GET /security", "POST /challenge", "POST /biometric", "DELETE /me":
		return true
	}
	return false
}

func (h *Handler) upstreams() []echo.Map {
	all := h.Upstreams.All
	list := make([]echo.Map, len(all))
	for i, down := range h.Upstreams.Down(all) {
		list[i] = echo.Map{"id": all[i].ID, "name": all[i].Name, "down": down}
	}
	return list
}

func (h *Handler) selfEnroll(c echo.Context) error {
	var claim federation.Claim
	if _, err := web.JSONBody(c, maxBody, &claim); err != nil {
		return err
	}
	offer, err := h.Recoveries.SelfEnroll(c.Request().Context(), claim)
	if offer.Token != "" {
		return reply(c, echo.Map{"user": offer.User.Name, "token": offer.Token}, err)
	}
	body := echo.Map{"user": offer.User.Name, "has_phone": true}
	if offer.Proof != "" {
		body["upstream"] = offer.Proof
	}
	return reply(c, body, err)
}

type linkCall struct {
	federation.Claim
	biometric.Consent
}

func (h *Handler) link(c echo.Context, who calls.Caller, body linkCall) error {
	return doneUnless(c, h.Federation.Link(c.Request().Context(), who, body.Consent, body.Claim))
}
