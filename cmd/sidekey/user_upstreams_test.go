package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestUnlinkEndsALapse(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "config.yaml")
	idptest.Check(t, os.WriteFile(file, []byte("issuer: https://id.example.com\ndata_dir: "+dir), 0o600))
	st, err := store.Open(t.Context(), store.Options{Dir: dir})
	idptest.Check(t, err)
	idptest.Check(t, st.AddFederatedUser(t.Context(),
		store.User{ID: "1", Name: "bob", Groups: []string{"admins", "staff"}, Lapsed: "corp"},
		store.Identity{UpstreamID: "corp", Subject: "b", UserID: "1", Groups: []string{"staff"}, Lapse: "gone"}))
	idptest.Check(t, st.Close())

	for _, step := range [][2]string{
		{"user list", `bob .* admins, staff +corp \(gone\) +0 +lapsed`},
		{"user list --json", `"lapse": "gone"`},
		{"user unlink bob other", `not tied to the upstream "other"`},
		{"user unlink bob corp", `Untied "bob" from corp`},
		{"user list", `bob .* admins +- +0 +enabled`},
		{"audit", `upstream_unlinked .*corp`},
	} {
		var out strings.Builder
		cmd := rootCommand()
		cmd.SetArgs(append(strings.Fields(step[0]), "--config", file))
		cmd.SetOut(&out)
		cmd.SetErr(&out)
		if err := cmd.ExecuteContext(t.Context()); err != nil {
			out.WriteString(err.Error())
		}
		if !regexp.MustCompile(step[1]).MatchString(out.String()) {
			t.Errorf("%s printed %s, want %s", step[0], &out, step[1])
		}
	}
}
