package seal

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"regexp"
	"time"
)

// IDSize is how many random bytes an id has.
const IDSize = 16

// NewID returns a random id in hex, which no command line mistakes for a flag.
func NewID() string { return hex.EncodeToString(random(IDSize)) }

// NewIDAt is NewID for tables that gain a row at each sign-in. It begins with the second, and
// keeps 96 random bits. New rows then share a few pages of each index, which saves writing many.
func NewIDAt(t time.Time) string {
	id := random(IDSize)
	binary.BigEndian.PutUint32(id, uint32(t.Unix())) //nolint:gosec // Nothing reads the time back, so it may wrap.
	return hex.EncodeToString(id)
}

// NewToken returns a random 256-bit secret. Only its Hash is stored.
func NewToken() string { return text.EncodeToString(random(32)) }

// Hash returns the SHA-256 of s in base64url.
func Hash(s string) string {
	sum := sha256.Sum256([]byte(s))
	return text.EncodeToString(sum[:])
}

func random(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b) // crypto/rand ends the program sooner than fail.
	return b
}

var idForm = regexp.MustCompile(`^[0-9a-f]{32}$`)

// IsID reports whether text has the form of an id from NewID or NewIDAt.
func IsID(text string) bool { return idForm.MatchString(text) }

var hashForm = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

// IsHash reports whether text has the form of a Hash, as a PKCE challenge of the method S256 does.
func IsHash(text string) bool { return hashForm.MatchString(text) }

// Follow returns the secret that follows another, given a random salt. It is HMAC-SHA-256, so neither the salt
// nor the hash of either secret gives it away.
func Follow(secret, salt string) string { return MAC{[]byte(secret)}.Text(salt) }
