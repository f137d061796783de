package durability

import (
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

func TestPhonesStillSignInWhereTheDataWasMoved(t *testing.T) {
	sqlite, postgres := func(testing.TB) string { return "" }, pgtest.Required
	restoreInto := func(database func(testing.TB) string) func(*testing.T, *replica) *site {
		return func(t *testing.T, from *replica) *site {
			file, to := filepath.Join(t.TempDir(), "backup"), newSite(t, database(t))
			from.site.run("backup", file)
			to.run("restore", file)
			return to
		}
	}
	for name, c := range map[string]struct {
		from func(testing.TB) string
		move func(*testing.T, *replica) *site
	}{
		"a backup into an empty folder":      {sqlite, restoreInto(sqlite)},
		"a backup of SQLite into PostgreSQL": {sqlite, restoreInto(postgres)},
		"a backup of PostgreSQL into SQLite": {postgres, restoreInto(sqlite)},
		"a copy": {sqlite, func(t *testing.T, from *replica) *site {
			to := newSite(t, postgres(t), "data_dir: "+filepath.Join(from.site.dir, "data"))
			from.kill()
			to.run("db", "copy")
			return to
		}},
	} {
		t.Run(name, func(t *testing.T) {
			r, ctx := newSite(t, c.from(t)).serve(1)[0], t.Context()
			alice := r.newPhone("alice")
			entry, err := addEntry(ctx, unlock(t, alice))
			check(t, err)
			_, before, err := r.signIn(ctx, alice, ownComputer)
			check(t, err)

			// A backup that mixed two moments would have a grant without its session, and not restore.
			var (
				load sync.WaitGroup
				done atomic.Bool
			)
			load.Go(func() {
				for err := error(nil); err == nil && !done.Load(); {
					_, _, err = r.signIn(ctx, alice, ownComputer)
				}
			})
			to := c.move(t, r)
			done.Store(true)
			load.Wait()

			moved := to.serve(1)[0]
			_, _, err = moved.signIn(ctx, moved.reachedBy(alice), phone.Answer{PIN: idptest.PIN})
			check(t, err)
			_, err = moved.refresh(before.Refresh)
			check(t, err)
			vaultHolds(t, moved.reachedBy(alice), entry)
		})
	}
}
