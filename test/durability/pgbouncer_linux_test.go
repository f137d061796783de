package durability

import (
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

func TestReplicasWorkInASchemaThroughPgBouncerInSessionMode(t *testing.T) {
	schema := pgtest.Schema(t, pgtest.Required(t))
	site := newSite(t, pgtest.StartPgBouncer(t, schema, "session"))
	replicas := site.serve(2)
	page, err := replicas[0].openPage()
	check(t, err)
	approved := page.watch(t, replicas[0])
	_, err = replicas[1].newPhone("alice").Scan(t.Context(), page.payload, ownComputer)
	if check(t, err); !approved() {
		t.Fatal("the page never heard of the approval")
	}
	finishOnce(t, replicas, page)
	site.run("backup", "backup.gz")
	site.run("master-key", "rotate")
	pgtest.Exec(t, schema, "SELECT 1 / count(*) FROM users WHERE name = 'alice'") // It fails unless she is in that schema.
	for _, r := range replicas {
		if log := r.log.String(); strings.Contains(log, "polling") || strings.Contains(log, "ERROR") {
			t.Errorf("a replica logged:\n%s", log)
		}
	}
}

func TestPgBouncerInAnotherModeIsRefused(t *testing.T) {
	database := pgtest.Required(t)
	for _, mode := range []string{"transaction", "statement"} {
		site := newSite(t, pgtest.StartPgBouncer(t, pgtest.Schema(t, database), mode))
		if out, err := site.command("user", "list").CombinedOutput(); err == nil || !strings.Contains(string(out), "set pool_mode = session") {
			t.Errorf("in %s mode: %v, %s", mode, err, out)
		}
	}
}
