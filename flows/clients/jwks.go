package clients

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"github.com/go-jose/go-jose/v4"
)

// A longer key is slow to check, and OpenSSL takes none.
const minRSABits, maxRSABits = 2048, 16384

// These errors end a sentence that starts with the key's name. They never wrap
// a parser's error, which could quote a private key.
var (
	errNoKey      = errors.New("holds no valid key; give a JSON key set, one JWK, or a PEM public key or certificate")
	errPrivateKey = errors.New(`holds a private key, which belongs with the client alone; give its public half ("openssl pkey -pubout")`)
)

// PublicKeySet rewrites a JSON key set, one JWK, or a PEM public key or certificate as a JSON key
// set. Its error ends a sentence that starts with the name of the setting.
func PublicKeySet(text string) (string, error) {
	read := keysFromPEM
	if strings.HasPrefix(strings.TrimSpace(text), "{") {
		read = keysFromJSON
	}
	keys, err := read([]byte(text))
	if err != nil {
		return "", err
	}
	if len(keys) == 0 {
		return "", errNoKey
	}
	for _, key := range keys {
		if err := CheckPublicKey(key); err != nil {
			return "", err
		}
	}
	set, err := json.Marshal(jose.JSONWebKeySet{Keys: keys})
	if err != nil {
		return "", errNoKey
	}
	return string(set), nil
}

// SigningKeys returns the keys in a JSON key set that Sidekey can verify with. A set that a client
// publishes may hold others too, which are passed over (RFC 7517, section 5).
func SigningKeys(text []byte) (keys []jose.JSONWebKey, err error) {
	var set struct {
		Keys []json.RawMessage `json:"keys"`
	}
	if json.Unmarshal(text, &set) != nil || set.Keys == nil {
		return nil, errors.New("its answer is no JSON key set")
	}
	for _, entry := range set.Keys {
		var key jose.JSONWebKey
		if json.Unmarshal(entry, &key) == nil && key.Use != "enc" && CheckPublicKey(key) == nil {
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// CheckPublicKey refuses a key that is private, weak or of an unknown kind. Its error is as in PublicKeySet.
func CheckPublicKey(key jose.JSONWebKey) error {
	switch public := key.Key.(type) {
	case *ecdsa.PublicKey, ed25519.PublicKey:
		return nil
	case *rsa.PublicKey:
		if bits := public.N.BitLen(); bits < minRSABits {
			return fmt.Errorf("holds an RSA key of %d bits; make one of at least %d", bits, minRSABits)
		} else if bits > maxRSABits {
			return fmt.Errorf("holds an RSA key of %d bits; the limit is %d", bits, maxRSABits)
		}
		return nil
	case *ecdsa.PrivateKey, *rsa.PrivateKey, ed25519.PrivateKey:
		return errPrivateKey
	default:
		return errors.New("holds a kind of key that Sidekey cannot verify with; use an RSA, EC or Ed25519 public key")
	}
}

func keysFromJSON(text []byte) ([]jose.JSONWebKey, error) {
	var set jose.JSONWebKeySet
	if json.Unmarshal(text, &set) == nil && set.Keys != nil {
		return set.Keys, nil
	}
	var key jose.JSONWebKey
	if json.Unmarshal(text, &key) != nil {
		return nil, errNoKey
	}
	return []jose.JSONWebKey{key}, nil
}

func keysFromPEM(text []byte) ([]jose.JSONWebKey, error) {
	var keys []jose.JSONWebKey
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		key, err := keyFromBlock(block)
		if err != nil {
			return nil, err
		}
		keys = append(keys, jose.JSONWebKey{Key: key})
		// The certificates that follow are its authorities', whose keys must not speak for the client.
		if block.Type == "CERTIFICATE" {
			break
		}
	}
	if strings.Contains(string(text), "PRIVATE KEY-----") {
		return nil, errPrivateKey
	}
	return keys, nil
}

func keyFromBlock(block *pem.Block) (any, error) {
	if strings.Contains(block.Type, "PRIVATE") {
		return nil, errPrivateKey
	}
	if key, err := x509.ParsePKIXPublicKey(block.Bytes); err == nil {
		return key, nil
	}
	if key, err := x509.ParsePKCS1PublicKey(block.Bytes); err == nil {
		return key, nil
	}
	if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
		return certificate.PublicKey, nil
	}
	return nil, errNoKey
}
