package server

import (
	"bufio"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
)

// ask returns the status of a request on a new connection that stays open, or 0 if there is no reply.
func ask(t *testing.T, listener net.Listener, header string) int {
	t.Helper()
	conn, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	fmt.Fprintf(conn, "GET / HTTP/1.1\r\nHost: x\r\nPadding: %s\r\n\r\n", header)
	reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return 0
	}
	return reply.StatusCode
}

func TestConnectionsAreLimitedAndAProxyGetsMore(t *testing.T) {
	for want, proxies := range map[[4]int][]netip.Prefix{{404, 404, 0, 0}: nil, {404, 404, 404, 0}: {netip.MustParsePrefix("127.0.0.1/32")}} {
		listener := listen(t)
		start(t, Server{Handler: http.NotFoundHandler(), Log: slog.New(slog.DiscardHandler), Limit: ConnLimit{3, 2, proxies}}, listener)
		var got [4]int
		for i := range got {
			got[i] = ask(t, listener, "x")
		}
		if got != want {
			t.Errorf("with the proxies %v: got %v, want %v", proxies, got, want)
		}
	}
}

func TestAClosedConnectionMakesRoom(t *testing.T) {
	open := newOpenConns(ConnLimit{Total: 1, PerAddress: 1})
	for range 3 {
		conn, other := net.Pipe()
		if !open.admit(conn) || open.admit(other) {
			t.Fatal("want room for exactly one")
		}
		open.track(other, http.StateClosed)
		open.track(conn, http.StateClosed)
	}
}

func TestAHugeHeaderIsRefused(t *testing.T) {
	listener := listen(t)
	start(t, Server{Handler: http.NotFoundHandler(), Log: slog.New(slog.DiscardHandler)}, listener)
	if got := ask(t, listener, strings.Repeat("x", 80<<10)); got != http.StatusRequestHeaderFieldsTooLarge {
		t.Errorf("got %d", got)
	}
}
