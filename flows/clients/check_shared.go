package clients

import (
	"slices"

	"github.com/sidekey-idp/sidekey/internal/uris"
)

// This file checks the settings that concern shared computers.

func (s Settings) checkShared() (f Faults) {
	switch {
	case !s.SharedRefresh:
	case s.Public():
		f.add("shared_refresh", "shared_refresh would leave a public client's refresh token on a shared computer; give it a secret or jwks")
	case !s.May(GrantRefresh):
		f = Faults{{Setting: "shared_refresh", Given: "grants", Cause: "shared_refresh needs the grant refresh_token; add that to grants, or remove it"}}
	}
	return slices.Concat(f, s.checkGate(), s.checkFrontchannel(), s.Lifetimes.Check())
}

func (s Settings) checkGate() (f Faults) {
	for i, text := range s.Gate {
		switch {
		case uris.Origin(text) == "":
			f.add(entry("gate", i), "a gate origin is a scheme, a host in ASCII and perhaps a port, with no path; write it like https://app.example.com")
		case slices.Contains(s.Gate[:i], text):
			f.add(entry("gate", i), "gate lists %s twice; keep one", text)
		}
	}
	return f
}

// CheckApartFrom returns a mistake for each gate origin that is the issuer's.
func (s Settings) CheckApartFrom(issuer string) (f Faults) {
	for i, origin := range s.Gate {
		if origin != "" && origin == uris.Origin(OriginOf(issuer)) {
			f.add(entry("gate", i), "that gate origin is Sidekey's own; give the app a host name of its own")
		}
	}
	return f
}

// checkFrontchannel follows Front-Channel Logout 1.0, section 2.
func (s Settings) checkFrontchannel() (f Faults) {
	const setting = "frontchannel_logout_uri"
	origin := uris.Origin(OriginOf(s.FrontchannelLogoutURI))
	switch uri := s.FrontchannelLogoutURI; {
	case uri == "":
	case uris.Fault(uri) != "":
		f.add(setting, "%s %s", setting, uris.Fault(uri))
	case origin == "":
		f.add(setting, `%s is no web address; start it with "https://"`, setting)
	case !slices.ContainsFunc(s.RedirectURIs, func(redirect string) bool { return uris.Origin(OriginOf(redirect)) == origin }):
		f = Faults{{Setting: setting, Given: "redirect_uris", Cause: setting + " must have the scheme, host and port of one of the redirect_uris"}}
	}
	return f
}

// CheckPlaces returns the mistakes in a client's places, given the names that the config has. Nil admits
// every address, but a list that is empty may have been meant to admit none.
func (s Settings) CheckPlaces(known []string) (f Faults) {
	if s.Places != nil && len(s.Places) == 0 {
		f.add("places", "places is empty; list a place, or remove it to let sign-ins begin anywhere")
	}
	for i, name := range s.Places {
		if !slices.Contains(known, name) {
			f.addUnknown(entry("places", i), "place", name, known, "give its name and networks under places, at the top level")
		}
	}
	return f
}
