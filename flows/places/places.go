// Package places knows the networks that an admin has named. It is pure, and not an API.
package places

import (
	"net/netip"
	"slices"

	"golang.org/x/text/unicode/norm"
)

// Place is a named set of networks.
type Place struct {
	Name     string
	Networks []netip.Prefix
	// Shared means that no computer there becomes a user's own.
	Shared bool
}

// Name returns a place's name in the form in which names are compared, since systems encode accents differently.
func Name(typed string) string { return norm.NFC.String(typed) }

// List is all the places. No address is in two of them.
type List []Place

// Of returns the place of an address, or the zero Place if it is in none. A text that is no address is in none.
func (l List) Of(address string) Place {
	if len(l) == 0 {
		return Place{}
	}
	addr, _ := netip.ParseAddr(address) // No network contains the invalid address that an error leaves.
	for _, place := range l {
		if slices.ContainsFunc(place.Networks, func(network netip.Prefix) bool { return network.Contains(addr) }) {
			return place
		}
	}
	return Place{}
}

// Names returns the names of the places, in order.
func (l List) Names() []string {
	names := make([]string, len(l))
	for i, place := range l {
		names[i] = place.Name
	}
	return names
}
