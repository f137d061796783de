package gate

import (
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/signin"
)

// This file holds the cookies on an app's host.

const (
	passCookie = "pass"
	// Each sign-in has its own verifier's cookie, so that tabs which open at once do not overwrite each other's.
	verifierCookie = "try_"
	maxVerifiers   = 20
	verifierLife   = 3 * signin.PageLife
)

func (t target) secure() bool { return strings.HasPrefix(t.origin, "https:") }

// cookieName has the port, by which browsers do not keep cookies apart. __Host- keeps sibling hosts from planting one.
func (t target) cookieName(name string) string {
	prefix := "sidekey_gate_"
	if t.secure() {
		prefix = "__Host-" + prefix
	}
	if port := t.origin[strings.LastIndexByte(t.origin, ':')+1:]; !strings.ContainsAny(port, "/]") {
		prefix += port + "_"
	}
	return prefix + name
}

// cookie returns "" for a name that comes twice, as one of the two was planted.
func (t target) cookie(r *http.Request, name string) string {
	if found := r.CookiesNamed(t.cookieName(name)); len(found) == 1 {
		return found[0].Value
	}
	return ""
}

// setCookie deletes the cookie if value is empty. With no life, it lasts until the browser closes.
func (t target) setCookie(c echo.Context, name, value string, life time.Duration) {
	cookie := &http.Cookie{ //nolint:gosec // Secure is off only for an origin that the admin has listed with http.
		Name: t.cookieName(name), Value: value, Path: "/", MaxAge: int(life.Seconds()),
		Secure: t.secure(), HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	if value == "" {
		cookie.MaxAge = -1
	}
	c.SetCookie(cookie)
}

// setPass leaves a lasting cookie only on the user's own computer.
func (t target) setPass(c echo.Context, g grants.Grant, now time.Time) {
	var life time.Duration
	if g.Terms.OwnComputer {
		life = g.Terms.GateUntil.Time().Sub(now)
	}
	t.setCookie(c, passCookie, g.GateCookie, life)
}

// stateOf returns the short name by which a callback finds its verifier.
func stateOf(challenge string) string { return challenge[:min(len(challenge), 8)] }

func (t target) keepVerifier(c echo.Context, challenge, verifier string) {
	var held []string
	for _, cookie := range c.Cookies() {
		if state, ok := strings.CutPrefix(cookie.Name, t.cookieName(verifierCookie)); ok {
			held = append(held, state)
		}
	}
	// Browsers send the oldest first (RFC 6265, section 5.4).
	if len(held) >= maxVerifiers {
		t.setCookie(c, verifierCookie+held[0], "", 0)
	}
	t.setCookie(c, verifierCookie+stateOf(challenge), verifier, verifierLife)
}

// takeVerifier returns the verifier of that state, or "", and removes its cookie.
func (t target) takeVerifier(c echo.Context, state string) string {
	verifier := t.cookie(c.Request(), verifierCookie+state)
	if verifier != "" {
		t.setCookie(c, verifierCookie+state, "", 0)
	}
	return verifier
}
