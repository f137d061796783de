// Package flowtest holds what the tests of flows and store share. It is not an API.
package flowtest

import (
	"flag"
	"testing"

	"pgregory.net/rapid"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// Open returns an empty store that lasts for the test, on the database that pgtest.Chosen picks.
func Open(t testing.TB) *store.Store {
	t.Helper()
	st, err := store.Open(t.Context(), store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := st.Close(); err != nil {
			t.Error(err)
		}
	})
	return st
}

// Property is rapid.Check with a fixed seed, unless -rapid.seed gives another.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	RapidFlag(t, "rapid.seed", "1")
	rapid.Check(t, property)
}

// RapidFlag changes one of rapid's defaults, for all of a package's tests. The command line wins.
func RapidFlag(t *testing.T, name, value string) {
	t.Helper()
	if f := flag.Lookup(name); f.Value.String() == f.DefValue {
		if err := f.Value.Set(value); err != nil {
			t.Fatal(err)
		}
	}
}
