package config

import (
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"
)

// Each ends on line 7, so a line added to the upstream is line 8.
const (
	upstreamStart = issuerLine + "upstreams:\n  - id: corp\n    name: Corp\n"
	oidcEntry     = upstreamStart + "    type: oidc\n    issuer: https://login.example.com/\n    client_id: sidekey\n"
	gitHubEntry   = upstreamStart + "    type: github\n    client_id: sidekey\n    client_secret: hunter2\n"
	ldapEntry     = upstreamStart + "    type: ldap\n    url: ldaps://ldap.example.com\n    base_dn: dc=example,dc=com\n"
)

func TestAnUpstreamGetsItsDefaultsAndSecrets(t *testing.T) {
	t.Chdir(t.TempDir())
	write(t, "secret", "hunter2\r\n")
	c := mustLoad(t, oidcEntry+"    client_secret_file: secret\n    group_map: {Domain Users: staff}\n")
	u := c.Upstreams[0]
	if u.ClientSecret != "hunter2" || u.Issuer != "https://login.example.com/" || u.GroupMap["Domain Users"] != "staff" ||
		u.Recheck != time.Hour || u.Grace != day || u.SignInEvery != 7*day || !*u.SignInPage {
		t.Errorf("got %+v", u)
	}
	if again, err := c.Resolve(); err != nil || !reflect.DeepEqual(again.Upstreams, c.Upstreams) {
		t.Errorf("resolving again gave %+v, %v", again.Upstreams, err)
	}
	if u := mustLoad(t, oidcEntry+"    auth_params: {prompt: '', max_age: 60}").Upstreams[0]; !maps.Equal(u.AuthParams, map[string]string{"max_age": "60", "prompt": ""}) {
		t.Errorf("got %+v", u.AuthParams)
	}
	t.Setenv("BIND", "hunter3")
	if u := mustLoad(t, ldapEntry+"    bind_dn: cn=sidekey\n    bind_password_env: BIND\n").Upstreams[0]; u.BindPassword != "hunter3" {
		t.Errorf("got %+v", u)
	}
	for line, want := range map[string]string{"": "https://api.github.com", "    base_url: https://git.example.com/": "https://git.example.com/api/v3"} {
		if got := mustLoad(t, gitHubEntry+line).Upstreams[0].APIURL; got != want {
			t.Errorf("the API is at %s, want %s", got, want)
		}
	}
	if !*mustLoad(t, wiki).Clients[0].UpstreamSignIn {
		t.Error("a client hides upstream sign-in by default")
	}
}

func TestAMistakeInAnUpstreamIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	for text, want := range map[string]string{
		upstreamStart:                                                `:3: upstream "corp": type must be`,
		oidcEntry + "  - {id: corp, type: ldap}":                     "same id",
		oidcEntry + "    base_dn: dc=com":                            `:8: upstream "corp": base_dn is for the type ldap`,
		oidcEntry + "    allowed_domains: ['@a.example']":            "is no domain",
		oidcEntry + "    allowed_groups: []":                         "allowed_groups is empty",
		oidcEntry + "    group_map: [a]":                             "group_map must hold",
		oidcEntry + "    group_map: {a: b, a: c}":                    "already set",
		oidcEntry + "    ca_file: config.yaml":                       "holds no certificate",
		oidcEntry + "    claims: {username: upn}":                    "preferred_username",
		oidcEntry + "    group_map: {a: b}\n    allowed_groups: [a]": `:9: upstream "corp": group_map gives nobody`,
		oidcEntry + "    provider: azure":                            `:8: upstream "corp": provider must be one of entra`,
		oidcEntry + "    auth_params: {state: x}":                    `:8: upstream "corp": Sidekey relies on its own state`,
		oidcEntry + "    auth_params: {scope: x}":                    "under scopes",
		oidcEntry + "    auth_params: {prompt: none}":                "nobody could type",
		oidcEntry + "    auth_params: {hd=example.com: x}":           "no parameter's name",
		oidcEntry + "    auth_params: {hd: }":                        "has no value",
		oidcEntry + "    group_map: {a: ''}":                         "is empty",
		ldapEntry + "    userinfo: false":                            "userinfo is for the type oidc",
		gitHubEntry + "    client_secret_env: X":                     "keep one",
		gitHubEntry + "    base_url: http://a.example":               "https://",
		ldapEntry + "    bind_dn: cn=sidekey":                        "needs bind_password",
		ldapEntry + "    start_tls: true":                            "remove start_tls",
		ldapEntry + "    filter: (uid=%s)":                           "{name}",
		ldapEntry + "    filter: (uid~={name})":                      "plain",
		ldapEntry + "    group_filter: (member={dn}":                 "group_filter must be",
		strings.Replace(ldapEntry, "ldaps:", "ldap:", 1):             "unencrypted",
		strings.Replace(ldapEntry, "//ldap", "//a:hunter2@ldap", 1):  "server alone",
	} {
		if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s\ngot %v, want %s", text, err, want)
		}
	}
}
