// Package importer reads the TOTP keys in other apps' export files, which it
// recognises by content. It does no I/O, and nothing but a key and its names
// leaves it: no password, and no secret in an error. It is not an API.
package importer

import (
	"bytes"
	"regexp"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// MaxFile is the size in bytes of the largest file that Read takes.
const MaxFile = 32 << 20

// Why a file yields nothing.
var (
	ErrPasswordRequired = refusal.New("password_required", "importer.password_required", "The file is encrypted; give its password.")
	ErrWrongPassword    = refusal.New("wrong_password", "importer.wrong_password", "Wrong password: it does not open this file.")
	ErrTruncated        = refusal.New("truncated", "importer.truncated", "The file is truncated or damaged; export it again.")
	ErrUnknownFormat    = refusal.New("unknown_format", "importer.unknown_format",
		"Unknown format: Sidekey reads exports from Google Authenticator, "+
			"Aegis, 2FAS, andOTP, Bitwarden, KeePassXC, LastPass Authenticator and Ente Auth, and lists of otpauth URIs.")
)

var (
	pngStart  = []byte("\x89PNG")
	jpegStart = []byte("\xFF\xD8\xFF")
	jsonStart = regexp.MustCompile(`^\s*(\{\s*("|\}|$)|\[\s*(\{|\]|$))`)
)

// Read returns what an export holds. The password is used only if the file is
// encrypted. With an error, the result is empty.
func Read(file []byte, password string) (Result, error) {
	var r Result
	if err := r.read(file, password); err != nil {
		return Result{}, err
	}
	return r, nil
}

func (r *Result) read(file []byte, password string) error {
	if len(file) > MaxFile {
		return ErrUnknownFormat.Saying("importer.too_large",
			"The file is larger than %d MiB; check that it is the right one.", MaxFile>>20)
	}
	if bytes.HasPrefix(file, pngStart) || bytes.HasPrefix(file, jpegStart) {
		text, err := qr.Read(file, qr.Limits{Bytes: MaxFile, Pixels: 25_000_000})
		if err != nil {
			return err
		}
		return r.readList(text + "\n")
	}
	text, err := decodeText(file)
	if err != nil {
		return err
	}
	if jsonStart.MatchString(text) {
		return r.readJSON([]byte(text), password)
	}
	if table, ok := findTable(text); ok {
		return r.readTable(table)
	}
	return r.readList(text)
}
