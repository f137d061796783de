package api

import (
	"errors"
	"net/http"

	"github.com/danielgtaylor/huma/v2"
	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// refuse replies with an error that huma has not seen.
func (s *server) refuse(c echo.Context, err error) error {
	p := s.problemOf(c, err)
	c.Response().Header().Set("Content-Type", p.ContentType(echo.MIMEApplicationJSON))
	return c.JSON(p.Status, p)
}

// problemOf turns any error into a reply as RFC 9457 describes it, and sets the headers that go with it.
func (s *server) problemOf(c echo.Context, err error) *huma.ErrorModel {
	problem := func(status int, code, detail string) *huma.ErrorModel {
		return &huma.ErrorModel{Type: "urn:sidekey:error:" + code, Title: http.StatusText(status), Status: status, Detail: detail}
	}
	if mistakes, ok := errors.AsType[admin.Mistakes](err); ok {
		p := problem(http.StatusBadRequest, refusal.BadRequest, "The file has mistakes, so nothing was changed.")
		for _, mistake := range mistakes {
			p.Errors = append(p.Errors, &huma.ErrorDetail{Message: mistake.Error(), Location: "body.csv"})
		}
		return p
	}
	if faults, ok := errors.AsType[clients.Faults](err); ok {
		p := problem(http.StatusBadRequest, refusal.BadRequest, faults.Error())
		for _, fault := range faults {
			p.Errors = append(p.Errors, &huma.ErrorDetail{Message: fault.Cause, Location: "body." + fault.Setting})
		}
		return p
	}
	refused, ok := errors.AsType[*refusal.Error](err)
	if !ok {
		s.Site.Report(c, err)
		return problem(http.StatusInternalServerError, "server_error", "Sidekey could not finish. The cause is in the server's log.")
	}
	p := problem(web.StatusOf(refused), refused.Code, refused.Message)
	switch {
	case refused.Is(users.ErrUnknownPhone): // For a phone's own call, this is a failure to authenticate.
		p = problem(http.StatusNotFound, "not_found", refused.Message)
	case refused.Is(users.ErrDisabled):
		p = problem(http.StatusConflict, refused.Code, refused.Message)
	case p.Status == http.StatusUnauthorized:
		c.Response().Header().Set("WWW-Authenticate", `Bearer realm="sidekey admin"`)
	}
	web.SetRetryAfter(c, refused)
	if field := refusal.FieldOf(refused); field != "" {
		where := "body."
		if c.Request().Method == http.MethodGet {
			where = "query."
		}
		p.Errors = []*huma.ErrorDetail{{Message: refused.Message, Location: where + field}}
	}
	return p
}
