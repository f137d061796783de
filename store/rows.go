package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gorm.io/gorm"
)

// chunkRows keeps an INSERT within both databases' limits on parameters.
const chunkRows = 100

// chunk is some rows of one table, in a form that suits either database.
type chunk struct {
	Table   string   `json:"table"`
	Columns []string `json:"columns"`
	Rows    [][]cell `json:"rows"`
}

// cell is nil, a bool, an int64, a float64, a string, or a []byte, which in JSON is {"Bytes": base64}.
type cell struct{ value any }

type blob struct{ Bytes []byte }

func (c cell) MarshalJSON() ([]byte, error) {
	switch value := c.value.(type) {
	case []byte:
		return json.Marshal(blob{value})
	case string:
		return json.Marshal(portable(value))
	}
	return json.Marshal(c.value)
}

func (c *cell) UnmarshalJSON(data []byte) error {
	if data[0] == '{' {
		var b blob
		err := json.Unmarshal(data, &b)
		c.value = b.Bytes
		return err
	}
	if whole, err := json.Number(data).Int64(); err == nil {
		c.value = whole
		return nil
	}
	return json.Unmarshal(data, &c.value)
}

// source passes a whole database to visit, each table after those that it refers to.
type source func(visit func(chunk) error) error

// rowsOf reads every table. It is consistent if tx is a snapshot.
func rowsOf(tx *gorm.DB) source {
	return func(visit func(chunk) error) error {
		tables, err := dataTables(tx)
		if err != nil {
			return err
		}
		for _, table := range tables {
			if err := readTable(tx, table, visit); err != nil {
				return err
			}
		}
		return nil
	}
}

func readTable(tx *gorm.DB, table string, visit func(chunk) error) error {
	rows, err := tx.Raw("SELECT * FROM " + quoted(table)).Rows()
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	c := chunk{Table: table}
	if c.Columns, err = rows.Columns(); err != nil {
		return err
	}
	for rows.Next() {
		row, into := make([]cell, len(c.Columns)), make([]any, len(c.Columns))
		for i := range row {
			into[i] = &row[i].value
		}
		if err := rows.Scan(into...); err != nil {
			return err
		}
		if c.Rows = append(c.Rows, row); len(c.Rows) == chunkRows {
			if err := visit(c); err != nil {
				return err
			}
			c.Rows = nil
		}
	}
	if err := rows.Err(); err != nil || len(c.Rows) == 0 {
		return err
	}
	return visit(c)
}

// snapshot passes read the database as it is now, and lets other processes start meanwhile.
func (db *existing) snapshot(ctx context.Context, read func(source) error) error {
	return db.readers.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		// The first query fixes the snapshot. No rotation comes before it, unless the lock was lost with its connection.
		if row, err := take[setting](tx.Where("name = ?", dataKeys)); err != nil {
			return err
		} else if row.Value != db.keys.wrapped {
			return errors.New("the master key was rotated just now; run this again")
		}
		db.endSetUp()
		return read(rowsOf(tx))
	}, &sql.TxOptions{Isolation: sql.LevelRepeatableRead, ReadOnly: true})
}

// fill writes rows of that schema version into an empty database, in one transaction that
// commits only if they read back the same. It calls begin once the database is found empty.
func (db *database) fill(ctx context.Context, version int64, rows source, begin func() error, progress Progress) (count int, err error) {
	present, err := db.version(ctx)
	if err != nil {
		return 0, err
	}
	if err := checkEmpty(db.writes); err != nil {
		return 0, err
	}
	if present > version {
		return 0, errors.New("its empty tables are of a later schema than the data; use a new data_dir or database")
	}
	if err := begin(); err != nil {
		return 0, err
	}
	if err := db.migrate(ctx, version); err != nil {
		return 0, err
	}
	err = db.writes.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		written, found := digest{}, digest{}
		err := rows(func(c chunk) error {
			count += len(c.Rows)
			progress.Tell("Writing rows", count, 0)
			return errors.Join(insert(tx, c), written.add(c))
		})
		if err != nil {
			return err
		}
		checked := 0
		err = rowsOf(tx)(func(c chunk) error {
			checked += len(c.Rows)
			progress.Tell("Checking rows", checked, count)
			return found.add(c)
		})
		if err != nil {
			return err
		}
		if !maps.Equal(written, found) {
			return errors.New("the rows did not read back as they were written, so none was kept; check that its encoding is UTF8")
		}
		return nil
	})
	return count, err
}

func insert(tx *gorm.DB, c chunk) error {
	var columns []string
	for _, column := range c.Columns {
		columns = append(columns, quoted(column))
	}
	var values []any
	for _, field := range slices.Concat(c.Rows...) {
		values = append(values, field.value)
	}
	// GORM would spread a []byte that directly follows "(".
	row := ",( ?" + strings.Repeat(",?", len(columns)-1) + ")"
	statement := fmt.Sprintf("INSERT INTO %s (%s) VALUES %s", quoted(c.Table), strings.Join(columns, ","), strings.Repeat(row, len(c.Rows))[1:])
	if err := tx.Exec(statement, values...).Error; err != nil {
		return fmt.Errorf("table %s: %w", c.Table, err)
	}
	return nil
}

// digest sums up each table, in whatever order its rows come.
type digest map[string]tableSum

type tableSum struct {
	rows   int
	hashes [sha256.Size]byte
}

func (d digest) add(c chunk) error {
	sum := d[c.Table]
	for _, row := range c.Rows {
		text, err := json.Marshal(row)
		if err != nil {
			return err
		}
		for i, b := range sha256.Sum256(text) {
			sum.hashes[i] += b
		}
		sum.rows++
	}
	d[c.Table] = sum
	return nil
}
