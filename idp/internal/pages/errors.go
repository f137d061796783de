package pages

import (
	"errors"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
	"github.com/sidekey-idp/sidekey/internal/guard"
)

// A detour is an error whose page has a link that leads on.
type detour struct {
	error
	next view.Link
}

func (d detour) Unwrap() error { return d.error }

// offerWebsite explains why a browser cannot have the request with that id. Whoever knows the
// id learns which website it was for and whether it is finished, and nothing else.
func (h *Handler) offerWebsite(c echo.Context, id string, cause error) error {
	if !errors.Is(cause, errElsewhere) {
		return cause
	}
	r, err := h.SignIns.Load(c.Request().Context(), signin.ByPage, id)
	if err != nil {
		return cause
	}
	if r.State == approval.Consumed {
		cause = signin.ErrFinished
	}
	return withWebsite(cause, r)
}

// withWebsite adds a link to the website that began r. An app has no address to link to.
func withWebsite(err error, r signin.Request) error {
	if r.Ask.ClientOrigin == "" {
		return err
	}
	return detour{err, view.Link{Label: "Go to " + r.Ask.ClientName, URL: r.Ask.ClientOrigin}}
}

// ShowError is the echo.HTTPErrorHandler. It logs the server's own failures, and
// shows only what is safe.
func (h *Handler) ShowError(err error, c echo.Context) {
	if rejection, ok := errors.AsType[Rejection](err); ok {
		if err = h.respond(c, rejection.Response); err == nil {
			return
		}
	}
	status, title, page := explain(c, err)
	if d, ok := errors.AsType[detour](err); ok {
		page.Next = &d.next
	}
	if status == http.StatusInternalServerError {
		h.Site.Report(c, err)
	}
	if c.Response().Committed {
		return
	}
	if err := h.View.Render(c, status, title, page); err != nil && !c.Response().Committed {
		guard.Report(c.Request().Context(), h.Site.Log(), "drawing the error page", err)
		_ = c.String(status, page.Message)
	}
}

func explain(c echo.Context, err error) (status int, title string, page *view.Error) {
	if mismatch, ok := errors.AsType[*clients.Mismatch](err); ok {
		page = &view.Error{Message: "The website and Sidekey are not set up to match, so nothing was done. Tell the website's administrator.", Detail: mismatch.Cause}
		for i := 0; i+1 < len(mismatch.Facts); i += 2 {
			page.Values = append(page.Values, view.Value{Label: mismatch.Facts[i], Value: mismatch.Facts[i+1]})
		}
		return http.StatusBadRequest, "This request can’t be accepted", page
	}
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		page = &view.Error{Message: refused.Message}
		switch refused.Code {
		case errElsewhere.Code:
			return http.StatusForbidden, "This sign-in can’t go on here", page
		case signin.ErrFinished.Code:
			page.Calm = true
			return http.StatusGone, "Sign-in finished", page
		case approval.ErrGone.Code:
			page.Message = "It has expired or is already finished. Go back to the website and sign in again."
			return http.StatusGone, "This sign-in is over", page
		case web.ErrOtherSite.Code:
			return http.StatusForbidden, "This request can’t be accepted", page
		case web.ErrLimited.Code:
			web.SetRetryAfter(c, refused)
			return http.StatusTooManyRequests, "Too many requests", page
		case web.ErrTooLarge.Code:
			status = http.StatusRequestURITooLong
			if c.Request().Method == http.MethodPost {
				status = http.StatusRequestEntityTooLarge
			}
			return status, "This request is too large", page
		}
		return http.StatusBadRequest, "This request can’t be accepted", page
	}
	if routing, ok := errors.AsType[*echo.HTTPError](err); ok && routing.Code < http.StatusInternalServerError {
		return routing.Code, "There is no such page", &view.Error{Message: "Check the address, or go back to the website and sign in from there."}
	}
	return http.StatusInternalServerError, "Something went wrong", &view.Error{Message: "Sidekey could not finish. Try again in a moment.", Detail: "The cause is in the server's log."}
}
