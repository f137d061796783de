package store_test

import (
	"bytes"
	"compress/gzip"
	"database/sql"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

func TestABadBackupOrKeyChangesNothing(t *testing.T) {
	from, ctx := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, t.Context()
	check(t, open(t, from).AddUser(ctx, store.User{ID: "1", Name: "alice"}))
	path := filepath.Join(t.TempDir(), "backup")
	_, err := store.Backup(ctx, from, path, true)
	check(t, err)
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the backup: %v, %v", info, err)
	}
	whole := contents(t, path)
	edited := func(old, with string) string {
		in, err := gzip.NewReader(strings.NewReader(whole))
		check(t, err)
		text, err := io.ReadAll(in)
		check(t, err)
		var file bytes.Buffer
		out := gzip.NewWriter(&file)
		_, err = out.Write(bytes.Replace(text, []byte(old), []byte(with), 1))
		check(t, errors.Join(err, out.Close()))
		return file.String()
	}
	refuses := func(file, key, cause string) {
		t.Helper()
		to := store.Options{Dir: filepath.Join(filepath.Dir(path), "data"), MasterKey: key}
		check(t, os.WriteFile(path, []byte(file), 0o600))
		_, err := store.Restore(ctx, to, path)
		refused(t, err, cause)
		if _, err := os.Stat(to.Dir); !errors.Is(err, os.ErrNotExist) {
			t.Fatalf("a refused restore made the folder (%v)", err)
		}
	}
	for cut := range len(whole) {
		refuses(whole[:cut], "", "damaged")
	}
	flipped := []byte(whole)
	flipped[len(flipped)/2] ^= 0xff
	refuses(string(flipped), "", "damaged")
	refuses(whole, seal.NewKey(), "different master key")
	refuses(edited(`"schema":`, `"schema":999`), "", "run the later release")
	refuses(edited(`"master_key"`, `"left out"`), "", "is missing")
}

func TestACopyCarriesEveryRowOnceSQLiteIsAtRest(t *testing.T) {
	opts, ctx := store.Options{Dir: t.TempDir(), Database: pgtest.Required(t)}, t.Context()
	st, err := store.Open(ctx, store.Options{Dir: opts.Dir})
	check(t, err)
	const users = 250 // More than two chunks.
	for i := range users {
		check(t, st.AddUser(ctx, store.User{ID: strconv.Itoa(i), Name: strconv.Itoa(i), Disabled: i == 7, CreatedAt: 1<<62 + 1}))
	}
	check(t, errors.Join(st.SetLink(ctx, store.Link{Hash: "h", UserID: "7", ExpiresAt: 9}), st.Spend(ctx, "odd\x00\xff", 9)))
	_, err = store.CopyToPostgres(ctx, opts)
	refused(t, err, "is in use")
	check(t, st.Close())

	// A table that PostgreSQL lacks makes the copy fail near its end.
	db, err := sql.Open("sqlite3", filepath.Join(opts.Dir, "sidekey.db"))
	check(t, err)
	const table = "CREATE TABLE zz (data BYTEA, score DOUBLE PRECISION, note TEXT)"
	_, err = db.Exec(table + "; INSERT INTO zz VALUES (x'00ff', 0.5, NULL), (x'01', 2, '12')")
	check(t, errors.Join(err, db.Close()))
	_, err = store.CopyToPostgres(ctx, opts)
	refused(t, err, "table zz")
	pgtest.Exec(t, opts.Database, table)

	if rows, err := store.CopyToPostgres(ctx, opts); err != nil || rows != users+5 {
		t.Fatalf("copied %d rows (%v), want %d", rows, err, users+5)
	}
	copied := open(t, opts)
	if user, err := copied.User(ctx, "7"); !user.Disabled || user.CreatedAt != 1<<62+1 {
		t.Errorf("got %+v, %v", user, err)
	}
	if spent, err := copied.Spent(ctx, "odd\x00\xff"); !spent {
		t.Errorf("a spent id came back (%v)", err)
	}
	_, err = store.CopyToPostgres(ctx, opts)
	refused(t, err, "not empty")
}
