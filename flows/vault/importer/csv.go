package importer

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// maxPreamble is how many lines may stand above the header, such as a spreadsheet's "sep=;".
const maxPreamble = 10

// A layout names the columns of one app's CSV. No other column is ever looked at.
type layout struct{ format, title, user, totp string }

var layouts = []layout{
	{"Bitwarden CSV", "name", "login_username", "login_totp"},
	{"KeePassXC CSV", "title", "username", "totp"},
}

type table struct {
	layout
	header []string
	comma  rune
	// body follows the header, which is on line headerLine.
	body       string
	headerLine int
}

func findTable(text string) (table, bool) {
	for number := 1; number <= maxPreamble+1; number++ {
		var line string
		line, text, _ = strings.Cut(text, "\n")
		for _, comma := range ",;\t|" {
			header, err := newCSVReader(strings.ToLower(line), comma).Read()
			if err != nil {
				continue
			}
			for i := range header {
				header[i] = strings.TrimSpace(header[i])
			}
			for _, l := range layouts {
				if slices.Contains(header, l.title) && slices.Contains(header, l.totp) {
					return table{l, header, comma, text, number}, true
				}
			}
		}
	}
	return table{}, false
}

func newCSVReader(text string, comma rune) *csv.Reader {
	rows := csv.NewReader(strings.NewReader(text))
	rows.Comma, rows.FieldsPerRecord, rows.TrimLeadingSpace = comma, -1, comma != '\t'
	return rows
}

func (t table) cell(row []string, column string) string {
	if i := slices.Index(t.header, column); i >= 0 && i < len(row) {
		return strings.TrimSpace(row[i])
	}
	return ""
}

func (r *Result) readTable(t table) error {
	r.Format = t.format
	rows := newCSVReader(t.body, t.comma)
	for {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if bad, ok := errors.AsType[*csv.ParseError](err); ok {
			return ErrTruncated.Saying("importer.unmatched_quote",
				"The file is truncated or damaged: line %d has an unmatched quote. Export it again.", t.headerLine+bad.StartLine)
		} else if err != nil {
			return ErrTruncated
		}
		if strings.TrimSpace(strings.Join(row, "")) == "" {
			continue
		}
		totp := t.cell(row, t.totp)
		unfinished := rows.InputOffset() == int64(len(t.body)) && !strings.HasSuffix(t.body, "\n")
		if unfinished && (len(row) < len(t.header) || strings.HasSuffix(t.body, totp) && looksCut(totp)) {
			return ErrTruncated
		}
		switch {
		case totp == "" && len(row) <= len(t.header), strings.EqualFold(totp, t.totp):
		case len(row) != len(t.header):
			// The cells may have shifted, so any of them could be the password.
			line, _ := rows.FieldPos(0)
			r.skip(fmt.Sprintf("Line %d", t.headerLine+line), fmt.Sprintf("The row has %d cells, and the header %d.", len(row), len(t.header)))
		default:
			r.addLogin(t.cell(row, t.title), t.cell(row, t.user), totp)
		}
	}
}
