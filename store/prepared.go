package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"gorm.io/gorm"
	"gorm.io/gorm/schema"
)

// This file serves the statements on the path of every sign-in or token. GORM takes longer to
// build one than SQLite does to run it, so these have a fixed text, which both drivers keep
// prepared. Parameters must first appear in order, $1 before $2, as SQLite numbers them so.

// statement is SQL about all the columns that GORM finds in a type.
type statement struct {
	sql    string
	fields []*schema.Field
}

func statementOn[T any](build func(table string, columns []string) string) func() (statement, error) {
	return sync.OnceValues(func() (s statement, err error) {
		table, err := schema.Parse(new(T), new(sync.Map), schema.NamingStrategy{})
		if err != nil {
			return s, err
		}
		var columns []string
		for _, name := range table.DBNames {
			columns, s.fields = append(columns, quoted(name)), append(s.fields, table.FieldsByDBName[name])
		}
		s.sql = build(quoted(table.Table), columns)
		return s, nil
	})
}

// lookup is a query for one row. It caches no row.
type lookup[T any] func() (statement, error)

// lookupBy takes a condition on $1.
func lookupBy[T any](condition string) lookup[T] {
	return statementOn[T](func(table string, columns []string) string {
		return "SELECT " + strings.Join(columns, ", ") + " FROM " + table + " WHERE " + condition
	})
}

// take returns the row with that key, or ErrNotFound. Like read, it ignores cancellation.
func (l lookup[T]) take(ctx context.Context, s *Store, key string) (row T, err error) {
	query, err := l()
	if err != nil {
		return row, err
	}
	ctx = context.WithoutCancel(ctx)
	values := make([]any, len(query.fields))
	for i, field := range query.fields {
		values[i] = field.NewValuePool.Get()
	}
	if err := s.readers.ConnPool.QueryRowContext(ctx, query.sql, bound(s.readers, key)...).Scan(values...); errors.Is(err, sql.ErrNoRows) {
		return row, ErrNotFound
	} else if err != nil {
		return row, err
	}
	into := reflect.ValueOf(&row)
	for i, field := range query.fields {
		if err := field.Set(ctx, into, values[i]); err != nil {
			return *new(T), err
		}
		field.NewValuePool.Put(values[i])
	}
	return row, nil
}

// insertion adds one row.
type insertion[T any] func() (statement, error)

func insertionOf[T any]() insertion[T] {
	return statementOn[T](func(table string, columns []string) string {
		places := make([]string, len(columns))
		for i := range places {
			places[i] = fmt.Sprint("$", i+1)
		}
		return "INSERT INTO " + table + " (" + strings.Join(columns, ", ") + ") VALUES (" + strings.Join(places, ", ") + ") ON CONFLICT DO NOTHING"
	})
}

// add fails with ErrConflict if one of the row's keys is taken, which leaves tx usable.
func (in insertion[T]) add(tx *gorm.DB, row T) error {
	query, err := in()
	if err != nil {
		return err
	}
	values, from := make([]any, len(query.fields)), reflect.ValueOf(&row)
	for i, field := range query.fields {
		values[i], _ = field.ValueOf(tx.Statement.Context, from)
	}
	return mustChange(tx, query.sql, values...)
}

// keep is add for a row that may be there already.
func (in insertion[T]) keep(tx *gorm.DB, row T) error {
	if err := in.add(tx, row); !errors.Is(err, ErrConflict) {
		return err
	}
	return nil
}

// mustChange runs a conditional statement, and fails with ErrConflict if it changed no row.
func mustChange(tx *gorm.DB, statement string, values ...any) error {
	result, err := exec(tx, statement, values...)
	if err != nil {
		return err
	}
	rows, err := result.RowsAffected()
	if err == nil && rows == 0 {
		return ErrConflict
	}
	return err
}

// mustFind fails with ErrConflict unless a query of one column finds a row.
func mustFind(tx *gorm.DB, query string, values ...any) error {
	err := tx.Statement.ConnPool.QueryRowContext(tx.Statement.Context, query, bound(tx, values...)...).Scan(new(any))
	if errors.Is(err, sql.ErrNoRows) {
		return ErrConflict
	}
	return err
}

func exec(tx *gorm.DB, statement string, values ...any) (sql.Result, error) {
	return tx.Statement.ConnPool.ExecContext(tx.Statement.Context, statement, bound(tx, values...)...)
}

// bound does to values what dialect does to those of GORM's statements.
func bound(db *gorm.DB, values ...any) []any {
	if _, postgres := db.Dialector.(dialect); postgres {
		for i, value := range values {
			if text, ok := value.(string); ok {
				values[i] = portable(text)
			}
		}
	}
	return values
}
