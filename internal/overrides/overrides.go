// Package overrides reads the files with which an admin replaces built-in templates. It is not an API.
package overrides

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/spelling"
)

// Set is some built-in files, and the admin's in their place.
type Set struct {
	builtIn fs.FS
	dir     string
	// Files holds the text of the admin's files, by name.
	Files map[string]string
}

// Read takes the files of dir, which may be empty. Each must have one of the known names, apart from
// the folders that it is told to pass over.
func Read(builtIn fs.FS, dir string, known []string, folders ...string) (Set, error) {
	s := Set{builtIn, dir, map[string]string{}}
	if dir == "" {
		return s, nil
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return s, fmt.Errorf("templates_dir: %w", err)
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(dir, entry.Name())
		switch near := spelling.Nearest(name, known); {
		case strings.HasPrefix(name, ".") || strings.HasSuffix(name, "~") || slices.Contains(folders, name):
		case slices.Contains(known, name):
			if s.Files[name], err = config.ReadText(path); err != nil {
				return s, fmt.Errorf("%s: %w", path, err)
			}
		case near != "":
			return s, fmt.Errorf("%s overrides nothing; did you mean %q?", path, near)
		default:
			return s, fmt.Errorf("%s overrides nothing; remove it, or name it one of %s", path, strings.Join(known, ", "))
		}
	}
	return s, nil
}

// Source returns a file's text, and the name under which its errors are reported.
func (s Set) Source(name string) (where, text string, err error) {
	if text, ok := s.Files[name]; ok {
		return filepath.Join(s.dir, name), text, nil
	}
	builtIn, err := fs.ReadFile(s.builtIn, name)
	return name, string(builtIn), err
}
