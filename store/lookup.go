package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"

	"gorm.io/gorm/schema"
)

// table is a quoted name, and the columns that GORM finds in a type.
type table struct {
	name   string
	fields []*schema.Field
}

func tableOf(row reflect.Type) table {
	parsed, err := schema.Parse(reflect.New(row).Interface(), new(sync.Map), schema.NamingStrategy{})
	if err != nil {
		panic(err) // Only this package's own types come here.
	}
	t := table{name: quoted(parsed.Table)}
	for _, name := range parsed.DBNames {
		t.fields = append(t.fields, parsed.FieldsByDBName[name])
	}
	return t
}

// A query reads all the columns of one row from each of some tables. Like a step, it has a fixed text.
// It caches no row.
type query struct {
	sql    string
	tables []table
}

// queryOf takes what follows the first table's name in the FROM clause.
func queryOf(rest string, rows ...reflect.Type) func() query {
	return sync.OnceValue(func() (q query) {
		var columns []string
		for _, row := range rows {
			t := tableOf(row)
			for _, field := range t.fields {
				columns = append(columns, t.name+"."+quoted(field.DBName))
			}
			q.tables = append(q.tables, t)
		}
		q.sql = fmt.Sprintf("SELECT %s FROM %s %s", strings.Join(columns, ", "), q.tables[0].name, rest)
		return q
	})
}

// scan fills a struct for each table, or fails with ErrNotFound. Like read, it ignores cancellation.
func (q query) scan(ctx context.Context, s *Store, keys []any, rows ...any) error {
	var into []any
	for i, pointer := range rows {
		row := reflect.ValueOf(pointer).Elem()
		for _, field := range q.tables[i].fields {
			target := row.FieldByIndex(field.StructField.Index).Addr().Interface()
			if field.Serializer != nil {
				target = fromJSON{target}
			}
			into = append(into, target)
		}
	}
	err := s.db.queryRow(context.WithoutCancel(ctx), q.sql, keys, into)
	if errors.Is(err, sql.ErrNoRows) {
		return ErrNotFound
	}
	return err
}

// fromJSON decodes a column, and leaves its target alone if that is null.
type fromJSON struct{ target any }

func (j fromJSON) Scan(column any) error {
	switch text := column.(type) {
	case nil:
		return nil
	case string:
		return json.Unmarshal([]byte(text), j.target)
	case []byte:
		return json.Unmarshal(text, j.target)
	}
	return fmt.Errorf("a column holds %T in place of JSON", column)
}

// lookup finds one row.
type lookup[T any] func() query

func lookupBy[T any](condition string) lookup[T] {
	return queryOf("WHERE "+condition, reflect.TypeFor[T]())
}

// take returns the row with that key, or ErrNotFound.
func (l lookup[T]) take(ctx context.Context, s *Store, key string) (row T, err error) {
	err = l().scan(ctx, s, []any{key}, &row)
	return row, err
}

// lookupWithUser finds one row and its user, in one round trip.
type lookupWithUser[T any] func() query

// withUserBy takes the joins that lead to the table of users, and a condition.
func withUserBy[T any](joins, condition string) lookupWithUser[T] {
	return joinedBy(joins, condition, reflect.TypeFor[T](), reflect.TypeFor[User]())
}

func joinedBy(joins, condition string, rows ...reflect.Type) func() query {
	// In a join, SQLite 3.54 would compile the statement anew for each value of a bare parameter.
	condition = strings.ReplaceAll(condition, "$1", "CAST($1 AS TEXT)")
	return queryOf(joins+" WHERE "+condition, rows...)
}

// take returns the row with those keys, or ErrNotFound.
func (l lookupWithUser[T]) take(ctx context.Context, s *Store, keys ...any) (row T, user User, err error) {
	err = l().scan(ctx, s, keys, &row, &user)
	return row, user, err
}
