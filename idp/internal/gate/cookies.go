package gate

import (
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// This file holds the cookies on an app's host.

const (
	passCookie = "pass"
	// Each sign-in has its own verifier's cookie, so that tabs which open at once do not overwrite each other's.
	verifierCookie = "try_"
	maxVerifiers   = 20
	verifierLife   = 3 * signin.PageLife
)

// jar puts the port in each name, as browsers do not keep cookies apart by it. __Host- keeps sibling hosts from planting one.
func (t target) jar() web.Jar {
	j := web.Jar{Prefix: "sidekey_gate_", Path: "/", Secure: strings.HasPrefix(t.origin, "https:")}
	if j.Secure {
		j.Prefix = "__Host-" + j.Prefix
	}
	if port := t.origin[strings.LastIndexByte(t.origin, ':')+1:]; !strings.ContainsAny(port, "/]") {
		j.Prefix += port + "_"
	}
	return j
}

// setPass leaves a lasting cookie only on the user's own computer.
func (t target) setPass(c echo.Context, g grants.Grant, now time.Time) {
	var life time.Duration
	if g.Terms.OwnComputer {
		life = g.Terms.GateUntil.Time().Sub(now)
	}
	t.jar().Set(c, passCookie, g.GateCookie, life)
}

// stateOf returns the short name by which a callback finds its verifier.
func stateOf(challenge string) string { return challenge[:min(len(challenge), 8)] }

func (t target) keepVerifier(c echo.Context, challenge, verifier string) {
	if held, _ := t.jar().Beginning(c.Request(), verifierCookie); len(held) >= maxVerifiers {
		t.jar().Set(c, held[0], "", 0)
	}
	t.jar().Set(c, verifierCookie+stateOf(challenge), verifier, verifierLife)
}

// takeVerifier returns the verifier of that state, or "", and removes its cookie.
func (t target) takeVerifier(c echo.Context, state string) string {
	verifier := t.jar().Get(c.Request(), verifierCookie+state)
	if verifier != "" {
		t.jar().Set(c, verifierCookie+state, "", 0)
	}
	return verifier
}
