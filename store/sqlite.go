package store

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
)

const (
	sqliteFile = "sidekey.db"
	// Every process that has the SQLite file open shares a lock on inUseFile.
	inUseFile = "in-use.lock"
	// busyTimeout is how many milliseconds a connection waits for another's lock.
	busyTimeout = "10000"
)

func connectSQLite(ctx context.Context, dir string) (*database, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("data directory: %w", err)
	}
	setUp, inUse := flock.New(filepath.Join(dir, "setup.lock")), flock.New(filepath.Join(dir, inUseFile))
	if _, err := setUp.TryLockContext(ctx, 10*time.Millisecond); err != nil {
		return nil, fmt.Errorf("data directory: %w", err)
	}
	db := &database{name: filepath.Join(dir, sqliteFile), setUp: setUp, inUse: inUse, endSetUp: func() { _ = setUp.Unlock() }}
	_, err := inUse.TryRLockContext(ctx, 10*time.Millisecond)
	if err == nil {
		db.writes, db.readers, err = openSQLite(db.name)
	}
	if err != nil {
		return nil, errors.Join(db.named(err), db.close())
	}
	return db, nil
}

// openSQLite returns one connection for writing and a pool for reading.
func openSQLite(path string) (writer, readers *gorm.DB, err error) {
	if path, err = filepath.Abs(path); err != nil {
		return nil, nil, err
	}
	// SQLite would make the file readable by all, and its journal takes the same mode.
	// An existing file is left shut: closing it would drop this process's locks on it.
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		if err := os.WriteFile(path, nil, 0o600); err != nil {
			return nil, nil, err
		}
	}
	dsn := "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath() +
		"?_busy_timeout=" + busyTimeout + "&_foreign_keys=on&_stmt_cache_size=64"

	// FULL, or a spent code or a revoked phone could come back after a power cut. The cache is in kibibytes.
	writer, err = openPool(sqlite.Open(dsn+"&_journal_mode=WAL&_synchronous=FULL&_txlock=immediate&_cache_size=-8000"), 1)
	if err != nil {
		return nil, nil, err
	}
	// Otherwise the pages that a savepoint could restore go to a new temporary file at each sign-in.
	if err = writer.Exec("PRAGMA temp_store = memory").Error; err == nil {
		readers, err = openPool(sqlite.Open(dsn+"&_query_only=on"), min(2*runtime.GOMAXPROCS(0), 16))
	}
	if err != nil {
		return nil, nil, errors.Join(err, closeDB(writer))
	}
	return writer, readers, nil
}

func openPool(dialect gorm.Dialector, size int) (*gorm.DB, error) {
	db, err := openGORM(dialect)
	if err != nil {
		return nil, err
	}
	pool, err := db.DB()
	if err != nil {
		return nil, err
	}
	pool.SetMaxOpenConns(size)
	pool.SetMaxIdleConns(size)
	return db, nil
}
