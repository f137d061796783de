package gate

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
)

// identity holds the headers by which an app learns who its user is.
var identity = map[string]func(grants.Grant) string{
	"Remote-User":    func(g grants.Grant) string { return g.User.Name },
	"Remote-Subject": func(g grants.Grant) string { return g.User.ID },
	// An address that nobody has verified is left out, since no header could say so.
	"Remote-Email":        func(g grants.Grant) string { return g.User.Email },
	"Remote-Name":         func(g grants.Grant) string { return cmp.Or(g.User.DisplayName, g.User.Name) },
	"Remote-Groups":       groupList,
	"Remote-Trust-Level":  func(g grants.Grant) string { return strconv.Itoa(int(g.Terms.Level)) },
	"Remote-Own-Computer": func(g grants.Grant) string { return strconv.FormatBool(g.Terms.OwnComputer) },
}

// groupList encodes the commas in a name, or one group would be read as two.
func groupList(g grants.Grant) string {
	names := make([]string, len(g.User.Groups))
	for i, name := range g.User.Groups {
		names[i] = escape(name, func(b byte) bool { return b == ',' || b == '%' })
	}
	return strings.Join(names, ",")
}

// admit sends even the headers that are empty. Without one, some proxies keep the browser's own.
// No value has a control character, which package users refuses.
func admit(c echo.Context, client *clients.Client, g grants.Grant) error {
	g.User = client.Sees(g.User)
	for name, value := range identity {
		c.Response().Header()[name] = []string{value(g)}
	}
	return c.NoContent(http.StatusOK)
}

// strayHeader returns a header of the request that looks like one of identity, and is not. nginx replaces
// those that the recipe names, but cannot remove others by their prefix.
func strayHeader(r *http.Request) string {
	for name := range r.Header {
		if identity[name] == nil && (strings.HasPrefix(name, "Remote-") || strings.HasPrefix(name, "Remote_")) {
			return name[:min(len(name), 100)]
		}
	}
	return ""
}
