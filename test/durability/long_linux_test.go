package durability

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

func TestSignInsGoOnDuringLongWork(t *testing.T) {
	skiptest.Slow(t)
	t.Run("SQLite", func(t *testing.T) { signInDuringLongWork(t, "") })
	t.Run("PostgreSQL", func(t *testing.T) { signInDuringLongWork(t, pgtest.Required(t)) })
}

func signInDuringLongWork(t *testing.T, database string) {
	site, sheet := newSite(t, database), []byte("username,email\n")
	for i := range 100_000 {
		sheet = fmt.Appendf(sheet, "user%d,user%[1]d@example.com\n", i)
	}
	check(t, os.WriteFile(filepath.Join(site.dir, "users.csv"), sheet, 0o600))
	r := site.serve(1)[0]
	alice := r.newPhone("alice")
	var (
		load    sync.WaitGroup
		done    atomic.Bool
		signIns atomic.Int64
	)
	defer load.Wait()
	defer done.Store(true)
	load.Go(func() {
		for !done.Load() {
			if _, _, err := r.signIn(t.Context(), alice, ownComputer); err != nil {
				t.Errorf("after %d sign-ins: %v", signIns.Load(), err)
				return
			}
			signIns.Add(1)
		}
	})
	for _, command := range []string{"user import users.csv", "backup backup.gz", "master-key rotate"} {
		before := signIns.Load()
		site.run(strings.Fields(command)...)
		if during := signIns.Load() - before; during == 0 {
			t.Errorf("nobody signed in during %q", command)
		} else {
			t.Logf("%d sign-ins during %q", during, command)
		}
	}
	site.run("user", "link", "user99999")
}
