package store

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// readKeyFile refuses a link, which another account may have left for root to follow.
func readKeyFile(path string) (string, error) {
	named, err := os.Lstat(path)
	if err != nil {
		return "", err
	}
	errNotPlain := fmt.Errorf("%s is not a plain file; move it away", path)
	if !named.Mode().IsRegular() {
		return "", errNotPlain
	}
	file, err := os.Open(path) //nolint:gosec // The admin chose the path.
	if err != nil {
		return "", err
	}
	defer file.Close()
	if opened, err := file.Stat(); err != nil || !os.SameFile(named, opened) {
		return "", errNotPlain
	}
	text, err := io.ReadAll(file)
	return strings.TrimSpace(string(text)), err
}

// sameKey allows for the config, which also takes a key in base64url or without padding.
func sameKey(a, b string) bool {
	plain := strings.NewReplacer("-", "+", "_", "/", "=", "", "\r", "", "\n", "")
	return plain.Replace(a) == plain.Replace(b)
}

func saveMasterKey(path, master string) error {
	err := os.MkdirAll(filepath.Dir(path), 0o700)
	if err == nil {
		err = writeDurably(path, os.Rename, func(file *os.File) error { _, err := fmt.Fprintln(file, master); return err })
	}
	if err != nil {
		return fmt.Errorf("saving the master key: %w", err)
	}
	return nil
}

// saveKeyLike gives the file the owner, group and mode of the file model.
func saveKeyLike(model, path, master string, move mover) error {
	info, err := os.Stat(model)
	if err != nil {
		return err
	}
	err = writeDurably(path, move, func(file *os.File) error {
		if err := errors.Join(copyOwner(info, file), file.Chmod(info.Mode().Perm())); err != nil {
			return fmt.Errorf("it cannot get the owner and mode of %s: %w; run this as that file's owner, or as root", model, err)
		}
		_, err := fmt.Fprintln(file, master)
		return err
	})
	if err != nil {
		return fmt.Errorf("saving a master key as %s: %w", path, err)
	}
	return nil
}

// keepOldKey copies the key in the file present, since earlier copies of the database open with
// no other. That gives nothing away: the next key unwraps all of their data keys.
func keepOldKey(present, master string) error {
	beside, err := os.ReadDir(filepath.Dir(present))
	if err != nil {
		return err
	}
	last := 0
	for _, entry := range beside {
		if number, found := strings.CutPrefix(entry.Name(), filepath.Base(present)+oldKey); found {
			n, _ := strconv.Atoi(number) // Any other ending counts as zero.
			last = max(last, n)
		}
	}
	if last > 0 {
		if kept, err := readKeyFile(fmt.Sprint(present, oldKey, last)); err != nil || sameKey(kept, master) {
			return err
		}
	}
	return saveKeyLike(present, fmt.Sprint(present, oldKey, last+1), master, moveIfFree)
}
