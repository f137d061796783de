package console

import (
	"cmp"
	"errors"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/idp/internal/view"
)

// A form is a page that changes something.
type form struct {
	Title string
	// Text holds the paragraphs above the fields.
	Text   []string
	Fields []*field
	// More holds the fields that few admins need. They are folded away unless one has a problem.
	More   []*field
	Button string
	// Danger marks a change that takes something away, and Upload a form with a file.
	Danger, Upload bool
	// Back is where Cancel leads.
	Back string
	// Problems says why the last try failed.
	Problems []problem
	Unfold   bool

	// do makes the change, and replies.
	do func() error
}

// A field is one input. Its Kind is text, email, date, lines, check, checks, radio, select, file or hidden.
type field struct {
	Name, Kind, Label, Hint string
	// Values has one entry, except for checks. A check is ticked if it has "on".
	Values   []string
	Options  []option
	Required bool
	Problem  string
}

type option struct{ Value, Label string }

// A problem links to its field, if it has one.
type problem struct{ Field, Label, Text string }

func input(kind, name, label, hint, value string) *field {
	return &field{Name: name, Kind: kind, Label: label, Hint: hint, Values: []string{value}}
}

func text(name, label, hint, value string) *field { return input("text", name, label, hint, value) }

func lines(name, label, hint string, values []string) *field {
	return input("lines", name, label, hint, strings.Join(values, "\n"))
}

func check(name, label, hint string, ticked bool) *field {
	return input("check", name, label, hint, map[bool]string{true: "on"}[ticked])
}

// choice takes its options' values and labels in turn.
func choice(kind, name, label, value string, options ...string) *field {
	f := input(kind, name, label, "", value)
	for i := 0; i+1 < len(options); i += 2 {
		f.Options = append(f.Options, option{options[i], options[i+1]})
	}
	return f
}

func (f *field) required() *field {
	f.Required = true
	return f
}

// Value returns what the field holds.
func (f *field) Value() string { return strings.Join(f.Values, "\n") }

// Has reports whether an option is chosen.
func (f *field) Has(value string) bool { return slices.Contains(f.Values, value) }

// value returns what was posted for a field, with no spaces around it.
func (v *visit) value(name string) string { return strings.TrimSpace(v.posted.Get(name)) }

func (v *visit) ticked(name string) bool { return v.value(name) == "on" }

// list returns the lines of a field that are not empty, or nil.
func (v *visit) list(name string) (list []string) {
	for line := range strings.Lines(v.posted.Get(name)) {
		if line = strings.TrimSpace(line); line != "" {
			list = append(list, line)
		}
	}
	return list
}

// The fields that the page of an approval adds to a form.
const approvalField, cancelField = "approval", "cancel_approval"

// serveForm shows the form that build returns, or does what it says. A form that fails is shown again as it was typed.
func serveForm(build func(*visit) (*form, error)) func(*visit) error {
	return func(v *visit) error {
		f, err := build(v)
		switch {
		case err != nil:
			return err
		case v.posted == nil:
			return v.show("form", f.Title, f)
		}
		v.Admin = v.Approving(v.value(approvalField))
		if v.posted.Has(cancelField) {
			err = cmp.Or[error](v.CancelApproval(v.ctx), admin.ErrNotApproved)
		} else {
			err = f.do()
		}
		if waiting, ok := errors.AsType[admin.Waiting](err); ok {
			return v.show("approval", "Check your phone", struct {
				admin.Waiting
				Fields []view.Field
			}{waiting, hiddenFields(v.posted)})
		}
		status := f.blame(v, err)
		if status == 0 {
			return err
		}
		for _, field := range slices.Concat(f.Fields, f.More) {
			field.Values = v.posted[field.Name]
		}
		return v.render(status, "form", f.Title, f)
	}
}

// blame notes what err says is wrong with the form, and returns the status for that. It returns zero for any other error.
func (f *form) blame(v *visit, err error) (status int) {
	if mistakes, ok := errors.AsType[admin.Mistakes](err); ok {
		for _, mistake := range mistakes {
			f.note("", mistake.Error())
		}
		return http.StatusBadRequest
	}
	if faults, ok := errors.AsType[clients.Faults](err); ok {
		for _, fault := range faults {
			name, _, _ := strings.Cut(strings.TrimPrefix(fault.Setting, "lifetimes."), ".")
			f.note(name, fault.Cause)
		}
		return http.StatusBadRequest
	}
	if refused, ok := errors.AsType[*refusal.Error](err); ok {
		f.note(refusal.FieldOf(refused), refused.Message)
		return v.statusOf(refused)
	}
	return 0
}

func (f *form) note(name, message string) {
	p := problem{Text: sentence(message)}
	for _, field := range slices.Concat(f.Fields, f.More) {
		if field.Name == name && field.Kind != "hidden" {
			p.Field, p.Label, field.Problem = name, field.Label, strings.TrimSpace(field.Problem+" "+p.Text)
			f.Unfold = f.Unfold || slices.Contains(f.More, field)
		}
	}
	f.Problems = append(f.Problems, p)
}

// hiddenFields carries a posted form on to the next page.
func hiddenFields(posted url.Values) (fields []view.Field) {
	for _, name := range slices.Sorted(maps.Keys(posted)) {
		for _, value := range posted[name] {
			if name != approvalField && name != cancelField {
				fields = append(fields, view.Field{Name: name, Value: value})
			}
		}
	}
	return fields
}

// approvalStatus tells the page of an approval whether to go on waiting.
func approvalStatus(v *visit) error {
	waiting, err := v.Approving(v.value(approvalField)).StillWaiting(v.ctx)
	if err != nil {
		return err
	}
	return v.c.JSON(http.StatusOK, echo.Map{"waiting": waiting})
}

// then returns the function that ends a form: it leads to a page that says what was done, unless the change failed.
func (v *visit) then(path string, query ...string) func(error) error {
	return func(err error) error {
		if err != nil {
			return err
		}
		return v.redirect(path, query...)
	}
}
