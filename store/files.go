package store

import (
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// isMount reports whether a file is mounted by itself, as in a container, so that none can replace it.
func isMount(path string) bool {
	probe := filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+"-"+rand.Text())
	err := os.Link(path, probe)
	_ = os.Remove(probe)
	return errors.Is(err, syscall.EXDEV)
}

// moveIfFree replaces no file, except on a file system that has no hard links.
func moveIfFree(from, to string) error {
	err := os.Link(from, to)
	if err == nil {
		return os.Remove(from)
	} else if errors.Is(err, os.ErrExist) {
		return err
	}
	return os.Rename(from, to)
}

// writeDurably puts a whole new file on disk with mode 0600, or leaves path as it was.
func writeDurably(path string, write func(*os.File) error) error {
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp.Name()) }()
	if err := errors.Join(write(temp), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := moveIfFree(temp.Name(), path); err != nil {
		return err
	}
	return flush(filepath.Dir(path))
}

func renameDurably(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return flush(filepath.Dir(to))
}

// flush does nothing where the system cannot sync, as with some mounts and all of Windows's folders.
func flush(path string) error {
	file, err := os.Open(path) //nolint:gosec // The admin chose the path.
	if errors.Is(err, os.ErrPermission) {
		return nil // A folder may let its files be read and not itself.
	} else if err != nil {
		return err
	}
	defer file.Close()
	err = file.Sync()
	if runtime.GOOS == "windows" || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) || errors.Is(err, syscall.EROFS) {
		return nil
	}
	return err
}
