//go:build linux

package interop

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// This file has what surrounds a recipe: a site with its certificate, an app, and a user's browser.

// A site is an HTTPS origin on loopback, with a host name other than Sidekey's.
type site struct {
	// host is the name and port that a browser uses, and listen is the address behind them.
	host, listen      string
	certFile, keyFile string
	certificate       *x509.Certificate
}

func newSite(t *testing.T, name string) site {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(t, err)
	template := &x509.Certificate{
		DNSNames: []string{name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
	}
	certDER, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	check(t, err)
	dir, s := t.TempDir(), site{listen: idptest.FreeAddress(t)}
	s.host = name + ":" + portOf(s.listen)
	s.certFile = write(t, dir, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER})))
	s.keyFile = write(t, dir, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})))
	s.certificate, err = x509.ParseCertificate(certDER)
	check(t, err)
	return s
}

func portOf(address string) string { return address[strings.LastIndexByte(address, ':')+1:] }

func (s site) name() string { return s.certificate.DNSNames[0] }

func (s site) url(uri string) string { return "https://" + s.host + uri }

// Browsers call from other loopback addresses than the proxy does, so that Sidekey can tell them from it.
const libraryAddress, streetAddress = "127.0.0.2", "127.0.0.3"

// transport trusts the sites, and takes every host name to loopback.
func transport(t *testing.T, from string, sites ...site) *http.Transport {
	trusted, dialer := x509.NewCertPool(), net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(from)}}
	for _, s := range sites {
		trusted.AddCert(s.certificate)
	}
	tr := &http.Transport{
		TLSClientConfig: &tls.Config{RootCAs: trusted},
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			return dialer.DialContext(ctx, network, "127.0.0.1:"+portOf(address))
		},
	}
	t.Cleanup(tr.CloseIdleConnections)
	return tr
}

// newBrowser returns a browser in the library, which follows redirects between hosts.
func newBrowser(t *testing.T, sites ...site) *idptest.Browser {
	t.Helper()
	b := idptest.NewBrowser(t)
	b.Client.Transport, b.Client.CheckRedirect = transport(t, libraryAddress, sites...), nil
	b.Header.Set("Accept", "text/html")
	return b
}

// signIn opens an address on a shared computer, scans the code, and returns the page that follows.
func signIn(t *testing.T, b *idptest.Browser, p *phone.Phone, address string) *idptest.Page {
	t.Helper()
	page := b.Get(address)
	_, err := p.Scan(t.Context(), page.Payload(), phone.Answer{})
	check(t, err)
	return b.Get(page.URL)
}

// onlySignIn returns the one sign-in that the phone lists.
func onlySignIn(t *testing.T, p *phone.Phone) phone.SignIn {
	t.Helper()
	list, err := p.SignIns(t.Context())
	if err != nil || len(list) != 1 {
		t.Fatalf("the phone lists %+v (%v), want one sign-in", list, err)
	}
	return list[0]
}

func pressEnd(t *testing.T, p *phone.Phone) {
	t.Helper()
	check(t, p.EndSignIn(t.Context(), onlySignIn(t, p).ID))
}

func asksForScan(page *idptest.Page) bool { return strings.Contains(page.Body, "data-payload=") }

func wantScan(t *testing.T, page *idptest.Page) {
	t.Helper()
	if !asksForScan(page) {
		t.Fatalf("%.200s shows %d %.300s, want Sidekey's sign-in page", page.URL, page.Status, page.Body)
	}
}

// A visit is a request as the app received it.
type visit struct {
	Method, URI, BodyHash string
	Header                http.Header
}

func hash(body []byte) string { return fmt.Sprintf("%x", sha256.Sum256(body)) }

// startApp returns the address of an app that answers each request with its visit.
func startApp(t *testing.T) string {
	app := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // A short read shows in the hash.
		w.Header().Set("X-App", "reached")
		_ = json.NewEncoder(w).Encode(visit{r.Method, r.RequestURI, hash(body), r.Header})
	}))
	t.Cleanup(app.Close)
	return app.Listener.Addr().String()
}

func reachedApp(page *idptest.Page) bool { return page.Header.Get("X-App") != "" }

// wantApp returns the visit of a page that must come from the app.
func wantApp(t *testing.T, page *idptest.Page) (v visit) {
	t.Helper()
	if !reachedApp(page) {
		t.Fatalf("%.200s shows %d %.300s, want the app", page.URL, page.Status, page.Body)
	}
	check(t, json.Unmarshal([]byte(page.Body), &v))
	return v
}
