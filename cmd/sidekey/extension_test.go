package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestAnExportReplacesOnlyAnEarlierOne(t *testing.T) {
	files := fstest.MapFS{"manifest.json": {Data: []byte(`{"name": "Sidekey"}`)}, "lib/fill.js": {Data: []byte("old")}}
	dir := filepath.Join(t.TempDir(), "new", "extension")
	idptest.Check(t, exportExtension(files, dir))
	files["lib/fill.js"].Data = []byte("new")
	idptest.Check(t, exportExtension(files, dir))

	idptest.Check(t, os.WriteFile(filepath.Join(dir, "manifest.json"), []byte(`{"name": "Another"}`), 0o600))
	files["lib/fill.js"].Data = []byte("newer")
	if err := exportExtension(files, dir); err == nil || !strings.Contains(err.Error(), "not from an earlier export") {
		t.Errorf("another extension's directory gave %v", err)
	}
	if got, err := os.ReadFile(filepath.Join(dir, "lib", "fill.js")); string(got) != "new" {
		t.Errorf("the file holds %q, %v", got, err)
	}
}
