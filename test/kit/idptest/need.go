package idptest

import (
	"errors"
	"io/fs"
	"net"
	"path/filepath"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

// Need is skiptest.Needs, for a test that needs more than Go.
func Need(t testing.TB, ok bool, install string) {
	t.Helper()
	skiptest.Needs(t, ok, install)
}

// DependOn makes a change to these files, or to anything in these directories, void the test's cached result.
// By itself go test notices only what the test's own process reads, and not what a program that it starts does.
func DependOn(t testing.TB, paths ...string) {
	t.Helper()
	for _, path := range paths {
		// The walk reads each directory, and go test then records the size and time of its entries.
		Check(t, filepath.WalkDir(path, func(_ string, _ fs.DirEntry, err error) error { return err }))
	}
}

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for something that happens in the background. Its patience is
// far beyond any real delay, so that it measures nothing.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	Within(t, time.Minute, what, done)
}

// Within is Eventually with another patience, for a program that is slow to start.
func Within(t testing.TB, patience time.Duration, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// FreeAddress returns a loopback address for a program that must open its own listener. A closed
// connection is left waiting there. For about a minute the system then gives the port to nobody who
// asks for any, but still to a server that names it.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	client, err := net.Dial("tcp", listener.Addr().String())
	Check(t, err)
	server, err := listener.Accept()
	Check(t, errors.Join(err, listener.Close()))
	Check(t, errors.Join(server.Close(), client.Close()))
	return listener.Addr().String()
}
