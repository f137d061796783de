package load

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"image"
	"image/jpeg"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/voicetest"
)

const pin = "4821"

var floodLength = flag.Duration("flood", 10*time.Second, "the length of a flood")

// BenchmarkFloods has a crowd at one address call without pause, while a user elsewhere signs in.
func BenchmarkFloods(b *testing.B) {
	rows := []string{"a flood of\tcalls\trefused\ta refusal: median, p99\tpeak memory\tanother's sign-in: median, slowest\tagainst no flood"}
	b.Run("pages", func(b *testing.B) {
		rows = append(rows, flood(b, "sign-in pages", "", func(s guarded, via *forwarder) func() {
			return func() {
				w := newWebsite(s.process, "app0", via)
				_, _ = read(w.http.Get(w.authURL("openid")))
			}
		}))
	})
	b.Run("pins", func(b *testing.B) {
		rows = append(rows, flood(b, "PIN attempts", "", func(s guarded, via *forwarder) func() {
			stolen := s.enrol("robbed", via)
			return func() { _ = stolen.CheckPIN(b.Context(), "0000") }
		}))
	})
	b.Run("images", func(b *testing.B) {
		photo := noise(b)
		rows = append(rows, flood(b, "images", "", func(s guarded, via *forwarder) func() {
			return func() { _, _ = s.readImage(via, photo) }
		}))
	})
	b.Run("clips", func(b *testing.B) {
		voicetest.Recognizer(b)
		clip := voicetest.Clip(b, "mtje/cen7-mtje-b.wav").WAV()
		claim := phone.Recovery{User: "nobody", Biometrics: phone.Biometrics{Voice: func(string) ([]byte, error) { return clip, nil }}}
		config := fmt.Sprintf("voice: {enabled: true, model: %q}", voicetest.ModelPath(b))
		rows = append(rows, flood(b, "voice clips", config, func(s guarded, via *forwarder) func() {
			return func() {
				if stranger, err := phone.NewApplicant(s.issuer); err == nil {
					_, _ = stranger.Recover(b.Context(), claim, phone.Options{PIN: pin, HTTPClient: &http.Client{Transport: via}})
				}
			}
		}))
	})
	printTable(rows...)
	if len(rows) < 5 && !b.Failed() { // A skipped benchmark prints nothing by itself.
		fmt.Println(`A flood of voice clips needs pocketsphinx and the voice data; see "Tests" in docs/voice.md.`)
	}
}

// flood returns a row of the table. The forwarder that prepare gets keeps each call's outcome.
func flood(b *testing.B, name, config string, prepare func(guarded, *forwarder) (call func())) string {
	b.Helper()
	s, flooder, elsewhere := startGuarded(b, config), forward(b, "203.0.113.7"), forward(b, "198.51.100.9")
	call, bystander := prepare(s, flooder), s.enrol("bystander", elsewhere)
	quiet := s.keepSigningIn(bystander, 2*time.Second)

	ctx, stop := context.WithCancel(b.Context())
	var flooding sync.WaitGroup
	defer flooding.Wait()
	defer stop()
	for range crowd {
		flooding.Go(func() {
			for ctx.Err() == nil {
				call()
			}
		})
	}
	during := s.keepSigningIn(bystander, *floodLength)
	stop()
	flooding.Wait()

	check(b, flooder.fault)
	if len(flooder.refusals) == 0 {
		b.Fatal("nothing was refused")
	}
	b.ReportMetric(0, "ns/op")
	return fmt.Sprintf("%s\t%d\t%.1f%%\t%.1f ms, %.0f ms\t%.0f MB\t%.0f ms, %.0f ms\t%.1f×", name,
		flooder.calls, 100*float64(len(flooder.refusals))/float64(flooder.calls),
		percentile(flooder.refusals, 50), percentile(flooder.refusals, 99), s.peakMB(),
		percentile(during, 50), slices.Max(during), percentile(during, 50)/percentile(quiet, 50))
}

// noise is a JPEG with the most pixels allowed, in which the reader must try everything and finds no code.
func noise(b *testing.B) []byte {
	b.Helper()
	picture, file := image.NewGray(image.Rect(0, 0, 2000, 2000)), new(bytes.Buffer)
	_, _ = rand.NewChaCha8([32]byte{}).Read(picture.Pix) // It cannot fail.
	check(b, jpeg.Encode(file, picture, &jpeg.Options{Quality: 30}))
	return file.Bytes()
}

// guarded has the default limits, and trusts the load to say where each call comes from.
type guarded struct {
	*process
	program, config string
}

func startGuarded(b *testing.B, line string) guarded {
	b.Helper()
	in, issuer := install(b, 1), "http://"+idptest.FreeAddress(b)
	in.limited = true
	lines := []string{"issuer: " + issuer, "trusted_proxies: [127.0.0.1]", line}
	return guarded{in.serve(b, issuer, lines...).process, in.program, in.config(b, lines...)}
}

func (s guarded) enrol(name string, via http.RoundTripper) *phone.Phone {
	said := strings.Fields(run(s.b, s.program, "user", "add", name, "--config", s.config))
	p, err := phone.Enroll(s.b.Context(), said[len(said)-1], phone.Options{PIN: pin, HTTPClient: &http.Client{Transport: via}})
	check(s.b, err)
	return p
}

func (s guarded) readImage(via http.RoundTripper, file []byte) ([]byte, error) {
	return read((&http.Client{Transport: via}).Post(s.issuer+"/phone/api/read", "", bytes.NewReader(file)))
}

// keepSigningIn returns how long each complete sign-in took, in ms. The phone has the server read
// its picture of the code, and gives its PIN.
func (s guarded) keepSigningIn(p *phone.Phone, length time.Duration) (times []float64) {
	via := p.HTTPClient.Transport
	for end := time.Now().Add(length); time.Now().Before(end); time.Sleep(200 * time.Millisecond) {
		began := time.Now()
		page, err := newWebsite(s.process, "app0", via).openPage()
		check(s.b, err)
		picture, err := qr.PNG(page.payload)
		check(s.b, err)
		_, err = s.readImage(via, picture)
		check(s.b, err)
		_, err = page.answer(s.b.Context(), p, phone.Answer{PIN: pin})
		check(s.b, err)
		times = append(times, milliseconds(time.Since(began)))
	}
	return times
}

// A forwarder stands in for a proxy with one visitor, and keeps account of that visitor's calls.
type forwarder struct {
	from string
	via  *http.Transport

	mu       sync.Mutex
	calls    int
	refusals []float64 // How long each took, in ms.
	fault    error
}

func forward(b *testing.B, from string) *forwarder {
	b.Helper()
	f := &forwarder{from: from, via: newTransport()}
	b.Cleanup(f.via.CloseIdleConnections)
	return f
}

func (f *forwarder) RoundTrip(r *http.Request) (*http.Response, error) {
	r, began := r.Clone(r.Context()), time.Now()
	r.Header.Set("X-Forwarded-For", f.from)
	reply, err := f.via.RoundTrip(r)
	took := milliseconds(time.Since(began))
	f.mu.Lock()
	defer f.mu.Unlock()
	f.calls++
	switch {
	case err != nil:
		f.fault = err
	case reply.StatusCode >= http.StatusInternalServerError:
		f.fault = errors.New(r.URL.Path + ": " + reply.Status)
	case reply.StatusCode == http.StatusTooManyRequests, reply.StatusCode == http.StatusLocked:
		f.refusals = append(f.refusals, took)
	}
	return reply, err
}
