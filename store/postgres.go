package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"gorm.io/driver/postgres"
	"gorm.io/gorm"
)

// The most connections that a process opens to PostgreSQL for each job, unless Options says otherwise.
const (
	DefaultReaders = 8
	DefaultWriters = 8
)

const (
	connectTimeout = 5 * time.Second
	// silenceTimeout frees a caller, and a place in the pool, from a connection that has gone silent.
	silenceTimeout = 30 * time.Second

	// Whatever the server's defaults: a change sees all that was committed before it got its locks, a replica
	// that is frozen or cut off loses them, and a commit is on disk before it is acknowledged.
	writerSettings = `SET default_transaction_isolation = 'read committed';
		SET idle_in_transaction_session_timeout = '10s';
		SET tcp_keepalives_idle = 5; SET tcp_keepalives_interval = 2; SET tcp_keepalives_count = 3;
		SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`
	readerSettings = "SET default_transaction_read_only = on"
)

var errTransactionPooling = errors.New("it is behind a pooler that shares connections between clients, which would lose " +
	"Sidekey's locks and notifications; set pool_mode = session in PgBouncer, or connect directly")

// server is a PostgreSQL server, and the pools that GORM's connections to it come from.
type server struct {
	config *pgx.ConnConfig
	// searchPath is set after connecting, since a pooler refuses it as a parameter. Empty means the role's own.
	searchPath       string
	readers, writers *pgxpool.Pool
	// groups holds a *readGroup for each lookup's text.
	groups sync.Map
}

func connectPostgres(ctx context.Context, opts Options) (*database, error) {
	pooled, err := pgxpool.ParseConfig(opts.Database)
	if err != nil { // Its text quotes the URL.
		return nil, errors.New("the database URL cannot be used; check its parameters, such as sslmode, and the files that they name")
	}
	config := pooled.ConnConfig
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	config.RuntimeParams["application_name"] = cmp.Or(config.RuntimeParams["application_name"], "sidekey")
	pg := &server{config: config, searchPath: config.RuntimeParams["search_path"]}
	delete(config.RuntimeParams, "search_path")
	db := &database{name: net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port))) + "/" + config.Database, postgres: pg}

	// The lock ends with its connection, however the process does.
	setUp, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, db.named(fmt.Errorf(`%w; check that PostgreSQL runs, and "database" in the config`, err))
	}
	db.endSetUp = func() { _ = setUp.Close(ctx) }
	err = pg.lockSetUp(ctx, setUp)
	if err == nil {
		pg.writers, db.writes, err = pg.openPool(pooled, writerSettings, cmp.Or(opts.Writers, DefaultWriters))
	}
	if err == nil {
		pg.readers, db.readers, err = pg.openPool(pooled, readerSettings, cmp.Or(opts.Readers, DefaultReaders))
	}
	if err != nil {
		return nil, errors.Join(db.named(err), db.close())
	}
	return db, nil
}

func (pg *server) lockSetUp(ctx context.Context, conn *pgx.Conn) error {
	if err := pg.checkPooling(ctx, conn); err != nil {
		return err
	}
	if err := pg.chooseSchema(ctx, conn); err != nil {
		return err
	}
	locked, err := conn.Exec(ctx, lockSetUp)
	if err == nil && locked.RowsAffected() == 0 {
		return errors.New("its search_path names no schema that this role can use; create the schema")
	}
	return err
}

// checkPooling refuses a pooler in transaction or statement mode. In those, a client's server
// process changes between statements, or also serves another client.
func (pg *server) checkPooling(ctx context.Context, conn *pgx.Conn) error {
	processOf := func(c *pgx.Conn) (pid uint32, err error) {
		err = c.QueryRow(ctx, "SELECT pg_backend_pid()", pgx.QueryExecModeSimpleProtocol).Scan(&pid)
		return pid, err
	}
	own, err := processOf(conn)
	if err != nil || own == conn.PgConn().PID() { // A pooler makes up the one that it announces.
		return err
	}
	other, err := pgx.ConnectConfig(ctx, pg.config)
	if err != nil {
		return err
	}
	defer func() { _ = other.Close(ctx) }()
	for range 10 {
		theirs, errTheirs := processOf(other)
		ours, errOurs := processOf(conn)
		if err := cmp.Or(errTheirs, errOurs); err != nil {
			return err
		}
		if theirs == own || ours != own {
			return errTransactionPooling
		}
	}
	return nil
}

func (pg *server) chooseSchema(ctx context.Context, conn *pgx.Conn) error {
	if pg.searchPath == "" {
		return nil
	}
	_, err := conn.Exec(ctx, "SELECT set_config('search_path', $1, false)", pgx.QueryExecModeExec, pg.searchPath)
	return err
}

// openPool returns a pool that opens connections as they are needed, and GORM over it.
func (pg *server) openPool(template *pgxpool.Config, settings string, size int) (*pgxpool.Pool, *gorm.DB, error) {
	config := template.Copy()
	config.MaxConns, config.PingTimeout = int32(size), connectTimeout //nolint:gosec // The config bounds it.
	config.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, connectTimeout)
		defer cancel()
		_, err := conn.Exec(ctx, settings)
		return cmp.Or(err, pg.chooseSchema(ctx, conn))
	}
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, nil, err
	}
	db, err := openGORM(dialect{postgres.Dialector{Config: &postgres.Config{Conn: stdlib.OpenDBFromPool(pool)}}})
	return pool, db, err
}

func (pg *server) close() {
	for _, pool := range []*pgxpool.Pool{pg.readers, pg.writers} {
		if pool != nil {
			pool.Close()
		}
	}
}
