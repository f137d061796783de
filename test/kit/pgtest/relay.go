package pgtest

import (
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A Fault decides what happens to some bytes on their way: how long they wait, and whether the
// connection is then cut in place of passing them on.
type Fault func(toServer bool) (delay time.Duration, cut bool)

// Relay stands between clients and a PostgreSQL on loopback, as a network does.
type Relay struct {
	// URL leads to the database through the relay.
	URL string

	fault atomic.Pointer[Fault]
}

// StartRelay relays to a database until the test ends. It passes everything at once until Set is called.
func StartRelay(t testing.TB, database string) *Relay {
	t.Helper()
	u, err := url.Parse(database)
	check(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	server := u.Host
	u.Host = listener.Addr().String()
	r := &Relay{URL: u.String()}
	var open sync.Map
	t.Cleanup(func() {
		_ = listener.Close()
		for conn := range open.Range {
			_ = conn.(net.Conn).Close()
		}
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			open.Store(client, true)
			go func() {
				defer open.Delete(client)
				defer client.Close()
				if to, err := net.Dial("tcp", server); err == nil {
					go r.pass(client, to, true)
					r.pass(to, client, false)
				}
			}()
		}
	}()
	return r
}

// Set replaces the relay's fault. Nil means none.
func (r *Relay) Set(f Fault) { r.fault.Store(&f) }

// Away is the fault of a database that is so far away: it adds that time to each round trip.
func Away(roundTrip time.Duration) Fault {
	return func(toServer bool) (time.Duration, bool) {
		if toServer {
			return roundTrip, false
		}
		return 0, false
	}
}

func (r *Relay) pass(from, to net.Conn, toServer bool) {
	defer to.Close()
	defer from.Close()
	buffer := make([]byte, 64<<10)
	for {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		if f := r.fault.Load(); f != nil && *f != nil {
			delay, cut := (*f)(toServer)
			if time.Sleep(delay); cut {
				return
			}
		}
		if _, err := to.Write(buffer[:n]); err != nil {
			return
		}
	}
}
