package importer

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/vault/otpauth"
)

var (
	uriLine       = regexp.MustCompile(`(?im)^[\s"]*((apple-)?otpauth(-migration)?|steam)://`)
	migrationLine = regexp.MustCompile(`(?i)^otpauth-migration://`)
	// plainLabel is narrow, so that a mangled URI does not put its secret in a name.
	plainLabel  = regexp.MustCompile(`(?i)^otpauth://\w+/([^?=&]+)\?`)
	codeDisplay = regexp.MustCompile(`[?&;]codeDisplay=([^&]*)`)
	trashed     = regexp.MustCompile(`[{,]\s*"trashed"\s*:\s*true`)
)

// readList reads a URI on each line, as Ente Auth, Google's QR codes and Sidekey itself have them.
func (r *Result) readList(text string) error {
	if !uriLine.MatchString(text) {
		return ErrUnknownFormat
	}
	r.Format = "otpauth URIs"
	var batches []batch
	number := 0
	for raw := range strings.Lines(text) {
		number++
		line := strings.TrimSpace(strings.Trim(strings.TrimSpace(raw), "\"\uFEFF"))
		switch {
		case line == "", strings.HasPrefix(line, "#"):
		case migrationLine.MatchString(line):
			b, err := r.readMigration(line)
			if err != nil {
				return ErrTruncated.Saying("importer.google_damaged",
					"The Google Authenticator code on line %d is truncated or damaged; export it again.", number)
			}
			batches = append(batches, b)
		case !strings.HasSuffix(raw, "\n") && looksCut(line):
			return ErrTruncated
		default:
			r.addLine(line, number)
		}
	}
	r.Missing = missingParts(batches)
	return nil
}

func (r *Result) addLine(line string, number int) {
	name := fmt.Sprintf("Line %d", number)
	if label := plainLabel.FindStringSubmatch(line); label != nil {
		name += " (" + tidy(unescape(label[1])) + ")"
	}
	key, err := otpauth.Parse(line)
	switch display := codeDisplay.FindStringSubmatch(line); {
	case !uriLine.MatchString(line):
		// A heading in plain letters would pass for a bare secret.
		r.skip(name, "This is not an otpauth URI.")
	case display != nil && trashed.MatchString(strings.NewReplacer("%2C", ",", "+", " ").Replace(unescape(display[1]))):
		r.skip(name, reasonTrashed)
	case err != nil:
		r.skip(name, err.Error())
	default:
		r.Keys = append(r.Keys, key)
	}
}

func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
