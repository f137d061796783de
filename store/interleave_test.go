package store_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// replicas is two stores on one PostgreSQL database. A trigger can stop the first one's change just
// before it commits, which is when a second change that lacks a lock goes by what is about to be untrue.
type replicas struct {
	t             *testing.T
	first, second *store.Store
	// Each has its own application_name.
	firstOpts, secondOpts store.Options
	name                  string
	control               *pgx.Conn
	barrier               int32
}

func newReplicas(t *testing.T, database string) *replicas {
	t.Helper()
	r := &replicas{t: t, name: seal.NewID(), barrier: rand.Int32()}
	url, dir := pgtest.Schema(t, database), t.TempDir()
	r.firstOpts = store.Options{Dir: dir, Database: url + "&application_name=first" + r.name}
	r.secondOpts = store.Options{Dir: dir, Database: url + "&application_name=second" + r.name}
	r.first, r.second = open(t, r.firstOpts), open(t, r.secondOpts)
	var err error
	r.control, err = pgx.Connect(t.Context(), url)
	check(t, err)
	t.Cleanup(func() { check(t, r.control.Close(context.WithoutCancel(t.Context()))) })
	r.exec(fmt.Sprintf(`
		CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			IF current_setting('application_name') LIKE 'first%%' THEN PERFORM pg_advisory_xact_lock_shared(%d); END IF;
			RETURN NULL;
		END $$;
		DO $$ DECLARE name text; BEGIN
			FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = current_schema() LOOP
				EXECUTE format('CREATE CONSTRAINT TRIGGER pause AFTER INSERT OR UPDATE OR DELETE ON %%I
					INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION pause()', name);
			END LOOP;
		END $$`, r.barrier))
	return r
}

func (r *replicas) exec(statement string, values ...any) {
	r.t.Helper()
	_, err := r.control.Exec(r.t.Context(), statement, values...)
	check(r.t, err)
}

func (r *replicas) count(from string, values ...any) (n int) {
	r.t.Helper()
	check(r.t, r.control.QueryRow(r.t.Context(), "SELECT count(*) FROM "+from, values...).Scan(&n))
	return n
}

// A move is one replica's part in a race.
type move func(*store.Store) error

// begin starts a move, and returns once it has ended or waits for a lock.
func (r *replicas) begin(role string, st *store.Store, m move) (result chan error, waits bool) {
	r.t.Helper()
	result = make(chan error, 1)
	go func() { result <- m(st) }()
	idptest.Eventually(r.t, "the "+role+" change ends or waits", func() bool {
		waits = r.count("pg_stat_activity WHERE application_name = $1 AND wait_event_type = 'Lock'", role+r.name) > 0
		return waits || len(result) > 0
	})
	return result, waits
}

// interleave runs early up to its commit, then late until it ends or waits for a lock, and then lets both finish.
func (r *replicas) interleave(early, late move) (waited bool, errEarly, errLate error) {
	r.t.Helper()
	r.exec("SELECT pg_advisory_lock($1)", r.barrier)
	earlyResult, paused := r.begin("first", r.first, early)
	if !paused {
		r.t.Fatalf("the early change wrote nothing: %v", <-earlyResult)
	}
	lateResult, waited := r.begin("second", r.second, late)
	r.exec("SELECT pg_advisory_unlock($1)", r.barrier)
	return waited, <-earlyResult, <-lateResult
}
