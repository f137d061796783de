// Package pgtest gives tests a PostgreSQL database. It is not an API.
package pgtest

import (
	"context"
	"net/url"
	"os"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/sidekey-idp/sidekey/store/seal"
)

// Variable names a database's URL. If it is set, tests that would use SQLite use that.
const Variable = "SIDEKEY_TEST_DATABASE"

// Chosen returns the URL of an empty schema in the database that Variable names,
// or "" for SQLite.
func Chosen(t testing.TB) string {
	t.Helper()
	if database := os.Getenv(Variable); database != "" {
		return Schema(t, database)
	}
	return ""
}

// Required is Chosen for a test that needs PostgreSQL. Without Variable it starts a server.
func Required(t testing.TB) string {
	t.Helper()
	if database := Chosen(t); database != "" {
		return database
	}
	return Start(t).URL
}

// Schema returns the URL of an empty schema in that database, which lasts for the test.
func Schema(t testing.TB, database string) string {
	t.Helper()
	u, err := url.Parse(database)
	if err != nil {
		t.Fatalf("%s is no URL", Variable)
	}
	name, query := "test_"+seal.NewID(), u.Query()
	Exec(t, database, "CREATE SCHEMA "+name)
	t.Cleanup(func() { Exec(t, database, "DROP SCHEMA "+name+" CASCADE") })
	query.Set("search_path", name)
	u.RawQuery = query.Encode()
	return u.String()
}

// Exec runs SQL on a connection of its own.
func Exec(t testing.TB, database, statement string) {
	t.Helper()
	ctx := context.WithoutCancel(t.Context())
	conn, err := pgx.Connect(ctx, database)
	check(t, err)
	_, err = conn.Exec(ctx, statement)
	check(t, err)
	check(t, conn.Close(ctx))
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
