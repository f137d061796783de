package oidc

import (
	"errors"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// The protocol's errors. A refusal's code is the error, and its message the description.
var (
	errRequest      = refusal.New("invalid_request", "oidc.request", "the request is malformed")
	errClient       = refusal.New("invalid_client", "oidc.client", "the client is unknown, or its credentials are wrong")
	errUnauthorized = refusal.New("unauthorized_client", "oidc.unauthorized", "the client may not do that")
	errToken        = refusal.New("invalid_token", "oidc.token", "the access token is malformed, or not from this server")
	errNoToken      = errRequest.Saying("oidc.no_token",
		"send an access token, as 'Authorization: Bearer' or as access_token in a form")
	errScopeShort = refusal.New("insufficient_scope", "oidc.scope_short",
		"userinfo needs a user's access token with the scope openid")
	errUnmet = refusal.New("unmet_authentication_requirements", "oidc.unmet",
		"the requested trust level or acr cannot be reached; acr_values_supported in the discovery document lists those that can")
	errDenied        = refusal.New("access_denied", "oidc.denied", "the user denied the request")
	errLoginRequired = refusal.New("login_required", "oidc.login_required",
		"no session in this browser meets the request, and prompt=none forbids asking the user")
)

// denial returns the protocol's error for a request that was denied.
func denial(reason approval.Reason) *refusal.Error {
	switch reason {
	case signin.NeedsUser:
		return errLoginRequired
	case approval.Cancelled:
		return errDenied.Saying("oidc.cancelled", "the user cancelled the sign-in")
	case approval.NotAllowed:
		return errDenied.Saying("oidc.not_in_groups", "the user is in none of the client's allowed_groups")
	case signin.OutsidePlaces:
		return errDenied.Saying("oidc.outside_places", "the browser is in none of the client's places")
	case approval.Unmet:
		return errUnmet.Saying("oidc.no_phone_for_level",
			"the user has no phone, or for level 3 none in good standing with a passkey or voice profile")
	case approval.WrongNumber:
		return errDenied.Saying("oidc.wrong_number", "the user did not enter the number that the page showed")
	default:
		return errDenied
	}
}

const maxDescription = 300

// describe keeps to the characters that RFC 6749 allows in error_description.
func describe(refused *refusal.Error) string {
	text := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' || r == '"' || r == '\\' {
			return '?'
		}
		return r
	}, refused.Message)
	return text[:min(len(text), maxDescription)]
}

// protocolError turns any error into the reply for a client, and sets the headers that go with it.
func (s *Server) protocolError(c echo.Context, err error) (int, *oidc.Error) {
	refused, ok := errors.AsType[*refusal.Error](err)
	if mismatch, wrong := errors.AsType[*clients.Mismatch](err); wrong {
		refused, ok = errRequest.Saying("oidc.mismatch", "%s", mismatch.Cause), true
	}
	if !ok {
		s.Site.Report(c, err)
		return http.StatusInternalServerError, oidc.ErrServerError().WithDescription("the cause is in the server's log")
	}
	status, code, challenge := http.StatusBadRequest, refused.Code, ""
	scheme, _ := headerToken(c.Request())
	bearer := scheme + ` realm="sidekey", error="` + code + `", error_description="` + describe(refused) + `"`
	switch {
	case refused.Is(errNoToken): // RFC 6750, section 3.1: no error code without an attempt.
		status, challenge = http.StatusUnauthorized, `Bearer realm="sidekey"`
	case code == errToken.Code, code == errProof.Code && c.Path() == userinfoPath:
		status, challenge = http.StatusUnauthorized, bearer
	case code == errScopeShort.Code:
		status, challenge = http.StatusForbidden, bearer
	case code == errClient.Code:
		status, challenge = http.StatusUnauthorized, `Basic realm="sidekey"`
	case code == signin.ErrCannotAsk.Code, code == approval.ErrTooManyPushes.Code: // CIBA Core, section 13.
		status, code = http.StatusForbidden, errDenied.Code
		web.SetRetryAfter(c, refused)
	case code == web.ErrLimited.Code:
		status, code = http.StatusTooManyRequests, "temporarily_unavailable"
		web.SetRetryAfter(c, refused)
	case code == web.ErrTooLarge.Code:
		status, code = http.StatusRequestEntityTooLarge, errRequest.Code
	case refused.Is(errClosed):
		status = http.StatusNotFound
	case code == refusal.BadRequest:
		code = errRequest.Code
	}
	if challenge != "" {
		c.Response().Header().Set("WWW-Authenticate", challenge)
	}
	reply := &oidc.Error{Description: describe(refused)}
	assign(&reply.ErrorType, code)
	return status, reply
}

// assign reaches a field whose string type the library does not export.
func assign[T ~string](field *T, value string) { *field = T(value) }
