package server

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const host = "id.example.test"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// An issuer is a root certificate that only these tests trust.
type issuer struct {
	key  *ecdsa.PrivateKey
	cert *x509.Certificate
}

func newIssuer() issuer {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	root := &x509.Certificate{IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign, NotAfter: time.Now().Add(time.Hour)}
	root.Subject.CommonName = "Test root"
	return issuer{key, must(x509.ParseCertificate(must(x509.CreateCertificate(rand.Reader, root, root, key.Public(), key))))}
}

func (i issuer) sign(public any, names ...string) []byte {
	leaf := &x509.Certificate{DNSNames: names, NotBefore: time.Now().Add(-time.Minute), NotAfter: time.Now().Add(90 * 24 * time.Hour)}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, leaf, i.cert, public, i.key))})
}

func (i issuer) pair(name string) (cert, key []byte) {
	private := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	return i.sign(private.Public(), name), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))})
}

// visit shakes hands as a browser that trusts the issuer would.
func (i issuer) visit(listener net.Listener, name string) error {
	roots := x509.NewCertPool()
	roots.AddCert(i.cert)
	conn, err := tls.Dial("tcp", listener.Addr().String(), &tls.Config{RootCAs: roots, ServerName: name})
	if err != nil {
		return err
	}
	return conn.Close()
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestARenewedCertificateIsServedWithoutARestart(t *testing.T) {
	certFile, keyFile := filepath.Join(t.TempDir(), "cert"), filepath.Join(t.TempDir(), "key")
	old, renewed, listener, log := newIssuer(), newIssuer(), listen(t), new(logBook)
	cert, key := old.pair(host)
	writeFile(t, certFile, cert)
	writeFile(t, keyFile, key)
	startTLS(t, must(FromFiles(certFile, keyFile, host, log.logger())), listener)

	cert, key = renewed.pair(host)
	writeFile(t, certFile, cert)
	time.Sleep(recheck)
	if err := old.visit(listener, host); err != nil {
		t.Errorf("with half a renewal written: %v", err)
	}
	log.await(t, "still serving the old certificate")

	writeFile(t, keyFile, key)
	time.Sleep(recheck)
	if err := renewed.visit(listener, host); err != nil {
		t.Errorf("after the renewal: %v", err)
	}
}

func TestWrongCertificateFilesAreReported(t *testing.T) {
	certFile, keyFile, log := filepath.Join(t.TempDir(), "cert"), filepath.Join(t.TempDir(), "key"), new(logBook)
	cert, key := newIssuer().pair("other.example.test")
	writeFile(t, certFile, cert)
	if _, err := FromFiles(certFile, keyFile, host, log.logger()); err == nil || !strings.Contains(err.Error(), keyFile) {
		t.Errorf("a missing key gave %v", err)
	}
	writeFile(t, keyFile, key)
	must(FromFiles(certFile, keyFile, host, log.logger()))
	log.await(t, "valid for other.example.test, not "+host)
}

func TestTLSOffersOnlyTheCipherSuitesThatFAPIAllows(t *testing.T) {
	certFile, keyFile, root, listener := filepath.Join(t.TempDir(), "cert"), filepath.Join(t.TempDir(), "key"), newIssuer(), listen(t)
	cert, key := root.pair(host)
	writeFile(t, certFile, cert)
	writeFile(t, keyFile, key)
	startTLS(t, must(FromFiles(certFile, keyFile, host, new(logBook).logger())), listener)
	roots := x509.NewCertPool()
	roots.AddCert(root.cert)
	var offered []string
	for _, suite := range append(tls.CipherSuites(), tls.InsecureCipherSuites()...) {
		conn, err := tls.Dial("tcp", listener.Addr().String(), &tls.Config{
			RootCAs: roots, ServerName: host, MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{suite.ID},
		})
		if err == nil && conn.Close() == nil {
			offered = append(offered, suite.Name)
		}
	}
	if got := strings.Join(offered, " "); got != "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256 TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384" {
		t.Errorf("below TLS 1.3 it offers %s", got)
	}
}
