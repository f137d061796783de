package pages

import (
	"context"
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
)

// news is what a waiting page is told.
type news struct {
	State approval.State `json:"state"`
	Code  *view.Code     `json:"code,omitempty"`
	// OTP is the step-up code that a push approval released, for the page to enter.
	OTP string `json:"otp,omitempty"`
}

func (h *Handler) newsOf(r signin.Request, err error) (signin.Request, news, error) {
	if err != nil {
		return r, news{}, err
	}
	if r.Outcome.Reason == signin.Replaced {
		return r, news{State: approval.Consumed}, nil // Nobody denied it. The page reloads, and is led on.
	}
	released, err := h.SignIns.Released(r)
	return r, news{State: r.State, OTP: released}, err
}

// glance returns a function that reads how the request in the path stands, if this is the browser that began it.
// That function does not use c.
func (h *Handler) glance(c echo.Context) func(context.Context) (signin.Request, news, error) {
	// A stream outlasts its HTTP request, whose headers these would keep in memory.
	id := strings.Clone(c.Param("id"))
	secret := strings.Clone(h.Site.RequestSecret(c, id))
	return func(ctx context.Context) (signin.Request, news, error) {
		if secret == "" {
			return signin.Request{}, news{}, errElsewhere
		}
		r, err := h.SignIns.Glance(ctx, id, secret)
		if err == nil && r.ID != id {
			err = errElsewhere
		}
		return h.newsOf(r, err)
	}
}

func (h *Handler) status(c echo.Context) error {
	_, n, err := h.glance(c)(c.Request().Context())
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, n)
}

func (h *Handler) code(c echo.Context) error {
	r, n, err := h.newsOf(h.request(c))
	if err != nil {
		return err
	}
	if n.Code, err = h.newCode(c, r); err != nil {
		return err
	}
	return c.JSON(http.StatusOK, n)
}

// events follows a request until it is answered.
func (h *Handler) events(c echo.Context) error {
	id, glance := strings.Clone(c.Param("id")), h.glance(c)
	if h.Site.RequestSecret(c, id) == "" {
		return errElsewhere
	}
	return h.Streams.Detach(c, func() (<-chan struct{}, func()) { return h.Approvals.Watch(id) }, func() (any, time.Duration, error) {
		r, n, err := glance(h.Streams.Draining)
		if !r.Waiting() {
			return n, 0, err
		}
		return n, h.Approvals.Left(r.Request), err
	})
}
