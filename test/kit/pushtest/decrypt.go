package pushtest

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/ecdh"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/binary"
	"errors"
)

// decrypt opens a message as a browser does: RFC 8291, section 3.4, over RFC 8188, section 2.
func decrypt(body []byte, key *ecdh.PrivateKey, auth []byte) ([]byte, error) {
	const sizeAt, keyLengthAt, keyAt, recordAt = 16, 20, 21, 86
	if len(body) < recordAt || body[keyLengthAt] != recordAt-keyAt {
		return nil, errors.New("the header has no 65-byte key")
	}
	salt, senderKey, record := body[:sizeAt], body[keyAt:recordAt], body[recordAt:]
	if len(record) > int(binary.BigEndian.Uint32(body[sizeAt:])) {
		return nil, errors.New("there is more than one record")
	}
	sender, err := ecdh.P256().NewPublicKey(senderKey)
	if err != nil {
		return nil, err
	}
	shared, err := key.ECDH(sender)
	if err != nil {
		return nil, err
	}
	material, materialErr := hkdf.Key(sha256.New, shared, auth, "WebPush: info\x00"+string(key.PublicKey().Bytes())+string(senderKey), 32)
	contentKey, keyErr := hkdf.Key(sha256.New, material, salt, "Content-Encoding: aes128gcm\x00", 16)
	nonce, nonceErr := hkdf.Key(sha256.New, material, salt, "Content-Encoding: nonce\x00", 12)
	block, blockErr := aes.NewCipher(contentKey)
	if err := errors.Join(materialErr, keyErr, nonceErr, blockErr); err != nil {
		return nil, err
	}
	gcm, err := cipher.NewGCM(block)
	if err != nil {
		return nil, err
	}
	padded, err := gcm.Open(nil, nonce, record, nil)
	if err != nil {
		return nil, err
	}
	payload, ok := bytes.CutSuffix(bytes.TrimRight(padded, "\x00"), []byte{2})
	if !ok {
		return nil, errors.New("the padding delimiter is not 2")
	}
	return payload, nil
}
