package oidc

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/signin"
)

// errorCopy keeps the body of a reply that is an error. The library writes some of those by itself.
type errorCopy struct {
	http.ResponseWriter
	reply *echo.Response
	body  []byte
}

func (w *errorCopy) Write(p []byte) (int, error) {
	if w.reply.Status >= http.StatusBadRequest {
		w.body = append(w.body, p...)
	}
	return w.ResponseWriter.Write(p)
}

// Unwrap lets http.ResponseController reach the connection.
func (w *errorCopy) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// logRefusal returns the function to call once a call is answered. That logs the call if it was
// refused, as the library does, and adds what the library does not know.
func (s *Server) logRefusal(c echo.Context) func() {
	copied := &errorCopy{ResponseWriter: c.Response().Writer, reply: c.Response()}
	c.Response().Writer = copied
	return func() {
		var reply struct {
			Error string `json:"error"`
			Cause string `json:"error_description"`
		}
		if c.Response().Status >= http.StatusInternalServerError || len(copied.body) == 0 || json.Unmarshal(copied.body, &reply) != nil ||
			reply.Error == signin.ErrPending.Code {
			return
		}
		skipped, admitted := s.refusals.Admit(s.Site.Now())
		if !admitted {
			return
		}
		r := c.Request()
		s.Site.Log().WarnContext(r.Context(), "request error", "endpoint", c.Path(), "client", s.claimedClient(r), "address", s.Site.AddressText(r),
			slog.Group("oidc_error", "description", reply.Cause, "type", reply.Error), "status_code", c.Response().Status, skipped)
	}
}

// claimedClient returns the id of the client that a call says it is from, which nothing has checked. Any other
// text may be a secret in the wrong field, and gives "unknown".
func (s *Server) claimedClient(r *http.Request) string {
	basic, _, _ := r.BasicAuth()
	unescaped, _ := url.QueryUnescape(basic)
	_, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	token := cmp.Or(r.Form.Get("client_assertion"), r.Form.Get("access_token"), bearer)
	for _, id := range []string{basic, unescaped, r.Form.Get("client_id"), clientInToken(token)} {
		if client, _ := s.Clients.Find(r.Context(), id); client != nil {
			return id
		}
	}
	return "unknown"
}

// clientInToken returns the client that an access token or an assertion names, or "".
func clientInToken(token string) string {
	_, rest, _ := strings.Cut(token, ".")
	payload, _, _ := strings.Cut(rest, ".")
	text, _ := base64.RawURLEncoding.DecodeString(payload)
	var claims struct {
		ClientID string `json:"client_id"`
		Issuer   string `json:"iss"`
	}
	_ = json.Unmarshal(text, &claims) // What does not parse names nobody.
	return cmp.Or(claims.ClientID, claims.Issuer)
}
