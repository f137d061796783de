package seal

import (
	"crypto/rand"
	"crypto/subtle"
	"slices"

	"golang.org/x/crypto/nacl/box"
)

// NewDataKeys returns a list of one random key.
func NewDataKeys() *Key { return keyOf(random(keySize)) }

// Len returns how many keys k has.
func (k *Key) Len() int { return len(*k.secrets.Load()) / keySize }

// Extended returns a copy of k with one more key.
func (k *Key) Extended() *Key { return keyOf(slices.Concat(*k.secrets.Load(), random(keySize))) }

// Wrap seals data keys under the master key k.
func (k *Key) Wrap(data *Key) string { return k.Box("data keys").SealText(*data.secrets.Load(), "") }

// Unwrap reverses Wrap, or fails with ErrBroken.
func (k *Key) Unwrap(wrapped string) (*Key, error) {
	secrets, err := k.Box("data keys").OpenText(wrapped, "")
	if err != nil {
		return nil, err
	}
	return keyOf(secrets), nil
}

// Lacks reports whether wrapped holds more data keys than k.
func (k *Key) Lacks(wrapped string) bool { return WrappedLen(wrapped) > k.Len() }

// WrappedLen returns how many data keys a result of Wrap holds.
func WrappedLen(wrapped string) int { return (text.DecodedLen(len(wrapped)) - Overhead) / keySize }

// Inbox lets a running process receive data keys that are wrapped by a master key which
// it lacks. It is the key pair of a NaCl sealed box, and exists only in memory.
type Inbox struct{ public, private *[32]byte }

// NewInbox returns a new key pair.
func NewInbox() *Inbox {
	public, private, err := box.GenerateKey(rand.Reader)
	if err != nil {
		panic(err) // crypto/rand ends the program sooner than fail.
	}
	return &Inbox{public, private}
}

// Address returns the inbox's public key, sealed, so that only one who has data keys
// can ask for the next.
func (k *Key) Address(in *Inbox) string { return k.Box("inbox").SealText(in.public[:], "") }

// HandTo encrypts k for the inbox with that address, or fails with ErrBroken.
func (k *Key) HandTo(address string) (string, error) {
	public, err := k.Box("inbox").OpenText(address, "")
	if err != nil {
		return "", err
	}
	handed, err := box.SealAnonymous(nil, *k.secrets.Load(), (*[32]byte)(public), rand.Reader)
	return text.EncodeToString(handed), err
}

// Accept adds to k the keys that HandTo encrypted. It fails with ErrBroken unless the
// sender had k's own keys too.
func (k *Key) Accept(in *Inbox, handed string) error {
	raw, err := text.DecodeString(handed)
	if err != nil {
		return ErrBroken
	}
	next, ok := box.OpenAnonymous(nil, raw, in.public, in.private)
	for ok {
		have := k.secrets.Load()
		shared := min(len(next), len(*have))
		ok = len(next)%keySize == 0 && subtle.ConstantTimeCompare(next[:shared], (*have)[:shared]) == 1
		if ok && (len(next) == shared || k.secrets.CompareAndSwap(have, &next)) {
			return nil
		}
	}
	return ErrBroken
}
