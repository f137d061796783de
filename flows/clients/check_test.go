package clients_test

import (
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/clients"
)

func TestCheckNamesEachSettingAtFault(t *testing.T) {
	good := clients.Settings{ID: "wiki", RedirectURIs: []string{"https://wiki.example.com/callback"}}
	if faults := good.WithDefaults().Check(); len(faults) > 0 {
		t.Fatalf("a plain client has the faults %v", faults)
	}
	for want, change := range map[string]func(*clients.Settings){
		"id":                    func(s *clients.Settings) { s.ID = "my wiki" },
		"name":                  func(s *clients.Settings) { s.Name = "two\nlines" },
		"secret_hash":           func(s *clients.Settings) { s.SecretHash = clients.HashSecret("") },
		"jwks":                  func(s *clients.Settings) { s.JWKS = `{"keys": []}` },
		"redirect_uris":         func(s *clients.Settings) { s.RedirectURIs = nil },
		"redirect_uris.1":       func(s *clients.Settings) { s.RedirectURIs = append(s.RedirectURIs[:1:1], "javascript:alert(1)") },
		"grants.0":              func(s *clients.Settings) { s.Grants = []string{clients.GrantClientCredentials} },
		"min_trust":             func(s *clients.Settings) { s.MinTrust = 4 },
		"allowed_groups":        func(s *clients.Settings) { s.AllowedGroups = []string{} },
		"scopes.0 scopes.1":     func(s *clients.Settings) { s.Scopes = []string{"a b", ""} },
		"introspect":            func(s *clients.Settings) { s.Introspect = true },
		"ciba_notification_uri": func(s *clients.Settings) { s.CIBANotificationURI = "https://wiki.example.com/ping" },
	} {
		s := good
		change(&s)
		var named []string
		for _, fault := range s.WithDefaults().Check() {
			named = append(named, fault.Setting)
		}
		if got := strings.Join(named, " "); got != want {
			t.Errorf("the faults are in %q, want %q", got, want)
		}
	}
}
