//go:build unix

package store

import (
	"os"
	"syscall"
)

func copyOwner(from os.FileInfo, to *os.File) error {
	owner, ok := from.Sys().(*syscall.Stat_t)
	if !ok {
		return nil
	}
	err := to.Chown(int(owner.Uid), int(owner.Gid))
	if from.Mode()&0o070 == 0 && int(owner.Uid) == os.Geteuid() {
		return nil // The owner is right already, and the group has no rights to lose.
	}
	return err
}
