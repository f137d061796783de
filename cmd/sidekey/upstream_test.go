package main

import (
	"encoding/json"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

var upstreamAlice = upstreamtest.User{Name: "alice", Email: "alice@example.com", Groups: []string{"staff"}}

func TestUpstreamTestLooksUpADirectory(t *testing.T) {
	slapd := upstreamtest.StartSlapd(t)
	slapd.Add(upstreamAlice)
	testscript.Run(t, testscript.Params{
		Files:               []string{"../../testdata/upstream.txtar"},
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			c := slapd.Config()
			env.Setenv("PASSWORD", c.BindPassword)
			corp := map[string]any{
				"id": "corp", "type": "ldap", "url": c.URL, "ca_file": c.CAFile, "base_dn": c.BaseDN, "bind_dn": c.BindDN, "bind_password_env": "PASSWORD",
			}
			narrow := maps.Clone(corp)
			narrow["id"], narrow["allowed_groups"] = "narrow", []string{"ops"}
			config, err := json.Marshal(map[string]any{"issuer": "https://id.example.com", "upstreams": []any{corp, narrow}})
			idptest.Check(t, err)
			return os.WriteFile(filepath.Join(env.WorkDir, "config.yaml"), config, 0o600)
		},
	})
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestUpstreamTestReadsAPastedCallback(t *testing.T) {
	gitHub := upstreamtest.StartGitHub(t)
	gitHub.Add(upstreamAlice)
	c, file := gitHub.Config(), filepath.Join(t.TempDir(), "config.yaml")
	idptest.Check(t, os.WriteFile(file, []byte("issuer: https://id.example.com\nupstreams: [{id: gh, type: github, base_url: '"+
		c.BaseURL+"', client_id: "+c.ClientID+", client_secret: "+c.ClientSecret+"}]"), 0o600))

	var stdout, stderr strings.Builder
	cmd := rootCommand()
	cmd.SetArgs([]string{"upstream", "test", "gh", "--config", file})
	cmd.SetOut(&stdout)
	cmd.SetErr(&stderr)
	cmd.SetIn(readerFunc(func(p []byte) (int, error) {
		address := regexp.MustCompile(`http://\S+`).FindString(stderr.String())
		return copy(p, upstreamtest.SignIn(idptest.NewBrowser(t), address, "alice").Location+"\r\n"), io.EOF
	}))
	idptest.Check(t, cmd.ExecuteContext(t.Context()))
	if !regexp.MustCompile(`(?s)email +alice@example.com.*groups +staff`).MatchString(stdout.String()) {
		t.Errorf("it printed %s", &stdout)
	}
}
