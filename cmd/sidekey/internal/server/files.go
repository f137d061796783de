package server

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"
)

// recheck bounds how often handshakes read the files.
const recheck = time.Second

// FromFiles serves a PEM certificate for host, and takes up a renewed one without a restart.
func FromFiles(certFile, keyFile, host string, log *slog.Logger) (*tls.Config, error) {
	f := &files{certFile: certFile, keyFile: keyFile, host: host, log: log}
	if err := f.load(); err != nil {
		return nil, fmt.Errorf("tls: %w; cert_file and key_file must be a PEM certificate and its key", err)
	}
	return &tls.Config{GetCertificate: f.certificate}, nil
}

type files struct {
	certFile, keyFile, host string
	log                     *slog.Logger

	mu      sync.Mutex
	current *tls.Certificate
	// seen is what the files last held. Their times would miss a swapped link or a restored copy.
	seen      []byte
	checkedAt time.Time
}

func (f *files) certificate(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if time.Since(f.checkedAt) >= recheck {
		// A renewal writes two files, so a mismatch may last only a moment.
		if err := f.load(); err != nil {
			f.log.Warn("the certificate files changed but do not load; still serving the old certificate", "error", err)
		}
	}
	return f.current, nil
}

// load reports a fault once for each change of the files.
func (f *files) load() error {
	f.checkedAt = time.Now()
	cert, certErr := os.ReadFile(f.certFile)
	key, keyErr := os.ReadFile(f.keyFile)
	both := slices.Concat(cert, key)
	if f.current != nil && bytes.Equal(both, f.seen) {
		return nil
	}
	f.seen = both
	if err := errors.Join(certErr, keyErr); err != nil {
		return err
	}
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return err
	}
	f.current = &pair
	f.log.Info("loaded the certificate", "file", f.certFile, "expires", pair.Leaf.NotAfter)
	if err := pair.Leaf.VerifyHostname(f.host); err != nil {
		f.log.Warn("browsers will refuse the certificate; get one for the issuer's host", "error", err)
	}
	if time.Now().After(pair.Leaf.NotAfter) {
		f.log.Warn("the certificate has expired; renew it", "file", f.certFile)
	}
	return nil
}
