package idptest

import (
	"database/sql"
	"os"
	"path/filepath"
	"testing"
)

// SQL returns a connection to the server's database, which lasts for the test.
func (s *Server) SQL(t testing.TB) *sql.DB {
	t.Helper()
	driver, source := "pgx", s.Config.Database
	if source == "" {
		driver, source = "sqlite3", filepath.Join(s.Config.DataDir, "sidekey.db")
	}
	db, err := sql.Open(driver, source)
	Check(t, err)
	t.Cleanup(func() { Check(t, db.Close()) })
	return db
}

// Stored returns all that a copy of the database would show: SQLite's files, or PostgreSQL's rows.
func (s *Server) Stored(t testing.TB) (text string) {
	t.Helper()
	if s.Config.Database != "" {
		Check(t, s.SQL(t).QueryRow(`SELECT schema_to_xml(current_schema(), true, false, '')::text`).Scan(&text))
		return text
	}
	for _, name := range []string{"sidekey.db", "sidekey.db-wal"} {
		data, err := os.ReadFile(filepath.Join(s.Config.DataDir, name))
		Check(t, err)
		text += string(data)
	}
	return text
}
