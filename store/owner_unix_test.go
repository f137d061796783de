//go:build unix

package store_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/sidekey-idp/sidekey/internal/pgtest"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

func TestARotatedKeyKeepsItsPlaceOwnerAndMode(t *testing.T) {
	opts, old := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, seal.NewKey()
	link, target := filepath.Join(opts.Dir, "master.key"), filepath.Join(t.TempDir(), "secret")
	check(t, os.WriteFile(target, []byte(old), 0o600))
	check(t, os.Chmod(target, 0o440))
	check(t, os.Symlink(target, link))
	owner := os.Geteuid()
	if owner == 0 { // Only root can rotate another account's key.
		owner = 10001
		check(t, os.Chown(target, owner, owner))
	}
	check(t, reopen(t, opts))

	_, err := store.RotateMasterKey(t.Context(), opts, "")
	check(t, err)
	check(t, reopen(t, opts))
	if to, _ := os.Readlink(link); to != target || contents(t, target) == old {
		t.Errorf("the link leads to %q, want the new key in %s", to, target)
	}
	info, err := os.Stat(target)
	check(t, err)
	if got := int(info.Sys().(*syscall.Stat_t).Uid); got != owner || info.Mode() != 0o440 {
		t.Errorf("the key has the owner %d and the mode %v, want %d and -r--r-----", got, info.Mode(), owner)
	}
}
