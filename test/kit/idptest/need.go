package idptest

import (
	"errors"
	"net"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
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
