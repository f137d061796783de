package store_test

import (
	"database/sql"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

const entries = 450 // More than two batches.

// rotated returns a server with a user, a vault and secrets under a key of two columns, just after a rotation.
func rotated(t *testing.T) (opts store.Options, server *store.Store, thief *seal.Key) {
	opts, ctx := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}, t.Context()
	server, thief = open(t, opts), open(t, opts).Key()
	check(t, errors.Join(server.HoldKeys(ctx), addUser("al", "")(server), withPhone("al")(server)))
	check(t, server.SetPIN(ctx, store.Act{PhoneID: "al", Event: eventOf("al")}, "argon2id"))
	var vault []store.VaultEntry
	for i := range entries {
		id := fmt.Sprint(i)
		vault = append(vault, store.VaultEntry{ID: id, UserID: "al", Fingerprint: id, Sealed: thief.Box("vault").SealText([]byte(id), "al "+id)})
		check(t, server.AddOTPSecret(ctx, store.OTPSecret{UserID: "al", PhoneID: id, Sealed: thief.Box("otp secret").SealText(nil, "al "+id)}))
	}
	check(t, server.SaveVault(ctx, "al", vault, nil))
	_, err := store.RotateMasterKey(ctx, opts, "")
	check(t, err)
	return opts, server, thief
}

func TestResealingWaitsForServersAndLosesNoChangeOfTheirs(t *testing.T) {
	opts, server, thief := rotated(t)
	ctx, box, edited := t.Context(), server.Key().Box("vault"), false
	opts.Progress = func(stage string, _, _ int) {
		switch {
		case strings.HasPrefix(stage, "Waiting"):
			check(t, server.RefreshKeys(ctx))
		case stage == "Sealing vault entries" && !edited:
			// A call that began before the rotation saves behind the resealing, and another saves ahead of it.
			for id, by := range map[string]seal.Box{"0": thief.Box("vault"), "99": box} {
				was, err := server.VaultEntry(ctx, "al", id)
				check(t, err)
				check(t, server.SaveVault(ctx, "al", nil, []store.VaultChange{{Was: was, Sealed: by.SealText([]byte("edited"), "al "+id)}}))
			}
			edited = true
		}
	}
	done, err := store.Reseal(ctx, opts, store.Resealing{})
	if check(t, err); done != (store.Resealed{Values: 2*entries + 1}) {
		t.Errorf("got %+v", done)
	}
	vault, err := server.VaultEntries(ctx, "al")
	check(t, err)
	for _, e := range vault {
		want := map[bool]string{false: e.ID, true: "edited"}[e.ID == "0" || e.ID == "99"]
		_, errThief := thief.Box("vault").OpenText(e.Sealed, "al "+e.ID)
		if plain, err := box.OpenText(e.Sealed, "al "+e.ID); err != nil || string(plain) != want || errThief == nil {
			t.Fatalf("entry %s is %q (%v), and the old key gets %v", e.ID, plain, err, errThief)
		}
	}
	if done, err := store.Reseal(ctx, opts, store.Resealing{}); err != nil || done != (store.Resealed{}) {
		t.Errorf("a second time: %+v, %v", done, err)
	}
}

func TestResealingSaysWhatItLeaves(t *testing.T) {
	t.Parallel()
	opts, server, _ := rotated(t)
	ctx, earlier := t.Context(), open(t, opts)
	check(t, earlier.HoldKeys(ctx))
	check(t, server.AddOTPSecret(ctx, store.OTPSecret{UserID: "al", Sealed: "damaged"}))
	execSQL(t, opts, "UPDATE key_holders SET key_count = 0 WHERE key_count = 2")
	isBare := func() bool {
		p, err := server.Phone(ctx, "al")
		check(t, err)
		if hash, err := server.PINHash(p); err != nil || hash != "argon2id" {
			t.Errorf("the PIN's hash is %q (%v)", hash, err)
		}
		return p.PINHash == "argon2id"
	}
	done, err := store.Reseal(ctx, opts, store.Resealing{})
	if check(t, err); done != (store.Resealed{Values: 2 * entries, Unreadable: 1, Silent: 1, Uncovered: true}) || !isBare() {
		t.Errorf("beside a silent server and an earlier release: %+v", done)
	}
	check(t, server.RefreshKeys(ctx))
	done, err = store.Reseal(ctx, opts, store.Resealing{Upgraded: true})
	if check(t, err); done != (store.Resealed{Values: 1, Unreadable: 1}) || isBare() {
		t.Errorf("after the upgrade: %+v", done)
	}
}

func execSQL(t *testing.T, opts store.Options, statement string) {
	t.Helper()
	if opts.Database != "" {
		pgtest.Exec(t, opts.Database, statement)
		return
	}
	db, err := sql.Open("sqlite3", filepath.Join(opts.Dir, "sidekey.db"))
	check(t, err)
	_, err = db.Exec(statement)
	check(t, errors.Join(err, db.Close()))
}
