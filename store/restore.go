package store

import (
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
)

var errDamaged = errors.New("it is damaged, cut short, or no Sidekey backup; use another copy")

// Restore fills an empty database from a backup, and returns how many rows that is. It
// checks the whole file and its key before it touches anything. If opts leads to no
// master key, it saves the backup's own in Dir.
func Restore(ctx context.Context, opts Options, path string) (count int, err error) {
	file, err := os.Open(path) //nolint:gosec // The admin chose the path.
	if err != nil {
		return 0, err
	}
	defer file.Close()
	total := 0
	header, err := readBackup(file, func(c chunk) error {
		total += len(c.Rows)
		opts.Progress.Tell("Reading the backup's rows", total, 0)
		return nil
	})
	if err == nil {
		err = checkVersion(header.Schema)
	}
	saveKey := func() error { return nil }
	if err == nil {
		if _, absent := opts.masterKey(); errors.Is(absent, os.ErrNotExist) && header.MasterKey != "" {
			saveKey = func() error { return saveMasterKey(opts.keyPath(), header.MasterKey) }
			_, err = unwrapKeys(header.MasterKey, header.DataKeys)
		} else {
			_, err = opts.unwrap(header.DataKeys)
		}
	}
	if err != nil {
		return 0, fmt.Errorf("backup %s: %w", path, err)
	}

	db, err := connect(ctx, opts)
	if err != nil {
		return 0, err
	}
	count, err = db.fill(ctx, header.Schema, func(visit func(chunk) error) error {
		_, err := readBackup(file, visit)
		return err
	}, saveKey, func(stage string, done, _ int) { opts.Progress.Tell(stage, done, total) })
	return count, errors.Join(db.named(err), db.close())
}

// readBackup reads to the end of the file, where gzip checks its length and checksum.
func readBackup(file io.ReadSeeker, visit func(chunk) error) (header backupHeader, err error) {
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return header, err
	}
	unzipped, err := gzip.NewReader(file)
	if err != nil {
		return header, errDamaged
	}
	lines := json.NewDecoder(unzipped)
	if lines.Decode(&header) != nil || header.Format != backupFormat || header.Schema < 1 {
		return header, errDamaged
	}
	for read := 0; ; read++ {
		var c chunk
		err := lines.Decode(&c)
		if errors.Is(err, io.EOF) && read > 0 {
			return header, nil
		}
		ragged := slices.ContainsFunc(c.Rows, func(row []cell) bool { return len(row) != len(c.Columns) })
		if err != nil || ragged || len(c.Rows) == 0 || len(c.Columns) == 0 {
			return header, errDamaged
		}
		if err := visit(c); err != nil {
			return header, err
		}
	}
}
