package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A place names a setting by its keys and indexes, such as "clients.0.grants.1".
// The empty place is the whole config.
type place string

func (p place) at(step any) place {
	if p == "" {
		return place(fmt.Sprint(step))
	}
	return place(fmt.Sprintf("%s.%v", p, step))
}

func (p place) parent() place {
	return p[:max(strings.LastIndexByte(string(p), '.'), 0)]
}

// key returns the name that an admin knows the setting by.
func (p place) key() string {
	last := string(p[strings.LastIndexByte(string(p), '.')+1:])
	switch {
	case p == "":
		return "the file"
	case last[0] >= '0' && last[0] <= '9':
		return "an entry of " + p.parent().key()
	default:
		return last
	}
}

// maxMistakes keeps the report on a wrong file, such as a log, to one screen or two.
const maxMistakes = 50

// A report collects mistakes, so that an admin sees all of them at once.
type report struct {
	// file is empty for a Config that a program built.
	file  string
	lines map[place]int
	// subjects names the places that messages start with, such as `client "wiki"`.
	subjects map[place]string
	// broken holds the settings that could not be decoded. What is then
	// missing from them is no second mistake.
	broken map[place]bool
	// misspelt holds the settings that an unknown key was probably meant for.
	misspelt map[place]bool
	mistakes []mistake
}

type mistake struct {
	line  int
	where place
	cause string
}

func newReport(file string) *report {
	return &report{
		file:     file,
		lines:    map[place]int{},
		subjects: map[place]string{},
		broken:   map[place]bool{},
		misspelt: map[place]bool{},
	}
}

// written reports whether the file has the setting, even with an empty value.
func (r *report) written(p place) bool {
	_, ok := r.lines[p]
	return ok
}

// addf records a mistake on the line of p, or of the nearest setting around it.
func (r *report) addf(p place, format string, args ...any) {
	line := 0
	for around := p; ; around = around.parent() {
		if r.broken[around] || r.misspelt[around] && !r.written(around) {
			return
		}
		line = cmp.Or(line, r.lines[around])
		if around == "" {
			break
		}
	}
	r.addLine(line, p, fmt.Sprintf(format, args...))
}

func (r *report) addLine(line int, p place, cause string) {
	r.mistakes = append(r.mistakes, mistake{line: line, where: p, cause: cause})
}

// err returns the mistakes in the file's order, or nil if there are none.
func (r *report) err() error {
	slices.SortStableFunc(r.mistakes, func(a, b mistake) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for i, m := range r.mistakes {
		if i == maxMistakes {
			errs = append(errs, fmt.Errorf("and %d more", len(r.mistakes)-i))
			break
		}
		errs = append(errs, fmt.Errorf("%s: %s%s", r.position(m.line), r.subject(m.where), m.cause))
	}
	return errors.Join(errs...)
}

func (r *report) position(line int) string {
	if line == 0 {
		return cmp.Or(r.file, "config")
	}
	return fmt.Sprintf("%s:%d", r.file, line)
}

func (r *report) subject(p place) string {
	for ; p != ""; p = p.parent() {
		if subject, ok := r.subjects[p]; ok {
			return subject + ": "
		}
	}
	return ""
}
