package demosite

import (
	"bytes"
	"errors"
	"html/template"
	"net/http"
	"sync"
)

// pages is parsed at its first use, so that no other command spends the time and memory.
var pages = sync.OnceValue(func() map[string]*template.Template {
	parsed := map[string]*template.Template{}
	for _, name := range []string{"home", "trust", "step_up", "payment", "tax", "kiosk", "phr", "gate", "signed_out", "problem"} {
		parsed[name] = template.Must(template.ParseFS(files, "templates/layout.html", "templates/parts.html", "templates/"+name+".html"))
	}
	return parsed
})

// A view is what a template draws.
type view struct {
	Title string
	// Path is the page's own. Empty means that the page does not follow changes.
	Path    string
	Version int
	Issuer  string
	// Printer is the origin of the app behind the gate.
	Printer string

	// Token is nil while nobody is signed in.
	Token *tokenView
	Ended bool
	// Needs is the trust level that the page demands.
	Needs   int
	Code    *deviceCode
	Problem *problem
	// Question is what the page last asked the phone. Nil means nothing.
	Question *question
}

func newView(title, path string, current state, place seat) view {
	return view{Title: title, Path: path, Version: current.version, Token: describe(place.signIn), Ended: place.ended}
}

func (s *site) render(w http.ResponseWriter, name string, v view) error {
	v.Issuer, v.Printer = s.Issuer, s.PrinterURL
	var page bytes.Buffer
	if err := pages()[name].Execute(&page, v); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	if name == "problem" {
		w.WriteHeader(v.Problem.status)
	}
	_, _ = page.WriteTo(w) // The browser has gone.
	return nil
}

// A problem is an error that is fit to show.
type problem struct {
	status         int
	Heading, Cause string
}

func (p *problem) Error() string { return p.Heading + ": " + p.Cause }

var errNoPage = &problem{http.StatusNotFound, "There is no such page", "Check the address, or pick a page above."}

// refusal describes an OAuth error from the provider.
func refusal(code, description string) *problem {
	return &problem{http.StatusForbidden, "You were not signed in", "Sidekey answered " + code + ": " + description}
}

func (s *site) problemOf(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	s.Log.Error("the demo website failed", "error", err)
	return &problem{http.StatusBadGateway, "That did not work", "The cause is in the terminal that runs the demo. Try again."}
}

type handler func(w http.ResponseWriter, r *http.Request, v *visitor) error

func (s *site) page(h handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if err := h(w, r, s.visitors.findOrAdd(w, r)); err != nil {
			s.fail(w, err)
		}
	}
}

func (s *site) fail(w http.ResponseWriter, err error) {
	p := s.problemOf(err)
	if s.render(w, "problem", view{Title: p.Heading, Problem: p}) != nil {
		http.Error(w, p.Error(), p.status)
	}
}
