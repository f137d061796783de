package pages

import (
	"cmp"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
	"github.com/sidekey-idp/sidekey/store/seal"
)

var errNoAttempt = errElsewhere.Saying("pages.no_attempt",
	"This sign-in took too long, was begun in another browser, or came back to the wrong address. Start again.")

// callbackState is why a browser has gone to an upstream. A sealed cookie holds it until the callback.
type callbackState struct {
	upstream.Attempt
	// RequestID is the sign-in page that it came from. Empty means the phone app.
	RequestID string
	// Challenge is the hash of the phone app's verifier.
	Challenge string
}

func (h *Handler) upstreamLinks(next signin.Next) (links []view.Upstream) {
	var list []*upstream.Entry
	for _, id := range next.Upstreams() {
		list = append(list, h.Upstreams.Find(id))
	}
	for i, down := range h.Upstreams.Down(list) {
		start := h.Site.Base + "/upstream/" + list[i].ID + "/start?request=" + next.Request.ID
		links = append(links, view.Upstream{Name: list[i].Name, URL: start, Down: down})
	}
	return links
}

// startUpstream sends the browser to an upstream, or asks for its password here.
func (h *Handler) startUpstream(c echo.Context) error {
	u := h.Upstreams.Find(c.Param("upstream"))
	e := callbackState{RequestID: c.QueryParam("request"), Challenge: c.QueryParam("app")}
	switch {
	case u == nil:
		return echo.ErrNotFound
	case e.RequestID != "":
		r, err := h.requestFor(c, u, e)
		if err != nil {
			return h.orPage(c, e, err)
		}
		e.Fresh = !r.AnyAge
		if e.Hint, err = h.SignIns.UpstreamHint(r); err != nil {
			return err
		}
	case !seal.IsHash(e.Challenge):
		return refusal.Invalid("pages.no_visit", "Begin on a website's sign-in page, or in the Sidekey app.")
	default:
		e.Fresh = true // What the app does with it lasts, so it should not rest on an old cookie.
	}
	return h.visit(c, u, e)
}

func (h *Handler) visit(c echo.Context, u *upstream.Entry, e callbackState) error {
	if directory, ok := u.Connector.(upstream.PasswordChecker); ok {
		return h.askPassword(c, u, directory, e)
	}
	e.State, e.Nonce, e.Verifier, e.Began = seal.NewID(), seal.NewToken(), seal.NewToken(), h.Site.Now()
	redirector, _ := u.Connector.(upstream.Redirector)
	address, err := redirector.AuthURL(c.Request().Context(), e.Attempt)
	if err != nil {
		return h.back(c, u, e, federation.Identity{}, err)
	}
	if err := h.keep(c, u, e.State, e); err != nil {
		return err
	}
	return c.Redirect(http.StatusSeeOther, address)
}

// keep leaves the state in a cookie. Bound to this upstream, it is useless at another's callback.
func (h *Handler) keep(c echo.Context, u *upstream.Entry, state string, e callbackState) error {
	cookie, err := h.visits.Ticket(e, u.ID+" "+state, h.Site.Now().Add(signin.PageLife))
	if err == nil {
		h.Site.BindRequest(c, state, cookie, signin.PageLife)
	}
	return err
}

func (h *Handler) upstreamCallback(c echo.Context) error {
	u := h.Upstreams.Find(c.Param("upstream"))
	if u == nil {
		return echo.ErrNotFound
	}
	params, err := web.Params(c, maxParams)
	if err != nil {
		return err
	}
	var e callbackState
	state := params.Get("state")
	redirector, ok := u.Connector.(upstream.Redirector)
	if !ok || !h.visits.OpenTicket(h.Site.RequestSecret(c, state), u.ID+" "+state, h.Site.Now(), &e) {
		return errNoAttempt
	}
	if e.RequestID == "" {
		h.Site.ForgetRequest(c, state)
	} else {
		// An upstream may revoke what a code gave if it sees the code again, so a callback that
		// was handled before only leads back to its page. The cookie keeps no more than that takes.
		if _, err := h.requestFor(c, u, e); err != nil || e.State == "" {
			return h.orPage(c, e, cmp.Or[error](err, approval.ErrGone))
		}
		if err := h.keep(c, u, state, callbackState{RequestID: e.RequestID}); err != nil {
			return err
		}
	}
	id, err := redirector.Finish(c.Request().Context(), e.Attempt, params)
	return h.back(c, u, e, id, err)
}
