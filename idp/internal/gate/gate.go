// Package gate is forward authentication: a proxy asks it about every request to an app. It is not an API.
//
// A browser with no good cookie goes through these steps, which are the code flow with PKCE:
//
//  1. The check leaves a verifier in a cookie on the app's host, and sends the browser to /gate/signin.
//  2. The pages sign the user in, and send the browser to the app's /.sidekey/callback with a code.
//  3. The proxy asks about that request like any other. The check exchanges the code for the gate's
//     cookie, and sends the browser to the page that it wanted.
package gate

import (
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/time/rate"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/pages"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// The routes under the issuer.
const (
	checkPath   = "/gate/check"
	nginxPath   = "/gate/nginx"
	signInPath  = "/gate/signin"
	refusedPath = "/gate/refused"
)

// The paths that the gate takes from every app.
const (
	callbackPath = "/.sidekey/callback"
	logoutPath   = "/.sidekey/logout"
)

// maxURI is the longest path and query that a sign-in returns to. Escaped, it fits in maxParams.
const maxURI, maxParams = 4096, 16 << 10

// Parts is what a Handler works with.
type Parts struct {
	Site  *web.Site
	Pages *pages.Handler

	Clients *clients.Registry
	Grants  *grants.Service
	SignIns *signin.Service
	Trail   audit.Trail
}

// Handler serves the gate.
type Handler struct {
	Parts
	// mistakes rations the warnings about a proxy's set-up, which every request might cause.
	mistakes rate.Sometimes
}

// New returns a Handler.
func New(parts Parts) *Handler {
	return &Handler{parts, rate.Sometimes{First: 5, Interval: time.Minute}}
}

// Route adds the endpoints. Some proxies ask with the method of the browser's request.
func (h *Handler) Route(e *echo.Echo) {
	h.Pages.Register(protocolName, h)
	h.Pages.RouteEntry(e, signInPath, maxParams, h.signIn)
	h.Pages.RouteEntry(e, refusedPath, maxParams, h.showRefusal)
	e.Any(checkPath, h.withCause(h.check))
	e.Any(nginxPath, h.withCause(h.checkForNginx))
}

// target is a page of an app.
type target struct {
	// origin comes from uris.Origin.
	origin string
	// uri is the path and query. It begins with a slash, so that no value can change the origin.
	uri string
}

func (t target) url() string { return t.origin + t.uri }

func (t target) path() string {
	path, _, _ := strings.Cut(t.uri, "?")
	return path
}

// params returns the query by which Sidekey's own pages learn of t.
func (t target) params() url.Values { return url.Values{"origin": {t.origin}, "uri": {t.uri}} }

func redirect(c echo.Context, to string) error { return c.Redirect(http.StatusSeeOther, to) }
