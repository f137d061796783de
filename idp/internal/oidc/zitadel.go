package oidc

import (
	"context"
	"net/url"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"github.com/zitadel/oidc/v3/pkg/op"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/signin"
)

// This is the only file that knows zitadel's op.Server, an interface that the library marks as
// experimental. The library routes a call and decodes its form. Each method here hands that to the
// Server, which decides all the rest.

// library returns the handler for the endpoints that the library routes.
func (s *Server) library() echo.HandlerFunc {
	handler := op.RegisterServer(&adapter{server: s}, op.Endpoints{
		Token: op.NewEndpoint(tokenPath), JwksURI: op.NewEndpoint(keysPath),
		Introspection: op.NewEndpoint(introspectPath), Revocation: op.NewEndpoint(revokePath),
		DeviceAuthorization: op.NewEndpoint(deviceAuthPath),
	}, op.WithServerCORSOptions(nil))
	return func(c echo.Context) error {
		r := c.Request().WithContext(context.WithValue(c.Request().Context(), echoKey{}, c))
		// The library refuses Basic credentials that it cannot unescape, and many clients send them plain.
		if id, secret, basic := r.BasicAuth(); basic {
			r.Header = r.Header.Clone()
			r.SetBasicAuth(url.QueryEscape(id), url.QueryEscape(secret))
		}
		handler.ServeHTTP(c.Response(), r)
		return nil
	}
}

type adapter struct {
	op.UnimplementedServer
	server *Server
}

// echoKey carries the call through the library, whose methods get only a context.
type echoKey struct{}

func echoOf(ctx context.Context) echo.Context {
	c, _ := ctx.Value(echoKey{}).(echo.Context)
	return c
}

// refuse wraps an error so that the library sends what protocolError decides.
func (a *adapter) refuse(ctx context.Context, err error) error {
	status, reply := a.server.protocolError(echoOf(ctx), err)
	return op.NewStatusError(reply, status)
}

// reply returns the function that turns a result of the Server's into the library's.
func (a *adapter) reply(ctx context.Context) func(data any, err error) (*op.Response, error) {
	return func(data any, err error) (*op.Response, error) {
		if err != nil {
			return nil, a.refuse(ctx, err)
		}
		return &op.Response{Data: data}, nil
	}
}

// libraryClient carries a client through the library. Of op.Client, its token
// routes call these methods alone.
type libraryClient struct {
	op.Client
	ours *clients.Client
}

func (c libraryClient) GetID() string { return c.ours.ID }

func (c libraryClient) AuthMethod() oidc.AuthMethod {
	if c.ours.Public() {
		return oidc.AuthMethodNone
	}
	return oidc.AuthMethodBasic
}

func clientOf[T any](r *op.ClientRequest[T]) *clients.Client {
	c, _ := r.Client.(libraryClient)
	return c.ours
}

func (c libraryClient) GrantTypes() (list []oidc.GrantType) {
	for grant, name := range grantNames {
		if c.ours.May(name) {
			list = append(list, grant)
		}
	}
	return list
}

func (a *adapter) VerifyClient(ctx context.Context, _ *op.Request[op.ClientCredentials]) (op.Client, error) {
	client, err := a.server.authenticateForGrant(echoOf(ctx))
	if err != nil {
		return nil, a.refuse(ctx, err)
	}
	return libraryClient{ours: client}, nil
}

func (a *adapter) Keys(ctx context.Context, _ *op.Request[struct{}]) (*op.Response, error) {
	return a.reply(ctx)(a.server.Keys.Published(ctx))
}

func (a *adapter) RefreshToken(ctx context.Context, r *op.ClientRequest[oidc.RefreshTokenRequest]) (*op.Response, error) {
	return a.reply(ctx)(a.server.refresh(echoOf(ctx), clientOf(r)))
}

func (a *adapter) ClientCredentialsExchange(ctx context.Context, r *op.ClientRequest[oidc.ClientCredentialsRequest]) (*op.Response, error) {
	return a.reply(ctx)(a.server.clientToken(echoOf(ctx), clientOf(r)))
}

func (a *adapter) DeviceAuthorization(ctx context.Context, r *op.ClientRequest[oidc.DeviceAuthorizationRequest]) (*op.Response, error) {
	return a.reply(ctx)(a.server.beginDevice(echoOf(ctx), clientOf(r), r.Form))
}

func (a *adapter) DeviceToken(ctx context.Context, r *op.ClientRequest[oidc.DeviceAccessTokenRequest]) (*op.Response, error) {
	return a.reply(ctx)(a.server.poll(echoOf(ctx), clientOf(r), signin.ByDevice, r.Data.DeviceCode))
}

func (a *adapter) Introspect(ctx context.Context, r *op.Request[op.IntrospectionRequest]) (*op.Response, error) {
	return a.reply(ctx)(a.server.introspect(echoOf(ctx), r.Data.Token))
}

func (a *adapter) Revocation(ctx context.Context, r *op.ClientRequest[oidc.RevocationRequest]) (*op.Response, error) {
	return a.reply(ctx)(struct{}{}, a.server.revoke(ctx, clientOf(r), r.Data.Token))
}
