package store_test

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func reopen(t *testing.T, opts store.Options) error {
	t.Helper()
	st, err := store.Open(t.Context(), opts)
	if err == nil {
		err = st.Close()
	}
	return err
}

func refused(t *testing.T, err error, cause string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want an error naming %q", err, cause)
	}
}

func TestProcessesThatStartAtOnceShareOneKeyInPrivateFiles(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a b?c#d")
	var starting sync.WaitGroup
	for range 5 {
		starting.Go(func() {
			if err := reopen(t, store.Options{Dir: dir}); err != nil {
				t.Error(err)
			}
		})
	}
	starting.Wait()
	for _, name := range []string{"master.key", "sidekey.db"} {
		if info, err := os.Stat(filepath.Join(dir, name)); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%s: %v, %v", name, info, err)
		}
	}
}

func TestADatabaseOpensOnlyWithItsOwnKey(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "master.key")
	check(t, reopen(t, store.Options{Dir: dir}))
	key, err := os.ReadFile(path)
	check(t, err)
	refused(t, reopen(t, store.Options{Dir: dir, MasterKey: seal.NewKey()}), "different master key")
	check(t, os.Remove(path))
	refused(t, reopen(t, store.Options{Dir: dir}), "is missing")
	check(t, reopen(t, store.Options{Dir: dir, MasterKey: string(key)}))
}

func TestADatabaseFromALaterReleaseIsRefused(t *testing.T) {
	dir := t.TempDir()
	check(t, reopen(t, store.Options{Dir: dir}))
	db, err := sql.Open("sqlite3", filepath.Join(dir, "sidekey.db"))
	check(t, err)
	_, err = db.Exec("INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)")
	check(t, errors.Join(err, db.Close()))
	refused(t, reopen(t, store.Options{Dir: dir}), "schema version 9999")
}

func TestNamesAndAddressesMatchInAnyCase(t *testing.T) {
	st := flowtest.Open(t)
	check(t, st.AddUser(t.Context(), store.User{ID: "1", Name: "Åsa", Email: "Asa@example.com"}))
	for _, name := range []string{"åSA", "A\u030asa", "asa@EXAMPLE.com"} {
		if user, err := st.FindUser(t.Context(), name); user.ID != "1" {
			t.Errorf("%q: %v", name, err)
		}
		if err := st.AddUser(t.Context(), store.User{ID: "2", Name: name}); !errors.Is(err, store.ErrConflict) {
			t.Errorf("adding %q: %v", name, err)
		}
	}
	check(t, st.AddUser(t.Context(), store.User{ID: "3", Name: "no address"}))
	for _, name := range []string{"", "%", "' OR '1'='1"} {
		if _, err := st.FindUser(t.Context(), name); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func TestAFailedChangeUndoesOnlyItself(t *testing.T) {
	st, ctx := flowtest.Open(t), t.Context()
	const users = 40
	for i := range users {
		id := strconv.Itoa(i)
		check(t, errors.Join(st.AddUser(ctx, store.User{ID: id, Name: id}), st.SetLink(ctx, store.Link{Hash: id, UserID: id, ExpiresAt: 9})))
	}
	// Each spends its link and then adds a key that one other wants too.
	var enrolling sync.WaitGroup
	results := make([]error, users)
	for i := range users {
		id := strconv.Itoa(i)
		enrolling.Go(func() {
			results[i] = st.EnrollPhone(ctx, store.Arrival{
				Phone: store.Phone{ID: id, UserID: id, LinkHash: id, PublicKey: strconv.Itoa(i / 2)}, Event: store.Event{ID: id},
			})
		})
	}
	enrolling.Wait()
	for i, result := range results {
		_, noLink := st.Link(ctx, strconv.Itoa(i), 0)
		_, noPhone := st.Phone(ctx, strconv.Itoa(i))
		if won := result == nil; won == (results[i^1] == nil) || won != (noLink != nil) || won != (noPhone == nil) {
			t.Errorf("user %d: %v; link: %v; phone: %v", i, result, noLink, noPhone)
		}
	}
}

func TestTheSweeperTakesWhatHasExpiredAndNoMore(t *testing.T) {
	st, ctx, now := flowtest.Open(t), t.Context(), store.At(time.Now())
	const old = 1200 // More than two batches.
	var adding sync.WaitGroup
	for i := range old {
		adding.Go(func() {
			if err := st.Spend(ctx, strconv.Itoa(i), now.Add(-time.Hour)); err != nil {
				t.Error(err)
			}
		})
	}
	adding.Wait()
	check(t, st.Spend(ctx, "live", now.Add(time.Second)))
	check(t, st.AddRequest(ctx, store.Request{ID: "old", ExpiresAt: now.Add(-time.Hour)}))
	if swept, err := st.Sweep(ctx, now); err != nil || swept != old+1 {
		t.Errorf("swept %d rows (%v), want %d", swept, err, old+1)
	}
	if kept, err := st.Spent(ctx, "live"); !kept {
		t.Errorf("a live row is gone (%v)", err)
	}
}
