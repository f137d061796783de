package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

// database is the connections to SQLite or PostgreSQL.
type database struct {
	// name is for messages, and holds no password.
	name            string
	writes, readers *gorm.DB
	// postgres is nil for SQLite, and the file locks are nil for PostgreSQL.
	postgres     *server
	setUp, inUse *flock.Flock
	// endSetUp lets the next process connect. It may be called twice.
	endSetUp func()
}

// connect waits for its turn among the processes that start at once. Until endSetUp
// or close, no other can migrate the database or change its keys.
func connect(ctx context.Context, opts Options) (*database, error) {
	if opts.Database != "" {
		return connectPostgres(ctx, opts)
	}
	return connectSQLite(ctx, opts.Dir)
}

// existing is a database that was neither made nor migrated in opening it.
type existing struct {
	*database
	keys   keyring
	schema int64
}

func connectExisting(ctx context.Context, opts Options) (e existing, err error) {
	if opts.Database == "" {
		path := filepath.Join(opts.Dir, sqliteFile)
		if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
			return e, fmt.Errorf(`there is no database at %s; check "data_dir" in the config`, path)
		}
	}
	if e.database, err = connect(ctx, opts); err != nil {
		return e, err
	}
	if e.schema, err = e.version(ctx); err == nil {
		e.keys, err = loadKeys(e.database, opts)
	}
	if err != nil {
		return e, errors.Join(e.named(err), e.close())
	}
	return e, nil
}

// transact runs a transaction under those locks.
func (db *database) transact(l locks, apply func(tx *gorm.DB) error) error {
	if db.postgres == nil {
		return db.writes.Transaction(apply) // It begins with SQLite's write lock.
	}
	ctx, cancel := context.WithTimeout(context.Background(), silenceTimeout)
	defer cancel()
	return db.writes.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		if err := l.take(tx); err != nil {
			return err
		}
		return apply(tx)
	})
}

// queryRow reads one row, or fails with sql.ErrNoRows.
func (db *database) queryRow(ctx context.Context, query string, values, into []any) error {
	if db.postgres == nil {
		return db.readers.ConnPool.QueryRowContext(ctx, query, values...).Scan(into...)
	}
	return db.postgres.queryRow(query, values, into)
}

// erasing runs changes to secrets, whose old values SQLite would leave in its files.
// PostgreSQL cannot be told to erase one.
func (db *database) erasing(change func() error) error {
	if db.postgres != nil {
		return change()
	}
	if err := db.writes.Exec("PRAGMA secure_delete = on").Error; err != nil {
		return err
	}
	if err := change(); err != nil {
		return err
	}
	// Servers cannot write while this waits for a long reader, so it soon gives up. Later writes then overwrite the journal.
	db.writes.Exec("PRAGMA busy_timeout = 1000; PRAGMA wal_checkpoint(TRUNCATE); PRAGMA busy_timeout = " + busyTimeout)
	return nil
}

func (db *database) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("database %s: %w", db.name, err)
}

func (db *database) close() (err error) {
	defer db.endSetUp()
	for _, pool := range []*gorm.DB{db.readers, db.writes} {
		if pool != nil {
			err = errors.Join(err, closeDB(pool))
		}
	}
	if db.postgres != nil {
		db.postgres.close()
	}
	if db.inUse != nil {
		err = errors.Join(err, db.inUse.Unlock())
	}
	return err
}

func openGORM(dialect gorm.Dialector) (*gorm.DB, error) {
	return gorm.Open(dialect, &gorm.Config{
		Logger:                 logger.Discard, // It would print the values of a failed statement.
		SkipDefaultTransaction: true,
		TranslateError:         true,
		// PostgreSQL refuses a prepared "SELECT *" once a later release has added a column.
		QueryFields: true,
	})
}
