package interop

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/mailtest"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

// schemathesis makes calls from the OpenAPI document, valid and not. Replies must also be as that document says.
func TestSchemathesisFindsNoServerError(t *testing.T) {
	program, err := exec.LookPath("schemathesis")
	skiptest.Needs(t, err == nil, "schemathesis: pip install schemathesis")
	t.Parallel()
	s := idptest.Start(t, mailtest.Start(t, mailtest.Options{}).Use, func(c *idp.Config) { c.Admin.Groups = []string{"admins"} })
	// The second run aims every route at things that exist. Alice is the last admin, so that she stays.
	s.NewPhone(t, "alice", "admins")
	idptest.Check(t, s.SaveClient(t, clients.Settings{ID: "shop", SecretHash: clients.HashSecret("x"), Grants: []string{"client_credentials"}}))
	for name, config := range map[string]string{"any": "", "known": "[parameters]\n\"path.user\" = \"alice\"\n\"path.client\" = \"shop\"\nIf-Match = \"*\"\n"} {
		_, key, err := s.Admin(t).NewKey(t.Context(), "the-key-for-"+name, roles.Admin, 0)
		idptest.Check(t, err)
		dir := t.TempDir()
		idptest.Check(t, os.WriteFile(filepath.Join(dir, "schemathesis.toml"), []byte(config), 0o600))
		cmd := exec.CommandContext(t.Context(), program, "run", s.Issuer+"/admin/api/openapi.json", "--header", "Authorization: Bearer "+key,
			"--checks", "not_a_server_error,response_schema_conformance", "--phases", "coverage,fuzzing", "--max-examples", "25", "--seed", "1",
			"--no-color", "--suppress-health-check", "all")
		if config != "" {
			cmd.Args = append(cmd.Args, "--exclude-operation-id", "remove-client")
		}
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		if _, summary, _ := strings.Cut(string(out), "SUMMARY"); err != nil || !strings.Contains(summary, "passed") {
			t.Fatalf("%s: %v\n%s", name, err, out)
		} else {
			t.Log(summary)
		}
	}
}
