// Package store keeps Sidekey's state in SQL, one file a table. It is not an API.
//
// Whatever may happen only once is one conditional statement, so that it holds between processes as well as
// goroutines. Whatever else a change relies on is covered by its locks; see locks.go. A method that takes
// events saves them in the same transaction as its change.
package store

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/store/seal"
)

var (
	// ErrNotFound means that no row matches.
	ErrNotFound = errors.New("not found")
	// ErrConflict means that a change lost: its condition no longer holds, or its key is taken.
	ErrConflict = errors.New("conflict")
)

// Millis is a time in Unix milliseconds. Zero means never.
type Millis int64

// At converts a time.
func At(t time.Time) Millis { return Millis(t.UnixMilli()) }

// Time converts back. Never is the zero time.
func (m Millis) Time() time.Time {
	if m == 0 {
		return time.Time{}
	}
	return time.UnixMilli(int64(m))
}

// Add returns m moved by d.
func (m Millis) Add(d time.Duration) Millis { return m + Millis(d.Milliseconds()) }

// Sub returns the time from earlier to m.
func (m Millis) Sub(earlier Millis) time.Duration { return time.Duration(m-earlier) * time.Millisecond }

// Options says where the data is.
type Options struct {
	// Dir holds the SQLite database, and is made if it is missing.
	Dir string
	// Database is a PostgreSQL URL. Empty means SQLite.
	Database string
	// Readers and Writers are the sizes of PostgreSQL's pools. Zero means the default.
	Readers, Writers int
	// MasterKey is the key in base64. Empty means the file master.key in Dir.
	MasterKey string
	// MasterKeyPath is the file that MasterKey was read from. Empty means none.
	MasterKeyPath string
	// Progress is told how far a backup, a restore, a copy or a resealing has come. It may be nil.
	Progress Progress
}

// Store is an open database and the keys that go with it.
type Store struct {
	db     *database
	writer writer
	// announcer is nil for SQLite.
	announcer *announcer
	key       *seal.Key
	// id tells this Store from the others that have the database open.
	id    string
	inbox *seal.Inbox
	// matched is the database's wrapped data keys, when they were last known to be those in key.
	matched atomic.Pointer[string]
	// confirmed is how many data keys RefreshKeys has last said that this process has.
	confirmed atomic.Int64
}

// Open opens the database, making or migrating it as needed. It refuses a wrong
// master key and a database from a later release before it changes anything.
func Open(ctx context.Context, opts Options) (*Store, error) {
	db, err := connect(ctx, opts)
	if err != nil {
		return nil, err
	}
	keys, err := setUp(ctx, db, opts)
	if err != nil {
		return nil, errors.Join(db.named(err), db.close())
	}
	return newStore(ctx, db, keys), nil
}

func newStore(ctx context.Context, db *database, keys keyring) *Store {
	db.endSetUp()
	s := &Store{db: db, key: keys.data, id: seal.NewID(), inbox: seal.NewInbox()}
	if db.postgres == nil {
		s.writer = startSQLiteWriter(db)
	} else {
		s.writer, s.announcer = newPostgresWriter(db), startAnnouncer(db.postgres, s.id)
	}
	s.matched.Store(&keys.wrapped)
	// If the database does not answer, the data stays unopened, which the caller reports.
	s.key.Refresh = func() { _, _ = s.takeKeys(ctx) }
	return s
}

func setUp(ctx context.Context, db *database, opts Options) (keyring, error) {
	if _, err := db.version(ctx); err != nil {
		return keyring{}, err
	}
	keys, err := loadKeys(db, opts)
	if errors.Is(err, errNoData) {
		keys, err = newKeys(opts)
	}
	if err != nil {
		return keyring{}, err
	}
	if err := db.migrate(ctx, latest); err != nil {
		return keyring{}, err
	}
	return keys, addSetting(db.writes, dataKeys, keys.wrapped)
}

// Key returns the data keys.
func (s *Store) Key() *seal.Key { return s.key }

// HasReplicas reports whether other servers may share the database. SQLite has one server.
func (s *Store) HasReplicas() bool { return s.db.postgres != nil }

// Ping reports whether the database answers, and has the same data keys as this process.
func (s *Store) Ping(ctx context.Context) error {
	// In this order, a rotation under way looks neither lost nor missed.
	had := s.key.Len()
	row, err := take[setting](s.read(ctx).Where("name = ?", dataKeys))
	switch {
	case err != nil:
		return err
	case seal.WrappedLen(row.Value) < had:
		return errLostRotation
	case row.Value == *s.matched.Load():
		return nil
	}
	handed, err := s.takeKeys(ctx)
	switch {
	case err != nil:
		return err
	case s.key.Lacks(row.Value):
		return errMissedRotation
	case !handed: // As many keys, but from a rotation that this process had no part in.
		return errLostRotation
	}
	s.matched.Store(&row.Value)
	return nil
}

// Close waits for the writes under way and closes the database.
func (s *Store) Close() error {
	s.writer.stop()
	s.announcer.stop()
	return s.db.close()
}

// read ignores cancellation: queries take microseconds, and SQLite's driver would start a goroutine
// for each one to watch the context. It gives up only on a PostgreSQL that does not answer.
func (s *Store) read(ctx context.Context) *gorm.DB {
	ctx = context.WithoutCancel(ctx)
	if s.db.postgres != nil {
		var giveUp context.CancelCauseFunc
		ctx, giveUp = context.WithCancelCause(ctx)
		time.AfterFunc(silenceTimeout, func() { giveUp(context.DeadlineExceeded) })
	}
	return s.db.readers.WithContext(ctx)
}

// readAtLength is read for a query that may go through a whole table. Only ctx ends it.
func (s *Store) readAtLength(ctx context.Context) *gorm.DB { return s.db.readers.WithContext(ctx) }

func closeDB(db *gorm.DB) error {
	pool, err := db.DB()
	if err != nil {
		return err
	}
	return pool.Close()
}

// take returns the row that a query finds, or ErrNotFound.
func take[T any](query *gorm.DB) (T, error) {
	var row T
	err := query.Take(&row).Error
	if errors.Is(err, gorm.ErrRecordNotFound) {
		err = ErrNotFound
	}
	return row, err
}

// find returns the rows that a query finds.
func find[T any](query *gorm.DB) ([]T, error) {
	var rows []T
	err := query.Find(&rows).Error
	return rows, err
}

// countBy returns how many of a query's rows have each value of a column.
func countBy(query *gorm.DB, column string) (map[string]int, error) {
	rows, err := find[struct {
		Value string
		Count int
	}](query.Select(column + " AS value, count(*) AS count").Group(column))
	counts := map[string]int{}
	for _, row := range rows {
		counts[row.Value] = row.Count
	}
	return counts, err
}

// won turns the result of a conditional statement into ErrConflict if it changed no row.
func won(result *gorm.DB) error {
	if errors.Is(result.Error, gorm.ErrDuplicatedKey) || result.Error == nil && result.RowsAffected == 0 {
		return ErrConflict
	}
	return result.Error
}
