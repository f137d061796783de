package store_test

import (
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

func contents(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(data)
}

func TestARotationReachesRunningServersAndShutsOutTheOldKey(t *testing.T) {
	opts, ctx := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, t.Context()
	server, bystander := open(t, opts), open(t, opts)
	check(t, server.HoldKeys(ctx))
	box, oldKey := server.Key().Box("test"), contents(t, opts.Dir, "master.key")
	early := box.Seal([]byte("early"), "")
	for range 2 {
		_, err := store.RotateMasterKey(ctx, opts, "")
		check(t, err)
	}
	refused(t, reopen(t, store.Options{Dir: opts.Dir, Database: opts.Database, MasterKey: oldKey}), "different master key")

	restarted := open(t, opts).Key()
	_, errEarly := restarted.Box("test").Open(early, "")
	_, errLate := box.Open(restarted.Box("test").Seal([]byte("late"), ""), "")
	check(t, errors.Join(errEarly, errLate, server.Ping(ctx)))
	if restarted.MAC("test").Text("") != bystander.Key().MAC("test").Text("") {
		t.Error("a MAC has changed")
	}
	// The bystander has what a thief of the old key and the old database has.
	if _, err := bystander.Key().Box("test").Open(box.Seal([]byte("late"), ""), ""); !errors.Is(err, seal.ErrBroken) {
		t.Errorf("new data under the old keys: %v", err)
	}
	refused(t, bystander.HoldKeys(ctx), "restart it with the new key")
}

func TestARotationThatWasCutShortLocksNobodyOut(t *testing.T) {
	opts := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}
	path := filepath.Join(opts.Dir, "master.key")
	check(t, reopen(t, opts))

	// Before the commit.
	next := seal.NewKey()
	check(t, os.WriteFile(path+".new", []byte(next), 0o600))
	check(t, reopen(t, opts))

	// After the commit, and before the file is replaced.
	old := contents(t, path)
	_, err := store.RotateMasterKey(t.Context(), opts, path+".new")
	check(t, err)
	if check(t, reopen(t, opts)); contents(t, path) != next || contents(t, path+".old-1") != old {
		t.Error("the new key did not take the old one's place, or the old one was not kept")
	}
}

func TestSQLitesFilesKeepNothingThatTheOldKeyOpens(t *testing.T) {
	opts, ctx := store.Options{Dir: t.TempDir()}, t.Context()
	// A later row keeps the new value from taking the old one's place in the page.
	_, err := open(t, opts).Secret(ctx, "later", func() (string, error) { return "row", nil })
	check(t, err)
	db, err := sql.Open("sqlite3", filepath.Join(opts.Dir, "sidekey.db"))
	check(t, err)
	defer func() { check(t, db.Close()) }()
	var wrapped string
	check(t, db.QueryRow("SELECT value FROM settings WHERE name = 'data_keys'").Scan(&wrapped))
	_, err = store.RotateMasterKey(ctx, opts, "")
	check(t, err)
	for _, name := range []string{"sidekey.db", "sidekey.db-wal"} {
		if strings.Contains(contents(t, opts.Dir, name), wrapped) {
			t.Errorf("%s holds the data keys under the old master key", name)
		}
	}
}

func TestARotationReadsAKeyInAnyKindOfBase64(t *testing.T) {
	const present, next = "++++++++++++++++++++++++++++++++++++++++++8=", "__________________________________________8"
	for _, saved := range []string{"\ufeff" + present + "\r\n", "------------------------------------------8", present[:42] + "9="} {
		opts := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t), MasterKey: present, MasterKeyPath: filepath.Join(t.TempDir(), "key")}
		check(t, errors.Join(reopen(t, opts), os.WriteFile(opts.MasterKeyPath, []byte(saved), 0o600)))
		_, err := store.RotateMasterKey(t.Context(), opts, "")
		check(t, err)

		opts.MasterKey = contents(t, opts.MasterKeyPath)
		check(t, os.WriteFile(opts.MasterKeyPath+".given", []byte(next), 0o600))
		_, err = store.RotateMasterKey(t.Context(), opts, opts.MasterKeyPath+".given")
		opts.MasterKey = strings.Repeat("/", 42) + "8="
		check(t, errors.Join(err, reopen(t, opts)))
	}
}

func TestARotationAsksForAKeyFileInUTF8(t *testing.T) {
	opts := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t), MasterKey: seal.NewKey(), MasterKeyPath: filepath.Join(t.TempDir(), "key")}
	utf16 := "\xff\xfe" + strings.Join(strings.Split(opts.MasterKey, ""), "\x00") + "\x00"
	check(t, errors.Join(reopen(t, opts), os.WriteFile(opts.MasterKeyPath, []byte(utf16), 0o600)))
	_, err := store.RotateMasterKey(t.Context(), opts, "")
	refused(t, err, "UTF-8")
	check(t, reopen(t, opts))
}

