package web

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// Address returns the caller's address. What a header says counts only as far as trusted
// proxies wrote it. If they wrote no address, the result is invalid, and so on nobody's network.
func (s *Site) Address(r *http.Request) netip.Addr { return s.addressBy(r, s.addressHeader) }

// ForwardedFor is Address by X-Forwarded-For alone, for an app's proxy. That need not be the proxy which
// address_header describes, and it passes the browser's other headers on.
func (s *Site) ForwardedFor(r *http.Request) netip.Addr { return s.addressBy(r, "X-Forwarded-For") }

func (s *Site) addressBy(r *http.Request, header string) netip.Addr {
	text, hops := r.RemoteAddr, []string(nil)
	addr := parseAddress(text)
	if s.isProxy(addr) {
		hops = s.hops(r, header)
	}
	// Each proxy appends its own caller, so the first from the right that is no proxy is ours.
	for i := len(hops) - 1; i >= 0 && s.isProxy(addr); i-- {
		text, addr = hops[i], parseAddress(hops[i])
	}
	if !addr.IsValid() {
		s.unreadable.Do(func() {
			s.log.WarnContext(r.Context(), "a caller's address cannot be read; have the proxy put it in X-Forwarded-For, or in address_header",
				"from", r.RemoteAddr, "got", text[:min(len(text), 100)])
		})
	}
	return addr
}

// AddressText is Address as screens and the audit trail show it.
func (s *Site) AddressText(r *http.Request) string { return calls.AddressText(s.Address(r)) }

// FromProxy reports whether the call itself comes from a trusted proxy.
func (s *Site) FromProxy(r *http.Request) bool { return s.isProxy(parseAddress(r.RemoteAddr)) }

func (s *Site) isProxy(addr netip.Addr) bool {
	return slices.ContainsFunc(s.proxies, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// hops returns the callers that proxies have noted, the nearest last. It reads one
// header alone, since a proxy passes on from the caller those that it does not write itself.
// A request with no sign of forwarding comes from the proxy's own machine, and has none.
func (s *Site) hops(r *http.Request, name string) []string {
	has := func(name string) bool { return len(r.Header.Values(name)) > 0 }
	if i := slices.IndexFunc(config.AddressHeaders, has); name == "" && i >= 0 {
		name = config.AddressHeaders[i]
	}
	tlsEnded := s.secure && r.TLS == nil
	if name == "" && !tlsEnded && !slices.ContainsFunc([]string{"X-Forwarded-Proto", "X-Forwarded-Host", "Via"}, has) {
		return nil
	}
	hops := strings.Split(strings.Join(r.Header.Values(name), ","), ",")
	if strings.EqualFold(name, "Forwarded") {
		for i, element := range hops {
			hops[i] = forParameter(element)
		}
	}
	return hops
}

// forParameter returns the "for" of one element of a Forwarded header (RFC 7239), or "". A proxy
// may quote the caller's Host there, so an element with a second "for" or an open quote has none.
func forParameter(element string) string {
	var found []string
	for pair := range strings.SplitSeq(element, ";") {
		name, value, _ := strings.Cut(strings.TrimSpace(pair), "=")
		if strings.Count(pair, `"`)%2 != 0 {
			return ""
		}
		if strings.EqualFold(name, "for") {
			found = append(found, value)
		}
	}
	if len(found) != 1 {
		return ""
	}
	return found[0]
}

// parseAddress reads an address with or without quotes, brackets, a zone and a port.
func parseAddress(text string) netip.Addr {
	text = strings.Trim(text, " \t\"")
	if inner, bracketed := strings.CutPrefix(text, "["); bracketed {
		text, _, _ = strings.Cut(inner, "]")
	}
	addr, err := netip.ParseAddr(text)
	if port := strings.LastIndexByte(text, ':'); err != nil && port > 0 {
		addr, _ = netip.ParseAddr(text[:port])
	}
	return addr.Unmap().WithZone("")
}
