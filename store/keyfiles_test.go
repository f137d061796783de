package store

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestANewKeyReplacesNoOther(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "master.key.new")
	if err := saveMasterKey(path, "first"); err != nil {
		t.Fatal(err)
	}
	err := saveKeyLike(path, path, "second", moveIfFree)
	held, _ := readKeyFile(path)
	if files, _ := os.ReadDir(dir); !errors.Is(err, os.ErrExist) || held != "first" || len(files) != 1 {
		t.Errorf("got %v, with %q in the file, and the files %v", err, held, files)
	}
}
