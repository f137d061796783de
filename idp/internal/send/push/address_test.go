package push

import (
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/test/kit/pushtest"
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
	s := start(config.Push{AllowEndpoints: []string{server.URL}})
	target := Target(pushtest.NewWebPush(t).Subscribe(s.PublicKey()).Subscription)
	target.Endpoint = strings.Replace(server.URL, "127.0.0.1", "localhost", 1) + "/private-path"
	// Send would stop at Check, which knows this one name.
	err := s.senders[KindWebPush].send(t.Context(), target, ttl)
	if !errors.Is(err, errNotPublic) || fate(err) != "refused" || strings.Contains(err.Error(), "private-path") {
		t.Errorf("got %v", err)
	}
	if connections.Load() != 0 {
		t.Error("the listener was reached")
	}
}
