package store

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/mattn/go-sqlite3"
)

// SQLite asks its authorizer only while it compiles, which takes five times as long as a lookup.
func TestSQLiteCompilesEachLookupOnce(t *testing.T) {
	s, err := Open(t.Context(), Options{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.Close() }()
	pool, _ := s.db.readers.DB()
	conn, err := pool.Conn(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = conn.Close() }()
	asked := 0
	_ = conn.Raw(func(driver any) error {
		driver.(*sqlite3.SQLiteConn).RegisterAuthorizer(func(int, string, string, string) int { asked++; return sqlite3.SQLITE_OK })
		return nil
	})
	for _, lookup := range []func() query{
		userByID, phoneByID, phoneWithUser, requestByID, requestByCollector, sessionByID, sessionByCookie,
		grantByID, grantByCode, grantUnlessSpent, spentByID, shortCodeByHash, clientByID,
	} {
		text := lookup().sql
		for round := range 3 {
			asked = 0
			keys := []any{fmt.Sprint(round), fmt.Sprint(round)}[:strings.Count(text, "$")]
			if err := conn.QueryRowContext(t.Context(), text, keys...).Scan(); !errors.Is(err, sql.ErrNoRows) || (asked > 0) != (round == 0) {
				t.Errorf("round %d: %v, and the authorizer was asked %d times: %s", round, err, asked, text)
			}
		}
	}
}
