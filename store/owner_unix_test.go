//go:build unix

package store_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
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
	// A key that an earlier rotation left is the model for the one after it.
	check(t, os.WriteFile(target+".new", []byte(seal.NewKey()), 0o600))

	_, err := store.RotateMasterKey(t.Context(), opts, "")
	check(t, err)
	check(t, reopen(t, opts))
	if to, _ := os.Readlink(link); to != target || contents(t, target) == old {
		t.Errorf("the link leads to %q, want the new key in %s", to, target)
	}
	for _, path := range []string{target, target + ".old-1"} {
		info, err := os.Stat(path)
		check(t, err)
		if got := int(info.Sys().(*syscall.Stat_t).Uid); got != owner || info.Mode() != 0o440 {
			t.Errorf("%s has the owner %d and the mode %v, want %d and -r--r-----", path, got, info.Mode(), owner)
		}
	}
}

func TestAKeyThatWaitsBesideALinkLeavesTheTargetsFolderAlone(t *testing.T) {
	opts, secrets, old := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, t.TempDir(), seal.NewKey()
	link, target := filepath.Join(opts.Dir, "master.key"), filepath.Join(secrets, "secret")
	check(t, os.WriteFile(target, []byte(old), 0o600))
	check(t, os.Symlink(target, link))
	check(t, reopen(t, opts))
	_, err := store.RotateMasterKey(t.Context(), opts, link+".new")
	check(t, err)

	check(t, reopen(t, opts))
	files, err := os.ReadDir(secrets)
	check(t, err)
	if len(files) != 1 || contents(t, target) != old {
		t.Errorf("the folder, which may be read-only, holds %v, want the old key alone", files)
	}
}

func TestARotationFollowsNoLinkBesideTheKey(t *testing.T) {
	for _, name := range []string{"master.key.new", "master.key.old-1"} {
		opts, other, secret := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, filepath.Join(t.TempDir(), "other"), seal.NewKey()
		check(t, reopen(t, opts))
		check(t, os.WriteFile(other, []byte(secret), 0o400))
		check(t, os.Symlink(other, filepath.Join(opts.Dir, name)))
		_, err := store.RotateMasterKey(t.Context(), opts, "")
		refused(t, err, name+" is not a plain file")
		check(t, reopen(t, opts))
		if info, err := os.Stat(other); err != nil || info.Mode() != 0o400 || contents(t, other) != secret {
			t.Errorf("the file behind %s has changed", name)
		}
	}
}

func TestAKeyFromAPipeIsRefused(t *testing.T) {
	opts, pipe := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, filepath.Join(t.TempDir(), "pipe")
	check(t, reopen(t, opts))
	check(t, syscall.Mkfifo(pipe, 0o600))
	_, err := store.RotateMasterKey(t.Context(), opts, pipe)
	refused(t, err, "no copy of the new key might remain")
	check(t, reopen(t, opts))
}
