package idptest

import (
	"net"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/internal/skiptest"
)

// Need skips a test unless ok, saying what to install. With CI=true it fails instead.
func Need(t testing.TB, ok bool, install string) {
	t.Helper()
	if !ok {
		skiptest.Needs(t, install)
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
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// FreeAddress returns a loopback address for a program that must open its own listener.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	Check(t, listener.Close())
	return listener.Addr().String()
}
