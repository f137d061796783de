package view

import (
	"fmt"
	"html/template"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/template/parse"

	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/spelling"
	"github.com/sidekey-idp/sidekey/templates"
)

// overrides holds the text of an admin's files, by name.
type overrides struct {
	dir   string
	files map[string]string
}

func readOverrides(dir string) (overrides, error) {
	o := overrides{dir, map[string]string{}}
	if dir == "" {
		return o, nil
	}
	known, err := fs.Glob(templates.FS, "*.html")
	if err != nil {
		return o, err
	}
	known = append(known, "style.css", "icon.svg")
	entries, err := os.ReadDir(dir)
	if err != nil {
		return o, fmt.Errorf("templates_dir: %w", err)
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		switch near := spelling.Nearest(name, known); {
		case strings.HasPrefix(name, ".") || strings.HasSuffix(name, "~"):
		case slices.Contains(known, name):
			if o.files[name], err = config.ReadText(path); err != nil {
				return o, fmt.Errorf("%s: %w", path, err)
			}
		case near != "":
			return o, fmt.Errorf("%s overrides nothing; did you mean %q?", path, near)
		default:
			return o, fmt.Errorf("%s overrides nothing; remove it, or name it one of %s", path, strings.Join(known, ", "))
		}
	}
	return o, nil
}

// source returns a template's text, and the name under which its errors are reported.
func (o overrides) source(name string) (where, text string, err error) {
	if text, ok := o.files[name]; ok {
		return filepath.Join(o.dir, name), text, nil
	}
	builtIn, err := templates.FS.ReadFile(name)
	return name, string(builtIn), err
}

// parse returns what draws a page: the layout around the page's "content", or the
// page alone if it is a whole document.
func (o overrides) parse(name string) (*template.Template, error) {
	where, text, err := o.source(layout)
	if err != nil {
		return nil, err
	}
	frame, err := template.New(where).Parse(text)
	if err != nil {
		return nil, err
	}
	if !strings.Contains(text, `"content"`) {
		return nil, fmt.Errorf(`%s never shows the page; add {{template "content" .}}`, where)
	}
	if where, text, err = o.source(name); err != nil {
		return nil, err
	}
	page, err := frame.New(where).Parse(text)
	switch {
	case err != nil:
		return nil, err
	case page.Tree != nil && !parse.IsEmptyTree(page.Tree.Root):
		return page, nil
	case frame.Lookup("content") == nil:
		return nil, fmt.Errorf(`%s shows nothing; put the page between {{define "content"}} and {{end}}`, where)
	}
	return frame, nil
}
