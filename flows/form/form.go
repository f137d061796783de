// Package form is what a website asks a user on the phone: authorization_details
// (RFC 9396) of the type sidekey_form. It is pure, and not an API.
package form

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
)

// Type is the one type of authorization_details.
const Type = "sidekey_form"

const (
	maxBytes   = 8 << 10
	maxFields  = 20
	maxOptions = 50
	maxLabel   = 100
)

// ErrMalformed means that a website's form cannot be shown.
var ErrMalformed = refusal.New("invalid_authorization_details", "form.malformed", "authorization_details is malformed")

var nameForm = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_.-]{0,63}$`)

// Form is what the phone shows.
type Form struct {
	Title  string  `json:"title"`
	Fields []Field `json:"fields"`
}

// Field asks for one value.
type Field struct {
	Name     string `json:"name"`
	Label    string `json:"label"`
	Kind     string `json:"kind"`
	Required bool   `json:"required"`
	// Options holds the values of a choice.
	Options []string `json:"options,omitempty"`
}

// Parse reads the parameter authorization_details. Its error names the member at fault.
func Parse(details string) (*Form, error) {
	f, err := parse(details)
	if err != nil {
		return nil, ErrMalformed.Because(err)
	}
	return f, nil
}

func parse(details string) (*Form, error) {
	if len(details) > maxBytes {
		return nil, fmt.Errorf("authorization_details has %d bytes; the limit is %d", len(details), maxBytes)
	}
	var entries []json.RawMessage
	if json.Unmarshal([]byte(details), &entries) != nil || len(entries) != 1 {
		return nil, errors.New("authorization_details must be a JSON array with one entry")
	}
	var entry struct {
		Type   string            `json:"type"`
		Title  string            `json:"title"`
		Fields []json.RawMessage `json:"fields"`
	}
	switch err := decode(entries[0], &entry, "type", "title", "fields"); {
	case entry.Type != Type:
		return nil, fmt.Errorf("type must be %s", Type)
	case err != nil:
		return nil, err
	case len(entry.Fields) == 0 || len(entry.Fields) > maxFields:
		return nil, fmt.Errorf("fields must have 1 to %d entries", maxFields)
	}
	if err := checkWords("title", entry.Title); err != nil {
		return nil, err
	}
	f := &Form{Title: entry.Title}
	for i, raw := range entry.Fields {
		var field Field
		err := decode(raw, &field, "name", "label", "kind", "required", "options")
		if field.Kind = cmp.Or(strings.Replace(field.Kind, "e-mail", "email", 1), "text"); err == nil {
			err = f.add(field)
		}
		if err != nil {
			return nil, fmt.Errorf("fields[%d] (%.64s): %w", i, field.Name, err)
		}
	}
	return f, nil
}

// decode refuses unknown members, as RFC 9396, section 5 asks. Go would match "Label" to
// label, and the phone could then show another form than the website gets back.
func decode(raw json.RawMessage, into any, known ...string) error {
	var members map[string]json.RawMessage
	if json.Unmarshal(raw, &members) != nil {
		return errors.New("it must be a JSON object")
	}
	var unknown error
	for name := range members {
		if !slices.Contains(known, name) {
			unknown = fmt.Errorf("unknown member '%.40s'", name)
			delete(members, name)
		}
	}
	once, err := json.Marshal(members)
	if err == nil {
		err = json.Unmarshal(once, into)
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s may not be a JSON %s", wrong.Field, wrong.Value)
	}
	return cmp.Or(err, unknown)
}

func (f *Form) add(field Field) error {
	switch {
	case !nameForm.MatchString(field.Name):
		return errors.New("name must be a letter and then at most 63 letters, digits and _.-")
	case slices.ContainsFunc(f.Fields, func(other Field) bool { return other.Name == field.Name }):
		return errors.New("an earlier field has the same name")
	case asksForPIN(f.Title + " " + field.Label):
		return errors.New("a form may not ask for the Sidekey PIN")
	case kinds[field.Kind] == nil:
		return errors.New("kind must be text, secret, number, date, email or choice")
	case (field.Kind == "choice") != (len(field.Options) > 0) || len(field.Options) > maxOptions:
		return fmt.Errorf("a choice needs 1 to %d options, and no other kind has any", maxOptions)
	}
	for _, option := range field.Options {
		if err := checkWords("an option", option); err != nil {
			return err
		}
	}
	f.Fields = append(f.Fields, field)
	return checkWords("label", field.Label)
}

func checkWords(what, text string) error {
	if strings.TrimSpace(text) == "" {
		return fmt.Errorf("%s is missing", what)
	}
	return refusal.CheckText(what, text, maxLabel)
}

// asksForPIN spots only the plainest request for it. The rest is up to how the phone draws a form.
func asksForPIN(text string) bool {
	words := strings.FieldsFunc(store.Fold(text), func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.Contains(words, "pin") && strings.Contains(strings.Join(words, ""), "sidekey")
}