func TestAKeyLeftByAFailedRotationIsNotTheNextMasterKey(t *testing.T) {
	for _, name := range []string{"one that the database never took", "a copy of the present one"} {
		t.Run(name, func(t *testing.T) {
			opts := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}
			check(t, reopen(t, opts))
			left := seal.NewKey()
			if name == "a copy of the present one" {
				left = contents(t, opts.Dir, "master.key")
			}
			check(t, os.WriteFile(filepath.Join(opts.Dir, "master.key.new"), []byte(left), 0o600))
			_, err := store.RotateMasterKey(t.Context(), opts, "")
			check(t, errors.Join(err, reopen(t, opts)))
			refused(t, reopen(t, store.Options{Dir: opts.Dir, Database: opts.Database, MasterKey: left}), "different master key")
		})
	}
}

func TestEveryReplacedKeyIsKept(t *testing.T) {
	opts := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}
	check(t, reopen(t, opts))
	replaced := map[string]string{"master.key.old-9": seal.NewKey()} // Earlier ones were deleted.
	check(t, os.WriteFile(filepath.Join(opts.Dir, "master.key.old-9"), []byte(replaced["master.key.old-9"]), 0o600))
	check(t, os.WriteFile(filepath.Join(opts.Dir, "master.key.old-012"), nil, 0o600)) // Not one of Sidekey's names.
	for _, name := range []string{"master.key.old-10", "master.key.old-11"} {
		replaced[name] = contents(t, opts.Dir, "master.key")
		_, err := store.RotateMasterKey(t.Context(), opts, "")
		check(t, err)
	}
	for name, key := range replaced {
		if contents(t, opts.Dir, name) != key {
			t.Errorf("%s holds another key", name)
		}
	}
}

func TestAServerIsNotReadyOnADatabaseThatLostARotation(t *testing.T) {
	opts, ctx := store.Options{Dir: t.TempDir()}, t.Context()
	server := open(t, opts)
	db, err := sql.Open("sqlite3", filepath.Join(opts.Dir, "sidekey.db"))
	check(t, err)
	defer func() { check(t, db.Close()) }()
	var before string
	check(t, errors.Join(server.HoldKeys(ctx), db.QueryRow("SELECT value FROM settings WHERE name = 'data_keys'").Scan(&before)))
	_, err = store.RotateMasterKey(ctx, opts, "")
	check(t, errors.Join(err, server.Ping(ctx)))
	later := open(t, opts)

	// What a standby without that commit has.
	_, err = db.Exec("UPDATE settings SET value = ? WHERE name = 'data_keys'; UPDATE key_holders SET handed = ''", before)
	check(t, err)
	refused(t, server.Ping(ctx), "lost a rotation")

	check(t, os.Rename(filepath.Join(opts.Dir, "master.key.old-1"), filepath.Join(opts.Dir, "master.key")))
	for range 2 { // The lists are as long as each other, and then the database's is the longer.
		_, err = store.RotateMasterKey(ctx, opts, "")
		check(t, err)
		refused(t, server.Ping(ctx), "lost a rotation")
		refused(t, later.HoldKeys(ctx), "restart")
	}
}

func TestAKeyFromBeforeARotationWritesNoTicket(t *testing.T) {
	opts, now := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, time.Now()
	server, thief := open(t, opts), open(t, opts)
	check(t, server.HoldKeys(t.Context()))
	_, err := store.RotateMasterKey(t.Context(), opts, "")
	check(t, err)
	accepted := func(from *store.Store) bool {
		ticket, err := from.Key().Box("test").Ticket(true, "", now.Add(time.Hour))
		check(t, err)
		return server.Key().Box("test").OpenTicket(ticket, "", now, new(bool))
	}
	if !accepted(open(t, opts)) {
		t.Error("a ticket under the new key was refused")
	}
	if accepted(thief) {
		t.Error("a ticket under the old key was accepted")
	}
}

func TestOnlyAHolderOfTheKeysCanAskForMoreOrHandThemOver(t *testing.T) {
	ours, theirs, inbox := seal.NewDataKeys(), seal.NewDataKeys().Extended(), seal.NewInbox()
	if _, err := ours.HandTo(theirs.Address(inbox)); !errors.Is(err, seal.ErrBroken) {
		t.Errorf("handing keys to a stranger: %v", err)
	}
	handed, err := theirs.HandTo(theirs.Address(inbox))
	check(t, err)
	if err := ours.Accept(inbox, handed); !errors.Is(err, seal.ErrBroken) || ours.Len() != 1 {
		t.Errorf("taking a stranger's keys: %v", err)
	}
}
