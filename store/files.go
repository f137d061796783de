package store

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
)

// A mover is os.Rename or moveIfFree.
type mover func(from, to string) error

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

// writeDurably puts a whole file on disk with mode 0600, or leaves path as it was.
func writeDurably(path string, move mover, write func(*os.File) error) error {
	temp, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-*")
	if err != nil {
		return err
	}
	defer func() { _ = os.Remove(temp.Name()) }()
	if err := errors.Join(write(temp), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return moveDurably(move, temp.Name(), path)
}

func moveDurably(move mover, from, to string) error {
	if err := move(from, to); err != nil {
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
