package store

import (
	"context"
	"errors"
	"fmt"
)

// CopyToPostgres copies the SQLite database in opts.Dir to the empty opts.Database, and
// returns how many rows that is. It refuses while SQLite is in use, since what was
// spent or revoked after the copy would come back.
func CopyToPostgres(ctx context.Context, opts Options) (count int, err error) {
	if opts.Database == "" {
		return 0, errors.New(`the config names no PostgreSQL database to copy to; set "database" in it`)
	}
	local := opts
	local.Database = ""
	from, err := connectExisting(ctx, local)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, from.close()) }()
	if err := from.inUse.Unlock(); err != nil {
		return 0, err
	}
	if alone, err := from.inUse.TryLock(); err != nil {
		return 0, err
	} else if !alone {
		return 0, fmt.Errorf("database %s is in use; stop Sidekey, then copy", from.name)
	}
	to, err := connect(ctx, opts)
	if err != nil {
		return 0, err
	}
	err = from.snapshot(ctx, func(rows source) (err error) {
		count, err = to.fill(ctx, from.schema, rows, func() error { return nil }, opts.Progress)
		return to.named(err)
	})
	return count, errors.Join(err, to.close())
}
