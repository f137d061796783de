package store

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"gorm.io/driver/postgres"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// dialect is GORM's for PostgreSQL, made to take any text, as SQLite does.
type dialect struct{ postgres.Dialector }

func isPostgres(db *gorm.DB) bool {
	_, is := db.Dialector.(dialect)
	return is
}

// BindVarTo is called for each value of a statement, once that is the last of its Vars.
func (d dialect) BindVarTo(w clause.Writer, statement *gorm.Statement, value any) {
	if text, ok := value.(string); ok && len(statement.Vars) > 0 {
		statement.Vars[len(statement.Vars)-1] = portable(text)
	}
	d.Dialector.BindVarTo(w, statement, value)
}

// bound does to values what dialect does to those of GORM's statements.
func bound(db *gorm.DB, values []any) []any {
	if isPostgres(db) {
		return allPortable(values)
	}
	return values
}

func allPortable(values []any) []any {
	for i, value := range values {
		if text, ok := value.(string); ok && !isPortable(text) {
			values[i] = portable(text)
		}
	}
	return values
}

func isPortable(text string) bool { return utf8.ValidString(text) && !strings.Contains(text, "\x00") }

// portable rewrites each byte that PostgreSQL refuses in text (NUL and invalid UTF-8) as the
// noncharacter U+FFFF and its hex. A lookup then finds nothing, where it would have failed.
func portable(text string) string {
	if isPortable(text) {
		return text
	}
	var out strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if r == 0 || r == utf8.RuneError && size == 1 {
			fmt.Fprintf(&out, "\uffff%02x", text[0])
		} else {
			out.WriteRune(r)
		}
		text = text[size:]
	}
	return out.String()
}
