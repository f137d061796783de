package clients

import (
	"strings"

	"github.com/sidekey-idp/sidekey/internal/uris"
)

// This file holds the protections that a client can be held to, singly or by a profile.

// ProfileFAPI2 is the value of Settings.Profile for the FAPI 2.0 Security Profile.
const ProfileFAPI2 = "fapi2"

// FAPI reports whether the client is held to the FAPI 2.0 Security Profile.
func (s Settings) FAPI() bool { return s.Profile == ProfileFAPI2 }

// NeedsPAR reports whether the client must push its authorization requests (RFC 9126).
func (s Settings) NeedsPAR() bool { return s.RequirePAR || s.FAPI() }

// NeedsDPoP reports whether the client gets tokens only with a proof of its key (RFC 9449).
func (s Settings) NeedsDPoP() bool { return s.RequireDPoP || s.FAPI() }

// Rotates reports whether each refresh replaces the refresh token. FAPI 2.0 forbids that (section 5.3.2.1).
func (s Settings) Rotates() bool { return !s.KeepRefreshToken && !s.FAPI() }

func (s Settings) checkProtections() (f Faults) {
	switch {
	case !s.KeepRefreshToken:
	case s.Public():
		f.add("keep_refresh_token", "keep_refresh_token would leave nothing to show that a public client's token was stolen; give it a secret or jwks")
	case !s.May(GrantRefresh):
		f = Faults{{Setting: "keep_refresh_token", Given: "grants", Cause: "keep_refresh_token needs the grant refresh_token; add that to grants, or remove it"}}
	}
	if s.RequireSignedRequests && !s.HasKeys() {
		f = append(f, Fault{Setting: "require_signed_requests", Given: "jwks", Cause: "require_signed_requests needs the client's public keys; give it jwks or jwks_uri"})
	}
	if s.FAPI() {
		return append(f, s.checkFAPI()...)
	} else if s.Profile != "" {
		f.add("profile", "unknown profile %.40q; the only one is %s", s.Profile, ProfileFAPI2)
	}
	return f
}

// checkFAPI follows sections 5.3.2 and 5.4 of the profile.
func (s Settings) checkFAPI() (f Faults) {
	switch {
	case !s.HasKeys():
		f = Faults{{Setting: "profile", Given: "jwks", Cause: "a fapi2 client authenticates by private_key_jwt; give it jwks or jwks_uri, and no secret"}}
	case s.SecretHash != "":
		f.add("profile", "a fapi2 client authenticates by private_key_jwt alone; remove its secret")
	}
	if s.IDTokenAlg == "RS256" {
		f.add("id_token_alg", "fapi2 does not allow RS256; make id_token_alg ES256")
	}
	for i, grant := range s.Grants {
		if grant == GrantDevice || grant == GrantCIBA {
			f.add(entry("grants", i), "fapi2 signs users in by a pushed request alone; remove %s, or give it a client of its own", grant)
		}
	}
	for i, uri := range s.RedirectURIs {
		if strings.HasPrefix(strings.ToLower(uri), "http:") && !uris.IsSecure(uri) {
			f.add(entry("redirect_uris", i), `fapi2 allows http only on localhost; start the redirect URI with "https://"`)
		}
	}
	return f
}
