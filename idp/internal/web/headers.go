package web

import (
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/sidekey-idp/sidekey/flows/refusal"
)

const (
	policyHeader = "Content-Security-Policy"
	sources      = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; " +
		"connect-src 'self'; manifest-src 'self'; worker-src 'self'; media-src 'self' blob:; "
	openPolicy = sources + "frame-ancestors 'none'; base-uri 'none'"
)

// AnyOrigin lets scripts on any origin call a route, but never with cookies. It allows whichever headers they
// ask to send, since libraries add their own, and none of those gives a caller anything.
var AnyOrigin = middleware.CORSWithConfig(middleware.CORSConfig{
	AllowOrigins: []string{"*"}, AllowMethods: []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete},
	ExposeHeaders: []string{"WWW-Authenticate", "Retry-After"}, MaxAge: 3600,
})

// Protect sets the headers that every reply carries.
func (s *Site) Protect(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		h := c.Response().Header()
		h.Set(policyHeader, openPolicy+"; form-action 'self'")
		h.Set("X-Frame-Options", "DENY")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "strict-origin")
		h.Set("Cache-Control", "no-store")
		if s.secure {
			h.Set("Strict-Transport-Security", "max-age=31536000")
		}
		return next(c)
	}
}

// LeadsAway lets a page's forms end at a website. Browsers apply form-action to
// every redirect that follows a form, and where a website redirects is not known.
func LeadsAway(c echo.Context) { c.Response().Header().Set(policyHeader, openPolicy) }

// LeadsAwayInFrame is LeadsAway for a page that websites with those origins may load in a frame.
func LeadsAwayInFrame(c echo.Context, origins []string) {
	c.Response().Header().Set(policyHeader, sources+"frame-ancestors "+strings.Join(origins, " ")+"; base-uri 'none'")
	c.Response().Header().Del("X-Frame-Options")
}

// ShowsFrames lets a page load websites in frames. Where those redirect is not known either.
func ShowsFrames(c echo.Context) {
	c.Response().Header().Set(policyHeader, openPolicy+"; form-action 'self'; frame-src https: http:")
}

// ErrOtherSite means that a change was not asked for by one of Sidekey's own pages.
var ErrOtherSite = refusal.New("other_site", "web.other_site", "That did not come from one of this site’s own pages, so nothing was done.")

// SameOrigin is middleware that refuses a POST unless the browser says that it comes from the issuer's origin.
// A sibling host is another origin, though SameSite cookies do not tell it apart.
func (s *Site) SameOrigin(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		r := c.Request()
		origin, site := r.Header.Get("Origin"), r.Header.Get("Sec-Fetch-Site")
		if r.Method == http.MethodPost && site != "same-origin" && (site != "" || origin != s.Origin) {
			return ErrOtherSite
		}
		return next(c)
	}
}
