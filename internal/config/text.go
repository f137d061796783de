package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

const maxFileSize = 1 << 20

// ReadText returns a file as UTF-8 with "\n" line ends, however an editor saved
// it. Its errors leave the path to the caller.
func ReadText(path string) (string, error) {
	file, err := os.Open(path) //nolint:gosec // The admin names the file.
	if err != nil {
		return "", fileError(err)
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return "", fileError(err)
	}
	if len(data) > maxFileSize {
		return "", errors.New("the file is larger than 1 MiB; check that it is the right one")
	}
	if order, ok := utf16Order(data); ok {
		if data, err = unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data); err != nil {
			return "", errors.New("the file is damaged UTF-16; save it as UTF-8")
		}
	}
	text := strings.TrimPrefix(string(data), "\ufeff")
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(text)
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) || strings.ContainsRune(line, 0) {
			return "", fmt.Errorf("line %d is not UTF-8 text; save the file as UTF-8", i+1)
		}
	}
	return text, nil
}

// utf16Order recognises UTF-16 by its byte order mark, or by the zero byte
// that goes with a first character in ASCII.
func utf16Order(data []byte) (unicode.Endianness, bool) {
	switch {
	case len(data) < 2:
		return unicode.BigEndian, false
	case bytes.HasPrefix(data, []byte{0xff, 0xfe}), data[0] != 0 && data[1] == 0:
		return unicode.LittleEndian, true
	default:
		return unicode.BigEndian, bytes.HasPrefix(data, []byte{0xfe, 0xff}) || data[0] == 0 && data[1] != 0
	}
}

// missingFile is fs.ErrNotExist in an admin's words.
type missingFile struct{}

func (missingFile) Error() string { return "no such file; check the path" }
func (missingFile) Unwrap() error { return fs.ErrNotExist }

func fileError(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return missingFile{}
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return fmt.Errorf("%w; name a file that this account can read", err)
}
