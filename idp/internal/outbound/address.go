package outbound

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"syscall"
	"time"
)

const connectTimeout = 10 * time.Second

// globalIPv6 leaves out every local range, and IPv4 in its mapped, compatible and NAT64 forms.
var globalIPv6 = netip.MustParsePrefix("2000::/3")

var special = []netip.Prefix{
	netip.MustParsePrefix("0.0.0.0/8"),       // this network
	netip.MustParsePrefix("100.64.0.0/10"),   // carrier-grade NAT
	netip.MustParsePrefix("192.0.0.0/24"),    // protocol assignments
	netip.MustParsePrefix("192.0.2.0/24"),    // documentation
	netip.MustParsePrefix("192.88.99.0/24"),  // 6to4 relays
	netip.MustParsePrefix("198.18.0.0/15"),   // benchmarking
	netip.MustParsePrefix("198.51.100.0/24"), // documentation
	netip.MustParsePrefix("203.0.113.0/24"),  // documentation
	netip.MustParsePrefix("240.0.0.0/4"),     // reserved
	netip.MustParsePrefix("2001::/23"),       // protocol assignments, with Teredo's embedded IPv4
	netip.MustParsePrefix("2001:db8::/32"),   // documentation
	netip.MustParsePrefix("2002::/16"),       // 6to4's embedded IPv4
	netip.MustParsePrefix("3fff::/20"),       // documentation
}

// isPublic reports whether a stranger may have Sidekey connect to the address.
func isPublic(addr netip.Addr) bool {
	return (addr.Is4() || globalIPv6.Contains(addr)) && addr.IsGlobalUnicast() && !addr.IsPrivate() &&
		!slices.ContainsFunc(special, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// onlyPublic sees each address after DNS and before connect, so a name that
// changes its answer gains nothing.
func onlyPublic(_, address string, _ syscall.RawConn) error {
	if to, err := netip.ParseAddrPort(address); err != nil || !isPublic(to.Addr()) {
		return ErrNotPublic
	}
	return nil
}

// newClient uses no proxy, which would hide the address from control. A nil control allows any.
func newClient(control func(network, address string, c syscall.RawConn) error) *http.Client {
	return &http.Client{
		CheckRedirect: noRedirect,
		Transport: &http.Transport{
			DialContext:            (&net.Dialer{Timeout: connectTimeout, Control: control}).DialContext,
			ForceAttemptHTTP2:      true,
			TLSHandshakeTimeout:    connectTimeout,
			MaxIdleConns:           32,
			IdleConnTimeout:        time.Minute,
			MaxResponseHeaderBytes: 16 << 10,
		},
	}
}
