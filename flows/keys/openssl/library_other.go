//go:build !linux || !cgo

package openssl

import (
	"crypto/rsa"
	"errors"
)

var errNotLinux = errors.New("OpenSSL is used on Linux only")

// Version reports that there is no library.
func Version() (string, error) { return "", errNotLinux }

type heldKey struct{}

func hold(*rsa.PrivateKey) (*heldKey, error) { return nil, errNotLinux }

func (*heldKey) sign(_, _ []byte) error { return errNotLinux }
