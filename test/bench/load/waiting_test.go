package load

import (
	"fmt"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const waitingPages = 10_000

// BenchmarkWaitingPages has the pages come as from a reverse proxy, and then straight from browsers.
func BenchmarkWaitingPages(b *testing.B) {
	b.Run("proxy", func(b *testing.B) {
		via := newTransport()
		holdPages(b, "HTTP/1.1 from a proxy", startSidekey(b, waitingPages), func() *http.Transport { return via })
	})
	b.Run("direct", func(b *testing.B) {
		in, address, dir := install(b, waitingPages), idptest.FreeAddress(b), b.TempDir()
		var err error
		in.roots, err = idptest.WriteCertificate(dir)
		check(b, err)
		s := in.serve(b, "https://"+address, "issuer: https://"+address, "listen: "+address,
			fmt.Sprintf("tls: {cert_file: %q, key_file: %q}", dir+"/cert.pem", dir+"/key.pem"))
		holdPages(b, "each on its own TLS connection", s, func() *http.Transport { return newTransportTrusting(in.roots) })
	})
}

// holdPages keeps the pages open through one rotation of their QR codes.
// Meanwhile one in ten is approved, and a new page takes its place.
func holdPages(b *testing.B, how string, s sidekey, transport func() *http.Transport) {
	b.Helper()
	const count, approveEvery, rotation = waitingPages, 10, 30 * time.Second
	pages := make([]*page, count)
	defer func() {
		for _, p := range pages {
			if p != nil {
				_ = p.stream.Close()
				p.http.CloseIdleConnections()
			}
		}
	}()
	open := func(i int) (err error) {
		via := transport()
		if old := pages[i]; old != nil && old.http.Transport != via { // Its browser has left.
			old.http.CloseIdleConnections()
		}
		pages[i], err = newWebsite(s.process, "app0", via).openPage()
		return err
	}
	together(s.process, clients, func(worker int) (err error) {
		for i := worker; i < count && err == nil; i += clients {
			err = open(i)
		}
		return err
	})

	// Each page acts at its own time, however slow the others are, so a stall shows in full.
	times, failures := make([]float64, count/approveEvery), make([]error, count)
	act := func(i int) error {
		if err := pages[i].rotate(); err != nil || i%approveEvery != 0 {
			return err
		}
		took, err := pages[i].signIn(b.Context(), s.users[i], phone.Answer{})
		if err != nil {
			return err
		}
		times[i/approveEvery] = milliseconds(took)
		return open(i)
	}
	var acting sync.WaitGroup
	used, began := s.processorTime(), time.Now()
	for i := range count {
		time.Sleep(time.Until(began.Add(rotation / count * time.Duration(i))))
		acting.Go(func() { failures[i] = act(i) })
	}
	acting.Wait()
	for _, err := range failures {
		check(b, err)
	}
	memory, p99 := s.peakMB(), percentile(times, 99)
	printTable("10,000 waiting pages, "+how,
		fmt.Sprintf("peak memory\t%.0f MB", memory),
		fmt.Sprintf("approval to redirect, p99\t%.1f ms", p99),
		fmt.Sprintf("approval to redirect, median\t%.1f ms", percentile(times, 50)),
		fmt.Sprintf("the server's processor time\t%.2f cores", (s.processorTime()-used).Seconds()/time.Since(began).Seconds()))
	b.ReportMetric(0, "ns/op")
}
