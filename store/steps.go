package store

import (
	"database/sql"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"gorm.io/gorm"
)

// A step is a statement with a fixed text, for the path of every sign-in or token. GORM takes longer to build
// a statement than SQLite does to run it, while both drivers keep a fixed one prepared.
// Parameters must first appear in order, $1 before $2, as SQLite numbers them so.
type step struct {
	sql    string
	values []any
	// unmet ends the change, and undoes it, if the statement finds or changes no row. Nil means that it need not.
	unmet error
}

// do returns a step that may change no row.
func do(statement string, values ...any) step { return step{statement, values, nil} }

// must returns a step that fails with ErrConflict unless it finds or changes a row. A query has one column.
func must(statement string, values ...any) step { return step{statement, values, ErrConflict} }

// or returns the step with another error for when it is unmet, or with none.
func (s step) or(unmet error) step { return step{s.sql, s.values, unmet} }

func (s step) isQuery() bool { return strings.HasPrefix(s.sql, "SELECT") }

// runSteps runs steps one after the other in a transaction.
func runSteps(tx *gorm.DB, steps ...step) error {
	for _, s := range steps {
		if met, err := s.runIn(tx); err != nil {
			return err
		} else if !met && s.unmet != nil {
			return s.unmet
		}
	}
	return nil
}

func (s step) runIn(tx *gorm.DB) (met bool, err error) {
	if s.isQuery() {
		err := tx.Statement.ConnPool.QueryRowContext(tx.Statement.Context, s.sql, bound(tx, s.values)...).Scan(new(any))
		if errors.Is(err, sql.ErrNoRows) {
			return false, nil
		}
		return true, err
	}
	result, err := exec(tx, s.sql, s.values...)
	if err != nil {
		return false, err
	}
	rows, err := result.RowsAffected()
	return rows > 0, err
}

func exec(tx *gorm.DB, statement string, values ...any) (sql.Result, error) {
	return tx.Statement.ConnPool.ExecContext(tx.Statement.Context, statement, bound(tx, values)...)
}

// insertion adds rows of a type that has no field stored as JSON.
type insertion[T any] func() (statement string, columns table)

func insertionOf[T any]() insertion[T] {
	return sync.OnceValues(func() (string, table) {
		t := tableOf(reflect.TypeFor[T]())
		columns, places := make([]string, len(t.fields)), make([]string, len(t.fields))
		for i, field := range t.fields {
			columns[i], places[i] = quoted(field.DBName), fmt.Sprint("$", i+1)
		}
		return fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s) ON CONFLICT DO NOTHING",
			t.name, strings.Join(columns, ", "), strings.Join(places, ", ")), t
	})
}

// add returns a step that fails with ErrConflict if one of the row's keys is taken.
func (in insertion[T]) add(row T) step {
	statement, t := in()
	values, from := make([]any, len(t.fields)), reflect.ValueOf(row)
	for i, field := range t.fields {
		values[i] = from.FieldByIndex(field.StructField.Index).Interface()
	}
	return must(statement, values...)
}

// keep is add for a row that may be there already.
func (in insertion[T]) keep(row T) step { return in.add(row).or(nil) }
