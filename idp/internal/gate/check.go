package gate

import (
	"errors"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp/internal/pages"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file answers the proxy. A 200 admits the request, and any other reply goes to the browser.

var errOutside = errors.New("outside the client's places")

// grantOf returns the grant of the browser's cookie. It fails with grants.ErrGrant.
func (h *Handler) grantOf(r *http.Request, t target, client *clients.Client) (grants.Grant, error) {
	return h.Grants.PassGate(r.Context(), client, t.origin, t.jar().Get(r, passCookie))
}

// pass is grantOf for a request that would reach the app, so it may also fail with errOutside.
func (h *Handler) pass(r *http.Request, t target, client *clients.Client) (grants.Grant, error) {
	if len(client.Places) > 0 {
		address := h.Site.ForwardedFor(r)
		if !address.IsValid() {
			return grants.Grant{}, badHeader("the client is limited to places, and the proxy did not give the browser's address; have it set X-Forwarded-For")
		}
		if !client.Admits(address.String()) {
			h.Trail.Refused(r.Context(), users.User{}, client.ID, address.String(), audit.OutsidePlaces)
			return grants.Grant{}, errOutside
		}
	}
	return h.grantOf(r, t, client)
}

func (h *Handler) check(c echo.Context) error {
	r := c.Request()
	t, client, err := h.read(r)
	switch {
	case err != nil:
		return err
	case t.path() == callbackPath:
		return h.callback(c, t, client)
	case t.path() == logoutPath:
		return h.logout(c, t, client)
	}
	g, err := h.pass(r, t, client)
	switch outside := errors.Is(err, errOutside); {
	case err == nil:
		return admit(c, client, g)
	case outside && isNavigation(r):
		return redirect(c, h.refusalURL(t, signin.OutsidePlaces))
	case outside:
		return c.String(http.StatusForbidden, "This app cannot be used from here: the address is in none of its places.\n")
	case !errors.Is(err, grants.ErrGrant):
		return err
	case isNavigation(r):
		return h.sendToSignIn(c, t)
	}
	return notSignedIn(c)
}

// checkForNginx is the check for auth_request, which can only tell 200 from 401 and 403. It does nothing but
// admit. After a 401 the recipe asks the plain check, whose reply it can hand to the browser.
func (h *Handler) checkForNginx(c echo.Context) error {
	t, client, err := h.read(c.Request())
	if err == nil && (t.path() == callbackPath || t.path() == logoutPath) {
		return notSignedIn(c)
	}
	var g grants.Grant
	if err == nil {
		g, err = h.pass(c.Request(), t, client)
	}
	if m, wrong := errors.AsType[mistake](err); wrong {
		return mistake{http.StatusUnauthorized, m.cause}
	} else if errors.Is(err, errOutside) || errors.Is(err, grants.ErrGrant) {
		return notSignedIn(c)
	} else if err != nil {
		return err
	}
	if name := strayHeader(c.Request()); name != "" {
		return mistake{http.StatusForbidden, "the browser sent the header " + name + ", which nginx would pass on to the app"}
	}
	return admit(c, client, g)
}

func notSignedIn(c echo.Context) error {
	c.Response().Header().Set("WWW-Authenticate", `Cookie realm="sidekey"`)
	return c.String(http.StatusUnauthorized, "You are not signed in. Open the app in a browser, or reload its page.\n")
}

// sendToSignIn begins a sign-in that only this browser can finish.
func (h *Handler) sendToSignIn(c echo.Context, t target) error {
	if len(t.uri) > maxURI {
		return c.String(http.StatusRequestURITooLong, "This address is too long to come back to after signing in. Open the app's front page first.\n")
	}
	verifier := seal.NewToken()
	challenge, params := seal.Hash(verifier), t.params()
	t.keepVerifier(c, challenge, verifier)
	params.Set("challenge", challenge)
	return redirect(c, h.Site.Issuer+signInPath+"?"+params.Encode())
}

// callback exchanges a code for the gate's cookie.
func (h *Handler) callback(c echo.Context, t target, client *clients.Client) error {
	r := c.Request()
	_, query, _ := strings.Cut(t.uri, "?")
	params, _ := web.ParseQuery(query) // What does not parse is a wrong code.
	g, err := h.Grants.EnterGate(r.Context(), client, t.origin, params.Get("code"), t.takeVerifier(c, params.Get("state")))
	if err == nil {
		t.setPass(c, g, h.Site.Now())
		return redirect(c, g.Terms.RedirectURI)
	} else if !errors.Is(err, grants.ErrGrant) {
		return err
	}
	// Back leads here with a spent code. For anyone else, to begin again by itself could loop for ever.
	front := target{t.origin, "/"}
	if _, err := h.grantOf(r, t, client); err == nil {
		return redirect(c, front.url())
	} else if !errors.Is(err, grants.ErrGrant) {
		return err
	}
	return redirect(c, h.refusalURL(front, pages.Unfinished))
}

// logout ends the sign-in that the cookie belongs to. Only a link on the app's own pages may lead here.
func (h *Handler) logout(c echo.Context, t target, client *clients.Client) error {
	r := c.Request()
	if from := r.Header.Get("Sec-Fetch-Site"); from == "cross-site" || from == "same-site" || !isNavigation(r) {
		return c.String(http.StatusForbidden, "Only the app's own link, or your phone, can sign you out.\n")
	}
	g, err := h.grantOf(r, t, client)
	if errors.Is(err, grants.ErrGrant) {
		t.jar().Set(c, passCookie, "", 0)
		return redirect(c, h.Site.Issuer+"/logout") // The browser may still have a session there.
	} else if err != nil {
		return err
	}
	if err := h.SignIns.End(r.Context(), g.User.ID, g.SessionID); err != nil {
		return err
	}
	next, err := h.Pages.SignedOutURL(g.User.ID, g.SessionID)
	if err != nil {
		return err
	}
	t.jar().Set(c, passCookie, "", 0)
	return redirect(c, next)
}
