package server

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"golang.org/x/crypto/acme"
)

// An authority is as much of RFC 8555 as one order takes. It checks the
// TLS-ALPN-01 challenge (RFC 8737) against target, in place of the host's port 443.
type authority struct {
	issuer
	url    string
	target net.Listener

	mu      sync.Mutex
	account jose.JSONWebKey
	contact []string
	status  string
	chain   []byte
}

func newAuthority(t *testing.T, target net.Listener) (*authority, *httptest.Server) {
	t.Helper()
	a := &authority{issuer: newIssuer(), target: target}
	server := httptest.NewServer(a)
	t.Cleanup(server.Close)
	a.url = server.URL
	return a, server
}

func (a *authority) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	a.mu.Lock()
	defer a.mu.Unlock()
	var (
		call   struct{ Protected, Payload string }
		header struct{ JWK jose.JSONWebKey }
		body   struct {
			CSR     string
			Contact []string
		}
	)
	// GET and POST-as-GET have nothing to decode.
	_ = json.NewDecoder(r.Body).Decode(&call)
	_ = json.Unmarshal(must(base64.RawURLEncoding.DecodeString(call.Protected)), &header)
	_ = json.Unmarshal(must(base64.RawURLEncoding.DecodeString(call.Payload)), &body)

	w.Header().Set("Replay-Nonce", rand.Text())
	w.Header().Set("Location", a.url+"/order")
	switch r.URL.Path {
	case "/directory":
		fmt.Fprintf(w, `{"newNonce": "%[1]s/nonce", "newAccount": "%[1]s/account", "newOrder": "%[1]s/new-order"}`, a.url)
	case "/account":
		a.account, a.contact = header.JWK, body.Contact
		w.WriteHeader(http.StatusCreated)
		fmt.Fprint(w, `{"status": "valid"}`)
	case "/new-order":
		a.status = acme.StatusPending
		w.WriteHeader(http.StatusCreated)
		fmt.Fprintf(w, `{"status": "pending", "authorizations": ["%s/authz"]}`, a.url)
	case "/challenge":
		a.status = a.validate()
		fmt.Fprint(w, `{}`)
	case "/authz":
		fmt.Fprintf(w, `{"status": %q, "identifier": {"type": "dns", "value": %q},
			"challenges": [{"type": "tls-alpn-01", "url": "%s/challenge", "token": "token"}]}`, a.status, host, a.url)
	case "/order":
		fmt.Fprintf(w, `{"status": "ready", "finalize": "%s/finalize"}`, a.url)
	case "/finalize":
		csr := must(x509.ParseCertificateRequest(must(base64.RawURLEncoding.DecodeString(body.CSR))))
		a.chain = a.sign(csr.PublicKey, csr.DNSNames...)
		fmt.Fprintf(w, `{"status": "valid", "certificate": "%s/certificate"}`, a.url)
	case "/certificate":
		_, _ = w.Write(a.chain)
	}
}

func (a *authority) validate() string {
	conn, err := tls.Dial("tcp", a.target.Addr().String(),
		&tls.Config{ServerName: host, NextProtos: []string{acme.ALPNProto}, InsecureSkipVerify: true})
	if err != nil {
		return acme.StatusInvalid
	}
	defer conn.Close()
	proof := sha256.Sum256([]byte("token." + base64.RawURLEncoding.EncodeToString(must(a.account.Thumbprint(crypto.SHA256)))))
	if state := conn.ConnectionState(); state.NegotiatedProtocol != acme.ALPNProto || !bytes.Contains(state.PeerCertificates[0].Raw, proof[:]) {
		return acme.StatusInvalid
	}
	return acme.StatusValid
}

func TestACMEGetsACertificateAndKeepsIt(t *testing.T) {
	listener, log := listen(t), new(logBook)
	ca, caServer := newAuthority(t, listener)
	settings := ACME{Host: host, Email: "admin@example.com", Directory: ca.url + "/directory", Dir: t.TempDir()}
	stop := startTLS(t, FromACME(settings, log.logger()), listener)
	log.await(t, "got the certificate")
	if err := ca.visit(listener, host); err != nil {
		t.Error(err)
	}
	if err := ca.visit(listener, "other.example.test"); err == nil {
		t.Error("a stranger's host name got a certificate")
	}
	stop()
	caServer.Close()
	if got := ca.contact; !slices.Equal(got, []string{"mailto:admin@example.com"}) {
		t.Errorf("the account's contact is %q", got)
	}

	listener = listen(t)
	stop = startTLS(t, FromACME(settings, log.logger()), listener)
	if err := ca.visit(listener, host); err != nil {
		t.Errorf("after a restart with the authority down: %v", err)
	}
	stop()

	listener, log = listen(t), new(logBook)
	next, _ := newAuthority(t, listener)
	settings.Directory = next.url + "/directory"
	startTLS(t, FromACME(settings, log.logger()), listener)
	log.await(t, "got the certificate")
	if err := next.visit(listener, host); err != nil {
		t.Errorf("after a move to another authority: %v", err)
	}
}

func TestAFailedChallengeIsInTheLogBeforeAnyoneVisits(t *testing.T) {
	elsewhere, log := httptest.NewTLSServer(http.NotFoundHandler()), new(logBook)
	defer elsewhere.Close()
	ca, _ := newAuthority(t, elsewhere.Listener)
	FromACME(ACME{Host: host, Directory: ca.url + "/directory", Dir: t.TempDir()}, log.logger())
	log.await(t, "check that the authority can reach Sidekey on port 443")
}
