package pages

import (
	"context"
	"crypto/subtle"
	"errors"
	"maps"
	"net/http"
	"net/url"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

const (
	confirmField = "confirm"
	// maxLogoutParams has room for the largest token that a client may send along.
	maxLogoutParams = 40 << 10
)

// Logout is a client's request to sign a user out.
type Logout struct {
	// Client is the client's name. Empty means that the request names none.
	Client string
	// UserID and SessionID are the sign-in that the client has shown that it took part in. Empty means none.
	UserID, SessionID string
	// Next is where the browser goes afterwards. Empty means Sidekey's own page, which shows Note.
	Next, Note string
	// Params holds what must be sent again with the user's confirmation.
	Params url.Values
}

// RouteLogout adds the logout page at path. parse reads a request in the client's protocol.
func (h *Handler) RouteLogout(e *echo.Echo, path string, parse func(context.Context, url.Values) (Logout, error)) {
	signOut := func(c echo.Context, params url.Values, confirmed bool) error {
		l, err := parse(c.Request().Context(), params)
		if err != nil {
			return err
		}
		return h.signOut(c, l, confirmed)
	}
	h.RouteEntry(e, path, maxLogoutParams, func(c echo.Context, params url.Values) error { return signOut(c, params, false) })
	e.POST(path+"/confirm", func(c echo.Context) error {
		params, err := web.Params(c, 2*maxLogoutParams)
		if err != nil {
			return err
		}
		if h.Site.Session(c) == "" {
			// Another site's POST brings no cookie, and must not look like a browser with no session.
			params.Del(confirmField)
			return c.Redirect(http.StatusSeeOther, h.Site.Base+path+"?"+params.Encode())
		}
		return signOut(c, params, subtle.ConstantTimeCompare([]byte(params.Get(confirmField)), []byte(h.confirmation(c))) == 1)
	}, h.views.Guard)
}

// confirmation shows that a form came from the page that this browser was given.
func (h *Handler) confirmation(c echo.Context) string { return h.confirmations.Text(h.Site.Session(c)) }

// signOut ends the sign-in that the client names. It asks before it ends any other,
// or a link could sign anyone out.
func (h *Handler) signOut(c echo.Context, l Logout, confirmed bool) error {
	ctx := c.Request().Context()
	session, err := h.session(c)
	if err != nil {
		return err
	}
	if session != nil && session.ID != l.SessionID {
		if !confirmed {
			return h.askLogout(c, l, session)
		}
		if err := h.SignIns.End(ctx, session.UserID, session.ID); err != nil {
			return err
		}
	}
	if l.SessionID != "" {
		if err := h.SignIns.End(ctx, l.UserID, l.SessionID); err != nil && !errors.Is(err, signin.ErrUnknown) {
			return err
		}
	}
	h.Site.SetSession(c, "")
	if l.Next != "" {
		return c.Redirect(http.StatusSeeOther, l.Next)
	}
	return h.View.Render(c, http.StatusOK, "Signed out", &view.SignedOut{Note: l.Note})
}

func (h *Handler) askLogout(c echo.Context, l Logout, session *signin.Session) error {
	form := url.Values{confirmField: {h.confirmation(c)}}
	maps.Copy(form, l.Params)
	web.LeadsAway(c)
	return h.View.Render(c, http.StatusOK, "Sign out?", &view.Logout{User: session.User.Name, Client: l.Client, Fields: fieldsOf(form)})
}
