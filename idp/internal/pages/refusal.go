package pages

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
)

// Unfinished is why a browser that came back with a code was not let in.
const Unfinished approval.Reason = "unfinished"

// ShowRefusal says why a user is not let into an app that cannot say so itself. again begins another sign-in.
func (h *Handler) ShowRefusal(c echo.Context, reason approval.Reason, again view.Link) error {
	title, page := "You can’t open this app", &view.Error{Next: &again}
	switch reason {
	case signin.OutsidePlaces:
		page.Message = "It can be used only in certain places, and this computer is in none of them."
	case approval.NotAllowed:
		page.Message = "Your account is not in a group that may use it. Ask your administrator."
	case approval.Unmet:
		page.Message = "It needs more proof than your account can give just now, such as a passkey. Look under Recovery in the app on your phone, or ask your administrator."
	case Unfinished:
		title, page.Message = "The sign-in did not finish", "It took too long, began in another browser, or this browser blocks the app’s cookies."
	default:
		title, page.Message, page.Calm = "You are not signed in", "The sign-in was cancelled or denied.", true
	}
	return h.View.Render(c, http.StatusForbidden, title, page)
}
