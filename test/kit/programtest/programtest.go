// Package programtest builds the sidekey program for tests. It is not an API.
package programtest

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

// sourcesFormat makes "go list" print the directory of each package in this module, one to a line.
const sourcesFormat = `{{if and .Module .Module.Main}}{{.Dir}}{{end}}`

// Build puts the program in dir, unless it is there and up to date, and returns its path.
// It leaves the test out under -short. A change to the program's sources voids the test's cached result.
func Build(t testing.TB, dir string) string {
	t.Helper()
	skiptest.Slow(t)
	root, program := skiptest.Root(t), filepath.Join(dir, "sidekey")
	idptest.DependOn(t, filepath.Join(root, "go.mod"), filepath.Join(root, "go.sum"))
	for source := range strings.Lines(runGo(t, root, "list", "-deps", "-f", sourcesFormat, "./cmd/sidekey")) {
		idptest.DependOn(t, strings.TrimSpace(source))
	}
	runGo(t, root, "build", "-o", program, "./cmd/sidekey")
	return program
}

func runGo(t testing.TB, dir string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "go", args...)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("go %s: %v", strings.Join(args, " "), err)
	}
	return string(out)
}
