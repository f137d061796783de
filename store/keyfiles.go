package store

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// openKeyFile refuses a link, which another account may have left for root to follow.
func openKeyFile(path string) (*os.File, error) {
	named, err := os.Lstat(path)
	if err != nil {
		return nil, err
	}
	errNotPlain := fmt.Errorf("%s is not a plain file; move it away", path)
	if !named.Mode().IsRegular() {
		return nil, errNotPlain
	}
	file, err := os.Open(path) //nolint:gosec // The admin chose the path.
	if err != nil {
		return nil, err
	}
	if opened, err := file.Stat(); err != nil || !os.SameFile(named, opened) {
		return nil, errors.Join(errNotPlain, file.Close())
	}
	return file, nil
}

func readKeyFile(path string) (string, error) {
	file, err := openKeyFile(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := io.ReadAll(file)
	return strings.TrimSpace(string(text)), err
}

func sameKey(a, b string) bool {
	a, errA := seal.TidyKey(a)
	b, errB := seal.TidyKey(b)
	return errA == nil && errB == nil && a == b
}

// saveMasterKey replaces no file.
func saveMasterKey(path, master string) error {
	err := os.MkdirAll(filepath.Dir(path), 0o700)
	if err == nil {
		err = writeDurably(path, func(file *os.File) error { _, err := fmt.Fprintln(file, master); return err })
	}
	if err != nil {
		return fmt.Errorf("saving the master key: %w", err)
	}
	return nil
}

// saveKeyLike makes a file with the owner, group and mode of the file model. It replaces none.
func saveKeyLike(model, path, master string) error {
	err := writeDurably(path, func(file *os.File) error {
		if err := resemble(model, file); err != nil {
			return err
		}
		_, err := fmt.Fprintln(file, master)
		return err
	})
	if err != nil {
		return fmt.Errorf("saving a master key as %s: %w", path, err)
	}
	return nil
}

// adoptKeyLike is saveKeyLike for a file that holds master already. Writing it
// again could replace the only copy of another rotation's key.
func adoptKeyLike(model, path, master string) error {
	file, err := openKeyFile(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if held, err := io.ReadAll(file); err != nil || !sameKey(string(held), master) {
		return cmp.Or(err, fmt.Errorf("%s holds no key, or has just changed; see that no other rotation runs, and move it away", path))
	}
	if err := resemble(model, file); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return errors.Join(flush(path), flush(filepath.Dir(path)))
}

func resemble(model string, file *os.File) error {
	want, errModel := os.Stat(model)
	has, err := file.Stat()
	if err := errors.Join(errModel, err); err != nil {
		return err
	}
	if err = copyOwner(want, file); err == nil && has.Mode().Perm() != want.Mode().Perm() {
		err = file.Chmod(want.Mode().Perm())
	}
	if err != nil {
		return fmt.Errorf("it cannot get the owner and mode of %s: %w; run this as that file's owner, or as root", model, err)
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
		number, found := strings.CutPrefix(entry.Name(), filepath.Base(present)+oldKey)
		if n, _ := strconv.Atoi(number); found && strconv.Itoa(n) == number {
			last = max(last, n)
		}
	}
	if last > 0 {
		if kept, err := readKeyFile(fmt.Sprint(present, oldKey, last)); err != nil || sameKey(kept, master) {
			return err
		}
	}
	return saveKeyLike(present, fmt.Sprint(present, oldKey, last+1), master)
}
