package view

import (
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/static"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// The system's own table differs between machines, and a module script needs the right type.
var contentTypes = map[string]string{
	".css": "text/css; charset=utf-8", ".html": echo.MIMETextHTMLCharsetUTF8, ".js": "text/javascript; charset=utf-8",
	".json": echo.MIMEApplicationJSON, ".png": "image/png", ".svg": "image/svg+xml",
}

type asset struct{ content, etag string }

// loadAssets takes the files that replace built-in ones.
func loadAssets(files map[string]string) (map[string]asset, error) {
	assets := map[string]asset{}
	return assets, fs.WalkDir(static.FS, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		builtIn, err := static.FS.ReadFile(name)
		content, overridden := files[name]
		if !overridden {
			content = string(builtIn)
		}
		assets[name] = asset{content, `"` + seal.Hash(content) + `"`}
		return err
	})
}

// Asset replies with a file of the static directory.
func (v *View) Asset(c echo.Context, name string) error {
	a, ok := v.current().assets[name]
	if !ok {
		return echo.ErrNotFound
	}
	h := c.Response().Header()
	h.Set("Content-Type", contentTypes[path.Ext(name)])
	h.Set("Cache-Control", "no-cache")
	h.Set("ETag", a.etag)
	http.ServeContent(c.Response(), c.Request(), "", time.Time{}, strings.NewReader(a.content))
	return nil
}
