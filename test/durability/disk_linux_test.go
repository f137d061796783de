package durability

import (
	"database/sql"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"
)

func (s *site) checkIntegrity() {
	s.t.Helper()
	db, err := sql.Open("sqlite3", filepath.Join(s.dir, "data", "sidekey.db"))
	check(s.t, err)
	var verdict string
	check(s.t, db.QueryRow("PRAGMA integrity_check").Scan(&verdict))
	if check(s.t, db.Close()); verdict != "ok" {
		s.t.Errorf("SQLite's integrity check: %s", verdict)
	}
}

// A limit on the size of the server's files stands in for the disk. A write past it is
// cut short and then fails, with EFBIG where a disk gives ENOSPC.
func TestAFullDiskGivesErrorsAndNoDamage(t *testing.T) {
	site, ctx := newSite(t, ""), t.Context()
	r := site.serve(1)[0]
	alice := r.newPhone("alice")
	vault := unlock(t, alice)
	var kept ledger
	check(t, kept.signInAndRefresh(ctx, r, alice))

	var roomy unix.Rlimit
	check(t, unix.Prlimit(r.cmd.Process.Pid, unix.RLIMIT_FSIZE, nil, &roomy))
	fillDisk := func() {
		wal, err := os.Stat(filepath.Join(site.dir, "data", "sidekey.db-wal"))
		check(t, err)
		check(t, unix.Prlimit(r.cmd.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: uint64(wal.Size()) + 200_001, Max: roomy.Max}, nil))
		for {
			account, err := addEntry(ctx, vault)
			if refusal(err).Status >= http.StatusInternalServerError {
				break
			}
			check(t, err)
			kept.entries = append(kept.entries, account)
		}
		if _, _, err := r.signIn(ctx, alice, ownComputer); err == nil {
			t.Error("a sign-in was acknowledged with no room to record it")
		}
		if status := r.status("/userinfo", kept.signIns[0].Access); status != http.StatusOK {
			t.Errorf("reading from a full disk: status %d", status)
		}
	}
	fillDisk()
	check(t, unix.Prlimit(r.cmd.Process.Pid, unix.RLIMIT_FSIZE, &roomy, nil))
	check(t, kept.signInAndRefresh(ctx, r, alice))

	fillDisk()
	r.restart()
	vaultHolds(t, alice, kept.entries...)
	kept.checkSignIns(t, r)
	r.kill()
	site.checkIntegrity()
}
