// Package skiptest ends a test that needs what this machine lacks. It is not an API.
package skiptest

import (
	"errors"
	"fmt"
	"os"
	"testing"
)

// Needs skips a test, saying what to install. With CI=true it fails instead.
// go test shows a skip only with -v, so the need also goes to the file that SIDEKEY_SKIPS names.
func Needs(t testing.TB, install string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("this test needs %s", install)
	}
	if path := os.Getenv("SIDEKEY_SKIPS"); path != "" {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		if err == nil {
			_, err = fmt.Fprintln(file, install)
			err = errors.Join(err, file.Close())
		}
		if err != nil {
			t.Error(err)
		}
	}
	t.Skipf("this test needs %s", install)
}
