// Package api serves the admin API, and the OpenAPI document that huma makes from its types. It is not a Go API.
//
// It takes only keys, and never a cookie, so no other site can make a browser call it. Each act checks the key's role itself.
package api

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

const (
	prefix   = "/admin/api"
	document = "/openapi.json"
	maxBody  = 256 << 10
)

// Parts is what the API works with.
type Parts struct {
	Site      *web.Site
	Admin     admin.Parts
	Upstreams *upstream.Set
}

type server struct {
	Parts
	huma huma.API
	mux  *http.ServeMux
	// calls limits all calls, and failures those with a bad key.
	calls, failures *web.Limiter
}

// A call is a request whose key is good.
type call struct {
	admin.Admin
	ctx  context.Context
	echo echo.Context
}

type callKey struct{}

// Route adds the API.
func Route(e *echo.Echo, parts Parts) {
	settings := huma.DefaultConfig("Sidekey admin API", "1")
	// The page of docs would load scripts from another site, and the hooks add a $schema to each reply.
	settings.OpenAPIPath, settings.DocsPath, settings.SchemasPath, settings.CreateHooks = "", "", "", nil
	settings.RejectUnknownQueryParameters = true
	settings.Servers = []*huma.Server{{URL: parts.Site.Issuer + prefix}}
	settings.Components.SecuritySchemes = map[string]*huma.SecurityScheme{"key": {Type: "http", Scheme: "bearer"}}
	settings.Security = []map[string][]string{{"key": {}}}
	s := &server{Parts: parts, mux: http.NewServeMux(), calls: parts.Site.NewLimiter(100, 1000), failures: parts.Site.NewLimiter(0.5, 60)}
	s.huma = humago.NewWithPrefix(s.mux, prefix, settings)
	s.routeUsers()
	s.routeHelpDesk()
	s.routeClients()
	s.routeOversight()

	e.Match([]string{http.MethodGet, http.MethodHead}, prefix+document, func(c echo.Context) error {
		return c.JSON(http.StatusOK, s.huma.OpenAPI())
	}, s.calls.Guard)
	e.Any(prefix+"/*", func(c echo.Context) error {
		if err := s.serve(c); err != nil {
			return s.refuse(c, err)
		}
		return nil
	})
}

func (s *server) serve(c echo.Context) error {
	r := c.Request()
	if err := s.calls.Take(r); err != nil {
		return err
	}
	scheme, key, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		key = ""
	}
	a, err := s.Admin.ByKey(r.Context(), strings.TrimSpace(key), s.Site.AddressText(r))
	if errors.Is(err, admin.ErrBadKey) {
		return errors.Join(s.failures.Take(r), err)
	} else if err != nil {
		return err
	}
	r = r.WithContext(context.WithValue(r.Context(), callKey{}, call{a, r.Context(), c}))
	if _, pattern := s.mux.Handler(r); pattern == "" && !s.hasOtherMethod(r) {
		return refusal.New("not_found", "api.no_route", "The API has no such route; %s lists them.", s.Site.Issuer+prefix+document)
	}
	s.mux.ServeHTTP(c.Response(), r)
	return nil
}

// hasOtherMethod reports whether the mux would answer 405, which it does with the methods that are allowed.
func (s *server) hasOtherMethod(r *http.Request) bool {
	for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodPut, http.MethodDelete} {
		if _, pattern := s.mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "" {
			return true
		}
	}
	return false
}

// An operation is a route. Its line is a method and a path, as "GET /users".
type operation struct {
	line, id, summary string
	// role is the least that may call it. The act itself checks more.
	role roles.Role
	// status is that of a success, and bodyLimit the largest body. Zero means the usual.
	status    int
	bodyLimit int64
}

// add registers an operation.
func add[In, Out any](s *server, op operation, handle func(call, *In) (*Out, error)) {
	method, path, _ := strings.Cut(op.line, " ")
	description := "It needs a key with the role admin."
	if op.role == roles.HelpDesk {
		description = "A key with the role helpdesk may call it too, but can change nothing of an admin or of the help desk."
	}
	huma.Register(s.huma, huma.Operation{
		Method: method, Path: path, OperationID: op.id, Summary: op.summary, Description: description, Tags: strings.Split(path, "/")[1:2],
		DefaultStatus: op.status, MaxBodyBytes: max(op.bodyLimit, maxBody), BodyReadTimeout: -1,
		Middlewares: huma.Middlewares{func(hc huma.Context, next func(huma.Context)) {
			if c := hc.Context().Value(callKey{}).(call); !c.Role().Covers(op.role) {
				_ = s.refuse(c.echo, admin.ErrForbidden) // It fails only if the caller has gone.
				return
			}
			next(hc)
		}},
	}, func(ctx context.Context, in *In) (*Out, error) {
		c := ctx.Value(callKey{}).(call)
		out, err := handle(c, in)
		if err != nil {
			return nil, s.problemOf(c.echo, err)
		}
		return out, nil
	})
}

// reply is a body alone, and tagged is one with its version.
type (
	reply[T any]  struct{ Body T }
	tagged[T any] struct {
		ETag string `header:"ETag"`
		Body T
	}
	nothing = struct{}
)

func replyWith[T any](body T, err error) (*reply[T], error) { return &reply[T]{body}, err }

// Paged is the query of a list.
type Paged struct {
	After string `query:"after" maxLength:"2048" doc:"The next of the page before."`
	Limit int    `query:"limit" default:"100" minimum:"1" maximum:"1000"`
}

func (p Paged) paging() admin.Paging { return admin.Paging(p) }

// Versioned is a change that must not be made on a stale copy.
type Versioned struct {
	IfMatch string `header:"If-Match" doc:"The ETag or version that was read, or * for whatever is stored. Without it the reply is 428."`
}

func (v Versioned) version() (string, error) {
	if v.IfMatch == "" {
		return "", refusal.New("version_required", "api.version_required", "Send the ETag that you read as If-Match, or * to change whatever is stored.")
	}
	// A proxy that compresses a reply marks its ETag as weak.
	return strings.Trim(strings.TrimPrefix(v.IfMatch, "W/"), `"`), nil
}

func etag(version string) string { return `"` + version + `"` }
