package upstream

import (
	"maps"
	"slices"
	"testing"

	"github.com/sidekey-idp/sidekey/internal/config"
)

func TestKnownIssuersAreRecognised(t *testing.T) {
	const tenant = "11111111-2222-3333-4444-555555555555"
	for issuer, want := range map[string]string{
		"https://login.microsoftonline.com/" + tenant + "/v2.0":     "entra",
		"https://login.microsoftonline.us/" + tenant + "/v2.0":      "entra",
		"https://sts.windows.net/" + tenant + "/":                   "entra",
		"https://" + tenant + ".ciamlogin.com/" + tenant + "/v2.0":  "entra",
		"https://accounts.google.com":                               "google",
		"https://sso.example.com/auth/realms/staff":                 "keycloak",
		"https://fs.example.com/adfs":                               "adfs",
		"https://accounts.google.com.example.com":                   "generic",
		"https://login.microsoftonline.com.example.com/tenant/v2.0": "generic",
	} {
		if got := dialectOf(config.Upstream{Issuer: issuer}, nil); got != want {
			t.Errorf("%s is taken for %s, want %s", issuer, got, want)
		}
	}
	if names := slices.Sorted(maps.Keys(dialects)); !slices.Equal(names, slices.Sorted(slices.Values(config.Providers))) {
		t.Errorf("the dialects are %q, but the config takes %q", names, config.Providers)
	}
}
