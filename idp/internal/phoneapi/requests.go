package phoneapi

import (
	"context"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

type claim struct {
	Code string `json:"code"`
}

func (h *Handler) claim(ctx context.Context, c echo.Context, who calls.Caller, body claim) (any, error) {
	return h.Approvals.Claim(ctx, who, approval.Scan{Code: body.Code, Secrets: h.Site.RequestSecrets(c)})
}

func (h *Handler) requests(c echo.Context, who calls.Caller, _ none) error {
	questions, err := h.Approvals.Questions(c.Request().Context(), who)
	return reply(c, questions, err)
}

func (h *Handler) watchRequests(c echo.Context, who calls.Caller, _ none) error {
	ctx := c.Request().Context()
	return h.Streams.Stream(c, func() (<-chan struct{}, func()) { return h.Approvals.WatchPhone(who.Phone) }, func() (any, time.Duration, error) {
		// The call was verified once, and the phone may have been shut out since.
		if _, err := h.Calls.Caller(ctx, who.Phone.ID); err != nil {
			return nil, 0, err
		}
		questions, err := h.Approvals.Questions(ctx, who)
		goodFor := web.Heartbeat
		for _, q := range questions {
			goodFor = min(goodFor, time.Duration(q.ExpiresIn+1)*time.Second)
		}
		return questions, goodFor, err
	})
}

func (h *Handler) approve(ctx context.Context, c echo.Context, who calls.Caller, answer approval.Answer) (any, error) {
	answer.Secrets = h.Site.RequestSecrets(c)
	return nil, h.Approvals.Approve(ctx, who, c.Param("id"), answer)
}

func (h *Handler) countApproval(err error) { h.Metrics.Answer("approved", err) }

type denial struct {
	NotMe bool `json:"not_me"`
}

func (h *Handler) deny(c echo.Context, who calls.Caller, body denial) error {
	err, outcome := h.Approvals.Deny(c.Request().Context(), who, c.Param("id"), body.NotMe), "denied"
	if body.NotMe {
		outcome = "not_me"
	}
	h.Metrics.Answer(outcome, err)
	return doneUnless(c, err)
}
