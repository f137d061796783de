// Package site says which origins may be given codes. It is pure, and not an API.
package site

import (
	"net"
	"net/netip"
	"net/url"
	"strconv"
	"strings"

	"golang.org/x/net/idna"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/internal/uris"
)

const maxOrigin = 300

// hostNames writes a name as browsers do. Its xn-- form shows a look-alike for what it is.
var hostNames = idna.New(idna.MapForLookup(), idna.StrictDomainName(false), idna.CheckHyphens(false), idna.BidiRule())

// Origin returns the origin of a URL as a browser writes it. It refuses plain http
// beyond loopback, where anyone on the path could stand in for the site.
func Origin(text string) (string, error) {
	u, err := url.Parse(strings.TrimSpace(text))
	if err != nil || len(text) > 2048 || u.User != nil || u.Hostname() == "" || u.Scheme != "https" && u.Scheme != "http" {
		return "", refusal.Invalid("site.origin_form", "A site is written as its origin, such as https://example.com.")
	}
	host := u.Hostname()
	if addr, err := netip.ParseAddr(host); err == nil && addr.Zone() == "" {
		host = addr.String()
	} else if host, err = hostNames.ToASCII(host); err != nil || host == "" || len(host) > maxOrigin || strings.Trim(host, "abcdefghijklmnopqrstuvwxyz0123456789.-_") != "" {
		return "", refusal.Invalid("site.host", "That site's host name is not valid.")
	}
	if u.Scheme == "http" && !uris.IsLoopback(host) {
		return "", refusal.Invalid("site.https_only", "Codes go only to sites that use https.")
	}
	standard := map[string]uint64{"https": 443, "http": 80}[u.Scheme]
	port := standard
	if u.Port() != "" {
		if port, err = strconv.ParseUint(u.Port(), 10, 16); err != nil {
			return "", refusal.Invalid("site.port", "That site's port is not valid.")
		}
	}
	address := net.JoinHostPort(host, strconv.FormatUint(port, 10))
	return u.Scheme + "://" + strings.TrimSuffix(address, ":"+strconv.FormatUint(standard, 10)), nil
}
