package upstreamtest

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"os"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// UseCertificateLikeSambas restarts the server with a certificate that has a negative serial and names its
// host only as a common name. It returns the file of the authority, which has that organizational unit.
//
// Samba takes its serial from the clock's bytes (source4/lib/tls/tlscert.c), so a real one is negative only
// half of the time.
func (s *Slapd) UseCertificateLikeSambas(unit string, notAfter time.Time) (caFile string) {
	s.t.Helper()
	caPublic, caKey, err := ed25519.GenerateKey(nil)
	idptest.Check(s.t, err)
	public, key, err := ed25519.GenerateKey(nil)
	idptest.Check(s.t, err)
	serial := []byte("\x7fserial")
	template := x509.Certificate{
		SerialNumber: new(big.Int).SetBytes(serial), Subject: pkix.Name{CommonName: "DC1.corp.example.com"},
		NotBefore: time.Now().Add(-48 * time.Hour), NotAfter: notAfter, BasicConstraintsValid: true,
	}
	ca := template
	ca.IsCA, ca.Subject.OrganizationalUnit = true, []string{unit}
	write := func(name, kind string, der []byte) {
		idptest.Check(s.t, os.WriteFile(s.dir+"/"+name, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	}
	// Go makes no negative serial, so this sets the sign bit afterwards and signs again.
	sign := func(certificate *x509.Certificate, public ed25519.PublicKey) []byte {
		der, err := x509.CreateCertificate(rand.Reader, certificate, &ca, public, caKey)
		idptest.Check(s.t, err)
		parsed, err := x509.ParseCertificate(der)
		idptest.Check(s.t, err)
		signed := bytes.Replace(parsed.RawTBSCertificate, serial, []byte("\xffserial"), 1)
		der = bytes.Replace(der, parsed.RawTBSCertificate, signed, 1)
		copy(der[len(der)-ed25519.SignatureSize:], ed25519.Sign(caKey, signed))
		return der
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	idptest.Check(s.t, err)
	write("ca.pem", "CERTIFICATE", sign(&ca, caPublic))
	write("cert.pem", "CERTIFICATE", sign(&template, public))
	write("key.pem", "PRIVATE KEY", keyDER)
	s.Stop()
	s.Start()
	return s.dir + "/ca.pem"
}
