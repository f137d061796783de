package pages

import (
	"net/http"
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

func (h *Handler) news(c echo.Context) (signin.Request, news, error) {
	return h.newsOf(h.request(c))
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

func (h *Handler) status(c echo.Context) error {
	_, n, err := h.news(c)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusOK, n)
}

func (h *Handler) code(c echo.Context) error {
	r, n, err := h.news(c)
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
	r, err := h.request(c)
	if err != nil {
		return err
	}
	// This browser has shown that the request is its own, which cannot change.
	id := r.ID
	return h.Streams.Detach(c, func() (<-chan struct{}, func()) { return h.Approvals.Watch(id) }, func() (any, time.Duration, error) {
		r, n, err := h.newsOf(h.SignIns.Load(h.Streams.Draining, signin.ByPage, id))
		if !r.Waiting() {
			return n, 0, err
		}
		return n, h.Approvals.Left(r.Request), err
	})
}
