// Package skiptest decides which tests run. It is not an API.
//
// "go test -short", which is what "make test" runs, leaves out each test that is slow or needs more than Go,
// whatever the machine has installed. Without -short a test skips only for want of something, and says what.
// With CI=true it fails instead, so that a check cannot drop out unnoticed.
package skiptest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// Slow leaves a test out under -short.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip(`this test is slow; "make test-all" runs it`)
	}
}

// Needs ends a test that needs more than Go, unless the machine has it and -short is off.
// Call it before starting anything. The text tells the reader what to install.
func Needs(t testing.TB, has bool, install string) {
	t.Helper()
	if testing.Short() {
		t.Skipf(`this test needs %s; "make test-all" runs it`, install)
	}
	if !has {
		lacks(t, install)
	}
}

// Samples is the need of a test whose data a reader cannot get.
const Samples = "samples from real websites, which are not distributed with Sidekey (nothing to install)"

// Outside returns the path of a file or folder in the test data that is not part of the repository.
// That data is in the folder "shared" beside the checkout. Most checkouts have no such folder, so
// without it the test skips even with CI=true. A folder that lacks the file is a fault, as for In.
// The need describes the data to a reader who does not have the folder.
func Outside(t testing.TB, name, need string) string {
	t.Helper()
	dir := filepath.Join(Root(t), "..", "shared")
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		skip(t, need)
	}
	return In(t, dir, name)
}

// In returns the path of a file in a folder of test data. Without the file the test skips, or fails with CI=true.
func In(t testing.TB, dir, name string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if _, err := os.Stat(path); err != nil {
		lacks(t, "the file "+path)
	}
	return path
}

// Root returns the checkout's top directory. The test's working directory must be inside it.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, missing := os.Stat(filepath.Join(dir, "go.mod")); missing == nil {
			return dir
		}
	}
	t.Fatalf("found no go.mod above the working directory (error: %v)", err)
	return ""
}

func lacks(t testing.TB, need string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("this test needs %s", need)
	}
	skip(t, need)
}

// skip also writes the need to the file that SIDEKEY_SKIPS names, because go test shows a skip only with -v.
func skip(t testing.TB, need string) {
	t.Helper()
	if path := os.Getenv("SIDEKEY_SKIPS"); path != "" {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
		if err == nil {
			_, err = fmt.Fprintln(file, need)
			err = errors.Join(err, file.Close())
		}
		if err != nil {
			t.Error(err)
		}
	}
	t.Skipf("this test needs %s", need)
}
