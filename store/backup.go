package store

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
)

const backupFormat = "sidekey backup 1"

// A backup is gzip of JSON lines: this header, and then chunks.
type backupHeader struct {
	Format   string `json:"format"`
	Schema   int64  `json:"schema"`
	DataKeys string `json:"data_keys"`
	// MasterKey is empty if it was left out.
	MasterKey string `json:"master_key,omitempty"`
}

// Backup writes one moment of the database to a new file, while servers go on, and
// returns how many rows that is. It does not migrate the database.
func Backup(ctx context.Context, opts Options, path string, withKey bool) (count int, err error) {
	if _, err := os.Lstat(path); err == nil {
		return 0, fmt.Errorf("%s exists already; name a new file", path)
	}
	db, err := connectExisting(ctx, opts)
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, db.close()) }()
	header := backupHeader{Format: backupFormat, Schema: db.schema, DataKeys: db.keys.wrapped}
	if withKey {
		header.MasterKey = db.keys.master
	}
	err = writeDurably(path, func(file *os.File) error {
		zipped := gzip.NewWriter(file)
		lines := json.NewEncoder(zipped)
		if err := lines.Encode(header); err != nil {
			return err
		}
		err := db.snapshot(ctx, func(rows source) error {
			return rows(func(c chunk) error {
				count += len(c.Rows)
				opts.Progress.Tell("Writing rows", count, 0)
				return lines.Encode(c)
			})
		})
		if err != nil {
			return err
		}
		return zipped.Close()
	})
	if err != nil {
		return 0, fmt.Errorf("backing up to %s: %w", path, err)
	}
	return count, nil
}
