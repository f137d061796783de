// Package console serves the admin console, as pages that the server draws. It is not an API.
//
// A page that only shows is a function of a visit. A page that changes something is a form, which is shown by a
// GET and done by a POST to the same address. Package admin checks every act again, and asks the phone.
package console

import (
	"context"
	"errors"
	"html/template"
	"net/http"
	"net/url"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/idp/internal/local"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

const (
	root = "/admin"
	// A session's proof opens the console if it is younger than proofAge, and then until it is as old as proofLife.
	proofAge, proofLife = 8 * time.Hour, 12 * time.Hour
	pageSize            = 50
)

// Parts is what the console works with.
type Parts struct {
	local.Parts
	Acts      admin.Parts
	Upstreams *upstream.Set
}

type console struct {
	Parts
	door  *local.Door
	pages map[string]*template.Template
}

// A visit is one request by someone who has a role.
type visit struct {
	admin.Admin
	*console
	c   echo.Context
	ctx context.Context
	// me is who is signed in, and section the part of the menu that the page is in.
	me      admin.User
	section string
	// posted is nil for a GET.
	posted url.Values
}

// Route adds the console's pages.
func Route(e *echo.Echo, parts Parts) (err error) {
	k := &console{Parts: parts, door: &local.Door{
		Parts: parts.Parts, ClientID: clients.Console, Name: "admin", Front: root + "/", MaxAge: proofAge, Life: proofLife,
	}}
	if k.pages, err = loadPages(); err != nil {
		return err
	}
	k.door.Route(e)
	e.GET(root, func(c echo.Context) error { return c.Redirect(http.StatusFound, k.url("/")) })
	for _, r := range routes() {
		e.Match(r.methods, root+r.path, k.guard(r), k.Pages.Limit, k.Site.SameOrigin)
	}
	return nil
}

// url returns the address of one of the console's pages. query holds names and values in turn.
func (k *console) url(path string, query ...string) string {
	values := url.Values{}
	for i := 0; i+1 < len(query); i += 2 {
		if query[i+1] != "" {
			values.Set(query[i], query[i+1])
		}
	}
	return k.Site.Base + root + (&url.URL{Path: path, RawQuery: values.Encode()}).String()
}

// guard lets only someone with the route's role reach it.
func (k *console) guard(r route) echo.HandlerFunc {
	return func(c echo.Context) error {
		v := &visit{console: k, c: c, ctx: c.Request().Context(), section: r.section}
		g, err := k.door.Grant(c)
		if errors.Is(err, grants.ErrGrant) {
			return v.signedOut()
		} else if err != nil {
			return err
		}
		v.me = g.User
		v.Admin, err = k.Acts.AtConsole(v.ctx, admin.Seat{
			User: g.User, SessionID: g.SessionID, Browser: web.Browser(c.Request().UserAgent()), Address: k.Site.AddressText(c.Request()),
		})
		if err == nil && !v.Role().Covers(r.role) {
			err = admin.ErrForbidden
		}
		if err == nil && c.Request().Method == http.MethodPost {
			v.posted, err = readPosted(c, r.upload)
		}
		if err == nil {
			err = r.handle(v)
		}
		return v.showRefusal(err)
	}
}

// signedOut begins a sign-in. That would lose a form, so a form is kept on a page from which it can be sent again.
func (v *visit) signedOut() error {
	if r := v.c.Request(); r.Method != http.MethodPost {
		return v.door.Begin(v.c, r.URL.RequestURI())
	}
	posted, _ := web.Params(v.c, maxForm) // One that cannot be read cannot be kept.
	v.c.Response().Header().Set("WWW-Authenticate", `Cookie realm="sidekey"`)
	return v.render(http.StatusUnauthorized, "signed_out", "You have been signed out", hiddenFields(posted))
}
