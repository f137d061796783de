package gate

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/internal/uris"
)

// This file reads what a proxy says of a browser's request.

// A mistake is a call that no proxy which is set up well would make. Nobody is admitted by it.
type mistake struct {
	status int
	cause  string
}

func (m mistake) Error() string { return m.cause }

func badHeader(format string, args ...any) mistake {
	return mistake{http.StatusBadRequest, fmt.Sprintf(format, args...)}
}

// withCause answers errors in plain text. The reply is shown at the app's address, where Sidekey's style sheet is not.
func (h *Handler) withCause(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		err := next(c)
		if err == nil || c.Response().Committed {
			return err
		}
		m, ok := errors.AsType[mistake](err)
		if !ok {
			h.Site.Report(c, err)
			return c.String(http.StatusInternalServerError, "Sidekey could not finish. Try again in a moment. The cause is in its log.\n")
		}
		h.mistakes.Do(func() {
			h.Site.Log().WarnContext(c.Request().Context(), "the gate refused a call", "from", c.Request().RemoteAddr, "cause", m.cause)
		})
		return c.String(m.status, "Sidekey's gate refused this request: "+m.cause+".\n")
	}
}

// schemes maps X-Forwarded-Proto, in which Traefik names a WebSocket's own schemes.
var schemes = map[string]string{"https": "https", "wss": "https", "http": "http", "ws": "http"}

// read returns the page that a trusted proxy asks about, and its client.
func (h *Handler) read(r *http.Request) (t target, client *clients.Client, err error) {
	if !h.Site.FromProxy(r) {
		return t, nil, mistake{http.StatusForbidden, "the call comes from " + r.RemoteAddr + ", which is not in trusted_proxies"}
	}
	var values [3]string
	for i, name := range [...]string{"X-Forwarded-Proto", "X-Forwarded-Host", "X-Forwarded-Uri"} {
		switch found := r.Header[name]; {
		case len(found) == 0 || found[0] == "":
			return t, nil, badHeader("the header %s is missing; have the proxy set it", name)
		case len(found) > 1:
			return t, nil, badHeader("the header %s came more than once; have the proxy replace it", name)
		default:
			values[i] = found[0]
		}
	}
	scheme := schemes[strings.ToLower(values[0])]
	t = target{uris.Origin(scheme + "://" + values[1]), escape(values[2], isUnsafeInURL)}
	switch {
	case scheme == "":
		return t, nil, badHeader("X-Forwarded-Proto is %.20q, and must be https or http", values[0])
	case t.origin == "":
		return t, nil, badHeader("X-Forwarded-Host is %.100q, and must be one host name, perhaps with a port", values[1])
	case t.uri[0] != '/':
		return t, nil, badHeader("X-Forwarded-Uri must be the request's path and query, which begin with a slash")
	}
	if client, err = h.Clients.Gated(r.Context(), t.origin); client == nil && err == nil {
		err = mistake{http.StatusForbidden, "no client lists the origin " + t.origin + " under gate"}
	}
	return t, client, err
}

// isNavigation reports whether a person would see the reply. A script cannot sign in, so it must not be
// redirected. A proxy that passes on neither header leaves no way to tell, and would otherwise let nobody sign in.
func isNavigation(r *http.Request) bool {
	mode, accept := r.Header.Get("Sec-Fetch-Mode"), r.Header.Get("Accept")
	switch {
	case strings.EqualFold(r.Header.Get("X-Requested-With"), "XMLHttpRequest"), r.Header.Get("Sec-Websocket-Key") != "":
		return false
	case mode != "":
		return mode == "navigate"
	}
	return accept == "" || strings.Contains(accept, "text/html")
}

func isUnsafeInURL(b byte) bool { return b <= ' ' || b > '~' }

// escape percent-encodes the bytes that are unsafe.
func escape(text string, unsafe func(byte) bool) string {
	var out strings.Builder
	for i := range len(text) {
		if b := text[i]; unsafe(b) {
			fmt.Fprintf(&out, "%%%02X", b)
		} else {
			out.WriteByte(b)
		}
	}
	return out.String()
}
