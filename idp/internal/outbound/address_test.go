package outbound

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
)

func TestOnlyPublicAddressesPass(t *testing.T) {
	for want, addresses := range map[bool]string{
		true: "1.2.3.4 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 223.255.255.255 2001:4860::1 2a00::1",
		false: `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 127.9.9.9 169.254.1.1 172.16.0.1 192.0.0.1 192.168.1.1
			198.18.0.1 224.0.0.1 240.0.0.1 255.255.255.255 :: ::1 fe80::1 fe80::1%eth0 2a00::1%eth0 fc00::1 fd00::1 fec0::1 ff02::1
			::ffff:10.0.0.1 ::ffff:1.2.3.4 ::10.0.0.1 ::ffff:0:a00:1 64:ff9b::a00:1 64:ff9b:1::1 2002:a00:1:: 2001::1 2001:db8::1`,
	} {
		for text := range strings.FieldsSeq(addresses) {
			if got := isPublic(netip.MustParseAddr(text)); got != want {
				t.Errorf("isPublic(%s) is %t", text, got)
			}
		}
	}
}

func TestTheDialerRefusesLoopbackBehindAName(t *testing.T) {
	var connections atomic.Int32
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ConnState = func(net.Conn, http.ConnState) { connections.Add(1) }
	server.Start()
	defer server.Close()

	// The exemption is for an origin, and not for other names of its address.
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, strings.Replace(server.URL, "127.0.0.1", "localhost", 1)+"/private-path", nil)
	if err != nil {
		t.Fatal(err)
	}
	// Do would stop at Check, which knows this one name.
	reply, err := call(NewGuard([]string{server.URL}).guarded, r)
	if err == nil {
		_ = reply.Body.Close()
	}
	if !errors.Is(err, ErrNotPublic) || !Refused(err) || strings.Contains(err.Error(), "private-path") {
		t.Errorf("got %v", err)
	}
	if connections.Load() != 0 {
		t.Error("the listener was reached")
	}
}
