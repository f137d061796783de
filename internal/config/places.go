package config

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/places"
	"github.com/sidekey-idp/sidekey/flows/refusal"
)

const maxPlaceName = 100

// Place is a name for some networks.
type Place struct {
	// Name is what the phone shows, and what a client's Places lists.
	Name string `yaml:"name"`
	// Networks lists addresses and CIDR ranges, as Sidekey sees them.
	Networks []string `yaml:"networks"`
	// Shared keeps every computer there from becoming a user's own.
	Shared bool `yaml:"shared"`
}

// placeList leaves out the networks that do not parse, which Resolve reports.
func placeList(c Config) (list places.List) {
	for _, p := range c.Places {
		list = append(list, places.Place{Name: places.Name(p.Name), Networks: parseRanges(p.Networks), Shared: p.Shared})
	}
	return list
}

// claimedNetwork is a network of the place with that index.
type claimedNetwork struct {
	netip.Prefix
	by int
}

func (r resolver) places(list []Place) {
	var claimed []claimedNetwork
	names := map[string]bool{}
	for i, entry := range list {
		p := place("places").at(i)
		r.subjects[p] = fmt.Sprintf("place %.60q", entry.Name)
		name := places.Name(entry.Name)
		switch {
		case name == "":
			r.subjects[p] = fmt.Sprintf("place number %d", i+1)
			r.addf(p.at("name"), `name is missing; add what users call it, such as "name: Central Library"`)
		case name != strings.TrimSpace(name) || refusal.CheckText("name", name, maxPlaceName) != nil:
			r.addf(p.at("name"), "name must be one line of at most %d characters, with no spaces around it", maxPlaceName)
		case names[strings.ToLower(name)]:
			r.addf(p.at("name"), "an earlier place has the same name; list all of its networks in one entry")
		}
		names[strings.ToLower(name)] = true
		if len(entry.Networks) == 0 {
			r.addf(p.at("networks"), "networks is missing or empty; list the place's addresses, such as [203.0.113.0/24]")
		}
		for j, text := range entry.Networks {
			network, ok := parseRange(text)
			if cause := networkFault(network, ok, i, claimed, list); cause != "" {
				r.addf(p.at("networks").at(j), "network %.60q %s", text, cause)
			} else {
				claimed = append(claimed, claimedNetwork{network, i})
			}
		}
	}
}

// networkFault returns "" for a network that the place with that index may have, or else the end of a sentence.
func networkFault(network netip.Prefix, parsed bool, index int, claimed []claimedNetwork, list []Place) string {
	switch {
	case !parsed:
		return "is no IP address or range; write it like 203.0.113.7, 203.0.113.0/24 or 2001:db8::/48"
	case network.Bits() == 0:
		return "is the whole internet, so the phone would name this place for an attacker's computer too; list the place's own addresses"
	case network.Addr().Is4In6():
		return "is IPv4 in the form of IPv6, which matches no caller; write it like 203.0.113.0/24"
	}
	for _, other := range claimed {
		if other.by != index && other.Overlaps(network) {
			return fmt.Sprintf("overlaps %s of place %.60q; an address can be in only one place", other.Prefix, list[other.by].Name)
		}
	}
	return ""
}
