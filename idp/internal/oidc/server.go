// Package oidc speaks OpenID Connect and OAuth to clients. It is not an API.
//
// It reads their requests, calls the flows, and writes the answers. A sign-in or logout in a browser
// goes through package pages, to which this package is a Protocol. Most endpoints that a client calls
// directly are routed by zitadel's server, which only zitadel.go knows.
package oidc

import (
	"net/http"
	"net/url"
	"slices"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/metrics"
	"github.com/sidekey-idp/sidekey/idp/internal/outbound"
	"github.com/sidekey-idp/sidekey/idp/internal/pages"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
	"github.com/sidekey-idp/sidekey/internal/guard"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// The routes that discovery names.
const (
	authorizePath  = "/authorize"
	logoutPath     = "/logout"
	tokenPath      = "/token"
	userinfoPath   = "/userinfo"
	keysPath       = "/jwks"
	introspectPath = "/introspect"
	revokePath     = "/revoke"
	deviceAuthPath = "/device_authorization"
	cibaPath       = "/backchannel_authentication"
	parPath        = "/par"
	registerPath   = "/register"
)

// The limits of a client's form, and of an authorization request.
const maxForm, maxAuthorization = 64 << 10, 16 << 10

// Parts is what a Server works with.
type Parts struct {
	Site    *web.Site
	Pages   *pages.Handler
	Metrics *metrics.Metrics

	Approvals *approval.Service
	Clients   *clients.Registry
	Grants    *grants.Service
	Keys      *keys.Ring
	SignIns   *signin.Service

	// Outbound calls the addresses of self-registered clients.
	Outbound *outbound.Guard
}

// Server is the provider's side of the protocol.
type Server struct {
	Parts
	// sealed protects what a request keeps until its client is answered.
	sealed seal.Box
	// failures limits the guessing of a client's secret.
	failures *web.Limiter
	// These limit, for the clients that anyone can speak as, the calls that store something or check a signature, those that
	// make Sidekey fetch keys, and registering.
	strangers, fetches, registrations *web.Limiter
	// refusals rations the log.
	refusals *guard.Ration
	keySets  *lru.Cache[string, *keySet]
}

// New returns a Server.
func New(parts Parts, key *seal.Key) *Server {
	limit := parts.Site.NewLimiter
	keySets, _ := lru.New[string, *keySet](maxKeySets) // It fails only for a size below one.
	return &Server{
		Parts: parts, sealed: key.Box("protocol state"), refusals: guard.NewRation(), keySets: keySets,
		failures: limit(0.5, 60), strangers: limit(20, 600), fetches: limit(0.5, 30), registrations: limit(1, 60),
	}
}

// limitStranger counts a call that will store something or check a signature, unless an admin has given its client credentials.
func (s *Server) limitStranger(r *http.Request, client *clients.Client) error {
	if client.Stranger() {
		return s.strangers.Take(r)
	}
	return nil
}

// Route adds the endpoints.
func (s *Server) Route(e *echo.Echo) {
	s.Pages.Register(protocolName, s)
	s.Pages.RouteEntry(e, authorizePath, maxAuthorization, s.authorize)
	s.Pages.RouteLogout(e, logoutPath, s)

	library := s.library()
	read, post := []string{http.MethodGet, http.MethodHead}, []string{http.MethodPost}
	s.routeDiscovery(e, read)
	e.Any(keysPath, s.guard(library, read, nil), web.AnyOrigin)
	e.Any(userinfoPath, s.guard(s.userinfo, []string{http.MethodGet, http.MethodPost}, checkBearer), web.AnyOrigin)
	e.Any(tokenPath, s.guard(s.tokenEndpoint(library), post, checkTokenRequest), web.AnyOrigin)
	e.Any(revokePath, s.guard(library, post, checkCredentials), web.AnyOrigin)
	e.Any(deviceAuthPath, s.guard(library, post, checkCredentials), web.AnyOrigin)
	e.Any(introspectPath, s.guard(library, post, checkIntrospection))
	e.Any(cibaPath, s.guard(s.serveGrant(grantCIBA, s.beginCIBA), post, checkCredentials))
	e.Any(parPath, s.guard(s.push, post, checkCredentials), web.AnyOrigin)
	e.Any(registerPath, s.answer(s.whileOpen(s.register), post), web.AnyOrigin)
	e.Any(registerPath+"/:id", s.answer(s.whileOpen(s.manage), []string{http.MethodGet, http.MethodPut, http.MethodDelete}), web.AnyOrigin)
}

// answer serves a route that takes those methods, and answers and logs its errors as the protocol does.
func (s *Server) answer(next echo.HandlerFunc, methods []string) echo.HandlerFunc {
	return func(c echo.Context) error {
		c.Response().Header().Set("Pragma", "no-cache")
		defer s.logRefusal(c)()
		if !slices.Contains(methods, c.Request().Method) {
			c.Response().Header()["Allow"] = methods
			return c.JSON(http.StatusMethodNotAllowed, oidc.ErrInvalidRequest().WithDescription("use %s for this endpoint", methods[0]))
		}
		if err := next(c); err != nil && !c.Response().Committed {
			return c.JSON(s.protocolError(c, err))
		}
		return nil
	}
}

// guard is answer for a route that takes a form. It refuses what the library would let through or answer
// wrongly. check may be nil. The request that next gets has its Form filled in.
func (s *Server) guard(next echo.HandlerFunc, methods []string, check func(*http.Request) error) echo.HandlerFunc {
	return s.answer(func(c echo.Context) (err error) {
		r := c.Request().WithContext(c.Request().Context()) // A handler may change only its own copy.
		c.SetRequest(r)
		// Left to itself, the library would also read the query, where a secret ends up in logs.
		r.Form, err = readForm(c)
		if r.PostForm = r.Form; err == nil && check != nil {
			err = check(r)
		}
		if err != nil {
			return err
		}
		return next(c)
	}, methods)
}

func readForm(c echo.Context) (url.Values, error) {
	if c.Request().Method != http.MethodPost {
		return url.Values{}, nil
	}
	form, err := web.Params(c, maxForm)
	if err != nil {
		return nil, err
	}
	return form, checkOnce(form)
}

// checkOnce enforces RFC 6749, section 3.1. RFC 8707 lets resource repeat.
func checkOnce(params url.Values) error {
	for name, values := range params {
		if len(values) > 1 && !slices.Contains(targetParams, name) {
			return errRequest.Saying("oidc.repeated_parameter", "the parameter %.40s was sent more than once", name)
		}
	}
	return nil
}
