package admin

import (
	"encoding/base64"
	"strings"
	"unicode/utf8"

	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// Paging asks for one page of a list. A page begins after an entry, and not at a count, so a
// late page is as quick as the first, and a change meanwhile makes it skip nothing.
type Paging struct {
	// After is the Next of the page before. Empty means the first page.
	After string
	// Limit is at least one.
	Limit int
}

// Page is part of a list.
type Page[T any] struct {
	Items []T    `json:"items" nullable:"false"`
	Next  string `json:"next,omitempty" doc:"Send it as after to get the next page. The last page has none."`
}

var errPaging = refusal.Invalid("admin.paging", "That is no page of this list. Begin again from the first.").With("field", "after")

// position returns what the last entry before the page is sorted by.
func (p Paging) position() (string, error) {
	text, err := base64.RawURLEncoding.DecodeString(p.After)
	if err != nil || !isText(string(text)) {
		return "", errPaging
	}
	return string(text), nil
}

// isText reports whether both databases can compare a value with their text.
func isText(value string) bool { return utf8.ValidString(value) && !strings.ContainsRune(value, 0) }

// pageOf takes up to one more entry than the limit, which shows that there is a next page.
func pageOf[T any](list []T, p Paging, position func(index int) string) Page[T] {
	if len(list) <= p.Limit {
		return Page[T]{Items: append([]T{}, list...)}
	}
	return Page[T]{list[:p.Limit], cursor(position(p.Limit - 1))}
}

func cursor(position string) string { return base64.RawURLEncoding.EncodeToString([]byte(position)) }

// Every returns all the entries of a list, which it reads page by page.
func Every[T any](read func(Paging) (Page[T], error)) (all []T, err error) {
	for p := (Paging{Limit: 500}); ; {
		page, err := read(p)
		if all, p.After = append(all, page.Items...), page.Next; err != nil || page.Next == "" {
			return all, err
		}
	}
}
