// Package view draws Sidekey's pages and serves their files, with an admin's
// overrides. It is not an API.
package view

import (
	"bytes"
	"cmp"
	"fmt"
	"html/template"
	"io"
	"sync/atomic"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/internal/brand"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/mail"
)

const layout = "layout.html"

// View holds the parsed pages and the static files.
type View struct {
	base   string
	pages  map[string]*template.Template
	assets map[string]asset
	brand  brand.Brand
	// letters holds the mail's templates, which a reload replaces along with the pages.
	letters *mail.Templates
	// newer is shown instead, unless it is nil.
	newer atomic.Pointer[View]
}

// Load takes a resolved config. It parses the pages and the mail, and tries each one.
func Load(c config.Config) (*View, error) {
	src, err := readOverrides(c.TemplatesDir)
	if err != nil {
		return nil, err
	}
	v := &View{pages: map[string]*template.Template{}}
	if v.brand, err = brand.Load(c.Organisation); err != nil {
		return nil, err
	}
	if v.letters, err = mail.LoadTemplates(c, v.brand); err != nil {
		return nil, err
	}
	for _, sample := range samples() {
		name := sample.file()
		if v.pages[name] == nil {
			if v.pages[name], err = parsePage(src, name); err != nil {
				return nil, fmt.Errorf("%w; mend the file, or remove it to use the built-in one", err)
			}
		}
		if err := v.pages[name].Execute(io.Discard, sample); err != nil {
			return nil, fmt.Errorf(`%w; "sidekey docs templates" lists what %s can use`, err, name)
		}
	}
	files, err := branded(c.Organisation, v.brand, src.Files)
	if err == nil {
		v.assets, err = loadAssets(files)
	}
	return v, err
}

// Under returns the view for an issuer with that path.
func (v *View) Under(base string) *View {
	return &View{base: base, pages: v.pages, assets: v.assets, brand: v.brand, letters: v.letters}
}

// Letters returns the mail's templates.
func (v *View) Letters() *mail.Templates { return v.current().letters }

// Frame returns what every page has.
func (v *View) Frame(title string) Frame {
	b := v.current().brand
	help := template.URL(b.Help) //nolint:gosec // The config takes only web, mailto and tel addresses.
	return Frame{Base: v.base, Title: title, Organisation: b.Name, Help: help}
}

// Replace makes v show next's pages and files from now on.
func (v *View) Replace(next *View) { v.newer.Store(next) }

func (v *View) current() *View { return cmp.Or(v.newer.Load(), v) }

// Render replies with a page.
func (v *View) Render(c echo.Context, status int, title string, page Page) error {
	*page.frame() = v.Frame(title)
	var out bytes.Buffer
	if err := v.current().pages[page.file()].Execute(&out, page); err != nil {
		return err
	}
	return c.HTMLBlob(status, out.Bytes())
}
