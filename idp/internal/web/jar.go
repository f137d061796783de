package web

import (
	"net/http"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
)

// A Jar reads and writes Sidekey's cookies on one host. Its methods take names without the Prefix.
type Jar struct {
	Prefix, Path string
	Secure       bool
}

// Get returns "" for a name that comes twice, as one of the two was planted.
func (j Jar) Get(r *http.Request, name string) string {
	if found := r.CookiesNamed(j.Prefix + name); len(found) == 1 {
		return found[0].Value
	}
	return ""
}

// Set deletes the cookie if value is empty. With no life, it lasts until the browser closes.
func (j Jar) Set(c echo.Context, name, value string, life time.Duration) {
	cookie := &http.Cookie{ //nolint:gosec // Secure is off only for an http issuer on loopback, or a gate origin listed with http.
		Name: j.Prefix + name, Value: value, Path: j.Path, MaxAge: int(life.Seconds()),
		Secure: j.Secure, HttpOnly: true, SameSite: http.SameSiteLaxMode,
	}
	if value == "" {
		cookie.MaxAge = -1
	}
	c.SetCookie(cookie)
}

// Beginning returns the names and values of the cookies whose names begin with start.
// Browsers send the oldest first (RFC 6265, section 5.4).
func (j Jar) Beginning(r *http.Request, start string) (names, values []string) {
	for _, cookie := range r.Cookies() {
		if name, ok := strings.CutPrefix(cookie.Name, j.Prefix); ok && strings.HasPrefix(name, start) {
			names, values = append(names, name), append(values, cookie.Value)
		}
	}
	return names, values
}
