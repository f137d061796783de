package store_test

import (
	"path/filepath"
	"runtime"
	"syscall"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

func TestAKeyThatIsMountedByItselfIsNotRotatedInPlace(t *testing.T) {
	opts := store.Options{Dir: t.TempDir()}
	check(t, reopen(t, opts))
	path := filepath.Join(opts.Dir, "master.key")

	runtime.LockOSThread() // The mounts are this thread's alone, and it ends with the test.
	skiptest.Needs(t, syscall.Unshare(syscall.CLONE_NEWNS) == nil, "root, to mount a file")
	check(t, syscall.Mount("", "/", "", syscall.MS_REC|syscall.MS_PRIVATE, ""))
	check(t, syscall.Mount(path, path, "", syscall.MS_BIND, ""))
	defer func() { check(t, syscall.Unmount(path, 0)) }()

	_, err := store.RotateMasterKey(t.Context(), opts, "")
	refused(t, err, "--new-key-file")
	check(t, reopen(t, opts))
}
