package store

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/sidekey-idp/sidekey/store/seal"
)

func TestANewKeyReplacesNoOther(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "master.key.new")
	if err := saveMasterKey(path, "first"); err != nil {
		t.Fatal(err)
	}
	for i, err := range []error{saveKeyLike(path, path, "second"), saveMasterKey(path, "second"), adoptKeyLike(path, path, seal.NewKey())} {
		held, _ := readKeyFile(path)
		if files, _ := os.ReadDir(dir); err == nil || held != "first" || len(files) != 1 {
			t.Errorf("way %d gave %v, with %q in the file, and the files %v", i, err, held, files)
		}
	}
}

func TestABackupThatLostItsLockToARotationFails(t *testing.T) {
	opts, ctx := Options{Dir: t.TempDir()}, t.Context()
	st, err := Open(ctx, opts)
	if err != nil {
		t.Fatal(err)
	}
	db, err := connectExisting(ctx, opts)
	if err != nil {
		t.Fatal(err)
	}
	db.endSetUp()
	_, err = RotateMasterKey(ctx, opts, "")
	late := db.snapshot(ctx, func(source) error { return nil })
	if err := errors.Join(err, db.close(), st.Close()); err != nil || late == nil {
		t.Errorf("the snapshot gave %v, and the rest %v", late, err)
	}
}
