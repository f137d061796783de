package store_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

const imported = 600 // More than two batches.

func manyUsers() (users []store.User) {
	for i := range imported {
		users = append(users, store.User{ID: seal.NewID(), Name: fmt.Sprint("user", i), Email: fmt.Sprint(i, "@example.com")})
	}
	return users
}

func twoStores(t *testing.T) (command, server *store.Store) {
	opts := store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}
	return open(t, opts), open(t, opts)
}

func hasUsers(t *testing.T, st *store.Store, want int) {
	t.Helper()
	if users, err := st.CountUsers(t.Context(), store.UserFilter{}); err != nil || users != want {
		t.Errorf("there are %d users (%v), want %d", users, err, want)
	}
}

func leavesNoRow(t *testing.T, st *store.Store, users []store.User) {
	t.Helper()
	for _, u := range users {
		if _, err := st.User(t.Context(), u.ID); !errors.Is(err, store.ErrNotFound) {
			t.Fatalf("the row of %s: %v", u.Name, err)
		}
	}
}

func TestOthersWriteDuringAnImportAndSeeNoneOfIt(t *testing.T) {
	command, server := twoStores(t)
	batches := 0
	_, err := command.AddUsers(t.Context(), manyUsers(), now, func(_ string, done, total int) {
		check(t, addUser(fmt.Sprint("other", done, "of", total), "")(server))
		batches++
		hasUsers(t, server, batches)
		if _, err := server.FindUser(t.Context(), "user0"); !errors.Is(err, store.ErrNotFound) {
			t.Errorf("a staged user: %v", err)
		}
	})
	if check(t, err); batches < 3 {
		t.Errorf("it took %d batches", batches)
	}
	hasUsers(t, server, imported+batches)
}

func TestAnImportThatFailsLateAddsNobody(t *testing.T) {
	for name, c := range map[string]struct {
		// meanwhile runs after the first batch.
		meanwhile func(server *store.Store, cancel func()) error
		want      error
		failed    int
		others    int
	}{
		"a later name is taken":    {func(st *store.Store, _ func()) error { return addUser("599@example.com", "")(st) }, store.ErrConflict, 599, 1},
		"a staged name is taken":   {func(st *store.Store, _ func()) error { return addUser("al", "7@example.com")(st) }, store.ErrOvertaken, 250, 1},
		"the admin presses Ctrl+C": {func(_ *store.Store, cancel func()) error { cancel(); return nil }, context.Canceled, 250, 0},
	} {
		t.Run(name, func(t *testing.T) {
			command, server := twoStores(t)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			users, once := manyUsers(), sync.OnceFunc(func() { check(t, c.meanwhile(server, cancel)) })
			if failed, err := command.AddUsers(ctx, users, now, func(string, int, int) { once() }); !errors.Is(err, c.want) || failed != c.failed {
				t.Errorf("got %v at %d, want %v at %d", err, failed, c.want, c.failed)
			}
			hasUsers(t, server, c.others)
			leavesNoRow(t, server, users)
		})
	}
}

func TestTwoUsersOfOneImportCannotShareAName(t *testing.T) {
	for _, second := range []int{1, imported - 1} {
		command, server := twoStores(t)
		users := manyUsers()
		users[second].Name = users[0].Email
		if failed, err := command.AddUsers(t.Context(), users, now, nil); !errors.Is(err, store.ErrConflict) || failed != second {
			t.Errorf("got %v at %d, want a conflict at %d", err, failed, second)
		}
		hasUsers(t, server, 0)
	}
}

func TestAnImportThatWasKilledIsInNobodysWay(t *testing.T) {
	killed := func(st *store.Store) []store.User {
		var importing sync.WaitGroup
		users := manyUsers()
		importing.Go(func() { _, _ = st.AddUsers(t.Context(), users, now, func(string, int, int) { runtime.Goexit() }) })
		importing.Wait()
		return users
	}
	command, server := twoStores(t)
	staged := killed(command)
	hasUsers(t, server, 0)
	_, err := server.Sweep(t.Context(), now.Add(25*time.Hour))
	check(t, err)
	leavesNoRow(t, server, staged)

	killed(command)
	_, err = command.AddUsers(t.Context(), manyUsers(), now, nil)
	check(t, err)
	_, err = server.Sweep(t.Context(), now.Add(25*time.Hour))
	check(t, err)
	hasUsers(t, server, imported)
}

func TestAProcessThatWaitsForSQLiteIsNextInLine(t *testing.T) {
	opts := store.Options{Dir: t.TempDir()}
	busy, waiting := open(t, opts), open(t, opts)
	check(t, addFederated("al")(busy))
	// The busy process has the lock nearly all the time, as under load on a slow disk.
	var (
		hogging sync.WaitGroup
		commits atomic.Int64
		done    atomic.Bool
	)
	hogging.Go(func() {
		for !done.Load() {
			if err := recheck("corp", "al", func(*store.Identity, *store.User) { time.Sleep(20 * time.Millisecond) })(busy); err != nil {
				t.Error(err)
			}
			commits.Add(1)
		}
	})
	defer hogging.Wait()
	defer done.Store(true)
	for i := range int64(10) {
		idptest.Eventually(t, "the busy process writes", func() bool { return commits.Load() > i })
		check(t, waiting.Spend(t.Context(), fmt.Sprint(i), later))
	}
	if n := commits.Load(); n > 200 {
		t.Errorf("ten changes waited for %d of the other process's", n)
	}
}
