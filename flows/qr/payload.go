// Package qr makes and reads the codes that lead a phone to a request: the sealed
// QR payload, the typed short code, and their images. It is not an API.
package qr

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"encoding/hex"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// Prefix begins every payload.
const Prefix = "SK1:"

// A payload is Prefix, a mark that names the server, and the sealed ticket, all
// in base32: 121 characters of QR's alphanumeric set, which fit version 5.
const (
	markLength = 5
	clientSize = 6
	ticketSize = seal.IDSize + clientSize + 8
	// The sealed size is a multiple of five bytes, so base32 has no spare bits to alter.
	payloadLength = len(Prefix) + markLength + (ticketSize+seal.Overhead)/5*8
)

var letters = base32.StdEncoding.WithPadding(base32.NoPadding)

// What can be wrong with a code.
var (
	ErrURL = refusal.New("code_is_url", "qr.url",
		"That is a web address, not a Sidekey sign-in code. Sidekey never opens addresses from QR codes.")
	ErrNotACode = refusal.New("not_a_code", "qr.not_a_code",
		"That is not a Sidekey code. Scan the QR code on the sign-in page, or type the eight letters beside it.")
	ErrForeign = refusal.New("code_foreign", "qr.foreign",
		"That code is from a different Sidekey server than the one this phone is enrolled with.")
	ErrAltered = refusal.New("code_altered", "qr.altered",
		"That code is damaged or has been altered. Scan the one on the sign-in page again.")
	ErrExpired = refusal.New("code_expired", "qr.expired", "That code has expired. Use the one that the sign-in page shows now.")
)

// Ticket is what a payload holds.
type Ticket struct {
	RequestID string
	Expires   store.Millis
	client    [clientSize]byte
}

// For reports whether the ticket was made for that client.
func (t Ticket) For(clientID string) bool { return t.client == clientDigest(clientID) }

func clientDigest(id string) [clientSize]byte {
	sum := sha256.Sum256([]byte(id))
	return [clientSize]byte(sum[:clientSize])
}

// Codec seals and opens payloads.
type Codec struct {
	box seal.Box
	// mark is no secret. It only tells a foreign code from an altered one.
	mark string
}

// NewCodec returns the codec of the server with that master key.
func NewCodec(key *seal.Key) Codec {
	return Codec{key.Box("qr payload"), letters.EncodeToString(key.MAC("qr mark").Sum(""))[:markLength]}
}

// Seal returns a payload for a request whose id came from seal.NewID.
func (c Codec) Seal(requestID, clientID string, expires store.Millis) (string, error) {
	plain, err := hex.DecodeString(requestID)
	if err != nil {
		return "", err
	}
	client := clientDigest(clientID)
	plain = binary.BigEndian.AppendUint64(append(plain, client[:]...), uint64(expires)) //nolint:gosec // Open converts it back.
	return Prefix + c.mark + letters.EncodeToString(c.box.Seal(plain, Prefix)), nil
}

// Open returns a payload's ticket, or a refusal that says what the text is instead.
func (c Codec) Open(text string, now store.Millis) (Ticket, error) {
	body, ok := strings.CutPrefix(text, Prefix)
	switch lower := strings.ToLower(text); {
	case !ok && (strings.Contains(lower, "://") || strings.HasPrefix(lower, "www.")):
		return Ticket{}, ErrURL
	case !ok:
		return Ticket{}, ErrNotACode
	case len(text) != payloadLength:
		return Ticket{}, ErrAltered
	}
	sealed, err := letters.DecodeString(body[markLength:])
	if err != nil {
		return Ticket{}, ErrAltered
	}
	plain, err := c.box.Open(sealed, Prefix)
	switch ours := body[:markLength] == c.mark; {
	case err != nil && !ours:
		return Ticket{}, ErrForeign
	case err != nil || !ours || len(plain) != ticketSize:
		return Ticket{}, ErrAltered
	}
	t := Ticket{
		RequestID: hex.EncodeToString(plain[:seal.IDSize]),
		client:    [clientSize]byte(plain[seal.IDSize:]),
		Expires:   store.Millis(binary.BigEndian.Uint64(plain[seal.IDSize+clientSize:])), //nolint:gosec // Seal wrote an int64.
	}
	if now >= t.Expires {
		return Ticket{}, ErrExpired
	}
	return t, nil
}
