package config

import (
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
)

// NegativeSerialCure is the way out when Go refuses a certificate's negative serial number. Sidekey's
// go.mod allows one, but that setting does not reach a program that embeds Sidekey.
const NegativeSerialCure = "Samba makes such certificates, so run with GODEBUG=x509negativeserial=1, " +
	"or give the server another"

// Roots returns the certificates in CAFile, or nil for the system's.
func (u Upstream) Roots() (*x509.CertPool, error) { return readRoots(u.CAFile) }

// MailRoots returns the certificates in m.CAFile, or nil for the system's.
func MailRoots(m Mail) (*x509.CertPool, error) { return readRoots(m.CAFile) }

func readRoots(path string) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	roots := x509.NewCertPool()
	text, err := ReadText(path)
	if err == nil && !roots.AppendCertsFromPEM([]byte(text)) {
		err = whyNoCertificate([]byte(text))
	}
	if err != nil {
		return nil, fmt.Errorf("ca_file %s: %w", path, err)
	}
	return roots, nil
}

func whyNoCertificate(text []byte) error {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		switch _, err := x509.ParseCertificate(block.Bytes); {
		case block.Type != "CERTIFICATE" || err == nil:
		case strings.Contains(err.Error(), "negative serial"):
			return fmt.Errorf("%w; %s", err, NegativeSerialCure)
		default:
			return fmt.Errorf("its certificate cannot be used: %w; export it again", err)
		}
	}
	return errors.New(`it holds no certificate; export one as PEM, which Windows calls "Base-64 encoded X.509"`)
}
