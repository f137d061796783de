package store_test

import (
	"context"
	"errors"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

func open(t *testing.T, opts store.Options) *store.Store {
	t.Helper()
	st, err := store.Open(t.Context(), opts)
	check(t, err)
	t.Cleanup(func() { check(t, st.Close()) })
	return st
}

func TestAnyBytesCanBeLookedUpAndStored(t *testing.T) {
	st, ctx := flowtest.Open(t), t.Context()
	check(t, errors.Join(st.AddUser(ctx, store.User{ID: "a", Name: "a"}), st.AddUser(ctx, store.User{ID: "a\ufffd", Name: "b"})))
	for _, id := range []string{"a\x00", "a\xff", "a\xc3"} {
		if _, err := st.User(ctx, id); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("reading %q: %v", id, err)
		}
		if err := st.RemoveUser(ctx, id, 1); !errors.Is(err, store.ErrConflict) {
			t.Errorf("removing %q: %v", id, err)
		}
		check(t, st.Spend(ctx, id, 1))
		if err := st.Spend(ctx, id, 1); !errors.Is(err, store.ErrConflict) {
			t.Errorf("spending %q twice: %v", id, err)
		}
	}
}

func TestReplicasNeedOneMasterKeyAndAKnownSchema(t *testing.T) {
	database := pgtest.Required(t)
	first := store.Options{Dir: t.TempDir(), Database: database}
	check(t, reopen(t, first))
	refused(t, reopen(t, store.Options{Dir: t.TempDir(), Database: database}), "must share one master key")
	refused(t, reopen(t, store.Options{Database: database, MasterKey: seal.NewKey()}), "must share one master key")
	pgtest.Exec(t, database, "INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, true)")
	refused(t, reopen(t, first), "schema version 9999")
}

func TestNoErrorHoldsThePassword(t *testing.T) {
	for _, query := range []string{"", "?sslmode=sometimes", "?password=hunter2&connect_timeout=x"} {
		err := reopen(t, store.Options{Database: "postgres://sidekey:hunter2@" + idptest.FreeAddress(t) + "/sidekey" + query})
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%q: %v", query, err)
		}
	}
}

// No index keeps one user's name from being another's address: only AddUser's check does.
func TestACheckAndItsWriteAreOneStepAcrossReplicas(t *testing.T) {
	opts := store.Options{Database: pgtest.Required(t), MasterKey: seal.NewKey()}
	one, other := open(t, opts), open(t, opts)
	for i := range 50 {
		var (
			racing sync.WaitGroup
			a, b   error
		)
		id := strconv.Itoa(i)
		racing.Go(func() { a = one.AddUser(t.Context(), store.User{ID: "a" + id, Name: id + "@example.com"}) })
		racing.Go(func() { b = other.AddUser(t.Context(), store.User{ID: "b" + id, Name: id, Email: id + "@example.com"}) })
		if racing.Wait(); (a == nil) == (b == nil) {
			t.Fatalf("got %v and %v, want one conflict", a, b)
		}
	}
}

func TestAReplicaListensPollsAndListensAgain(t *testing.T) {
	server := pgtest.Start(t)
	opts := store.Options{Database: server.Database("other"), MasterKey: seal.NewKey()}
	writer, hearer := open(t, opts), open(t, opts)
	var (
		heard        sync.Map
		missed, lost atomic.Int64
		listening    sync.WaitGroup
	)
	ctx, stop := context.WithCancel(t.Context())
	defer listening.Wait()
	defer stop()
	listening.Go(func() {
		hearer.Listen(ctx, store.Listener{
			Changed: func(id string) { heard.Store(id, true) }, Missed: func() { missed.Add(1) }, Lost: func(error) { lost.Add(1) },
		})
	})
	hears := func(user string) {
		idptest.Eventually(t, "a push to "+user+" is heard of", func() bool {
			id := seal.NewID()
			_ = writer.AddRequest(ctx, store.Request{ID: id, CollectorHash: id, PushTo: user}) // Its connection may be dead.
			_, ok := heard.Load(user)
			return ok
		})
	}
	hears("alice")

	check(t, hearer.Ping(ctx))
	pgtest.Exec(t, server.URL, "ALTER DATABASE other ALLOW_CONNECTIONS false")
	pgtest.Exec(t, server.URL, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE query LIKE 'LISTEN%'")
	polled := missed.Load() + 2
	idptest.Eventually(t, "it polls", func() bool { return missed.Load() >= polled })
	if lost.Load() != 1 {
		t.Errorf("the loss was reported %d times", lost.Load())
	}
	pgtest.Exec(t, server.URL, "ALTER DATABASE other ALLOW_CONNECTIONS true")
	hears("bob")

	server.Crash()
	server.Resume()
	hears("carol")
}

func TestLookupsThatShareAStatementEachGetTheirOwnRow(t *testing.T) {
	database := pgtest.Required(t)
	// Admins choose one of the other modes for a pooler's sake.
	for _, mode := range []string{"cache_statement", "describe_exec", "exec", "simple_protocol"} {
		url := pgtest.Schema(t, database) + "&default_query_exec_mode=" + mode
		st := open(t, store.Options{Database: url, MasterKey: seal.NewKey(), Readers: 1})
		check(t, all(addUser("al", ""), signIn("a", "al", ""), addUser("bo", ""), signIn(`b",{\`, "bo", ""))(st))
		check(t, st.Spend(t.Context(), "spent", later))
		if err := signIn("c", "nobody", "")(st); !errors.Is(err, store.ErrConflict) {
			t.Errorf("%s: a sign-in of no user: %v", mode, err)
		}
		cases := [][3]string{{"a", "", "al"}, {`b",{\`, "other", "bo"}, {"a", "spent", ""}, {"c", "", ""}, {"a\x00\xff", "", ""}}
		var reading sync.WaitGroup
		for i := range 200 {
			reading.Go(func() {
				c := cases[i%len(cases)]
				_, user, err := st.GrantUnlessSpent(t.Context(), c[0], c[1])
				if user.Name != c[2] || errors.Is(err, store.ErrNotFound) != (c[2] == "") || c[2] != "" && err != nil {
					t.Errorf("%s: %q got %q and %v", mode, c, user.Name, err)
				}
			})
		}
		reading.Wait()
	}
}

func TestAReplicaGoesOnWhenALaterReleaseAddsColumns(t *testing.T) {
	opts := store.Options{Database: pgtest.Required(t), MasterKey: seal.NewKey(), Readers: 1, Writers: 1}
	st := open(t, opts)
	check(t, addFederated("al")(st))
	use := func(id string) {
		_, errUser := st.FindUser(t.Context(), "al")
		_, errSessions := st.Sessions(t.Context(), "al", 1)
		check(t, errors.Join(errUser, errSessions, st.Ping(t.Context()), st.RefreshKeys(t.Context()),
			all(signIn(id, "al", ""), recheck("corp", "al", setLapse("")), endSession("al", id))(st)))
	}
	use("before")
	pgtest.Exec(t, opts.Database, `DO $$ DECLARE name text; BEGIN
		FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = current_schema() LOOP
			EXECUTE format('ALTER TABLE %I ADD COLUMN later TEXT', name);
		END LOOP;
	END $$`)
	use("after")
}
