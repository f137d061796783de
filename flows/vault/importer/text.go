package importer

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// decodeText returns UTF-8 or UTF-16 as UTF-8, with no byte-order mark and "\n" after each line.
func decodeText(file []byte) (string, error) {
	// Every format starts in ASCII, so UTF-16 with no mark shows itself by a zero byte.
	unmarked := encoding.Nop
	switch bytes.IndexByte(file, 0) {
	case 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case 1:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	decoded, _, err := transform.Bytes(unicode.BOMOverride(unmarked.NewDecoder()), file)
	if err != nil || bytes.IndexByte(decoded, 0) >= 0 {
		return "", ErrUnknownFormat
	}
	if endsInsideCharacter(decoded) {
		return "", ErrTruncated
	}
	if !utf8.Valid(decoded) {
		return "", ErrUnknownFormat.Saying("importer.encoding",
			"Unknown format: the file is not UTF-8 or UTF-16 text. If it is an export, save it again as UTF-8.")
	}
	text := lineEnds.Replace(strings.TrimLeft(string(decoded), "\uFEFF"))
	if strings.TrimSpace(text) == "" {
		return "", ErrTruncated.Saying("importer.empty", "The file is empty; export it again.")
	}
	return text, nil
}

func endsInsideCharacter(text []byte) bool {
	for i := max(0, len(text)-utf8.UTFMax+1); i < len(text); i++ {
		if !utf8.FullRune(text[i:]) {
			return utf8.Valid(text[:i])
		}
	}
	// The UTF-16 decoder's mark for half a character.
	return bytes.HasSuffix(text, []byte("\uFFFD"))
}
