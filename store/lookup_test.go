package store_test

import (
	"reflect"
	"testing"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// filled gives every field a value, so that a column which is added later is covered too.
func filled[T any](t *testing.T) (row T) {
	t.Helper()
	for field, value := range reflect.ValueOf(&row).Elem().Fields() {
		switch {
		case value.Kind() == reflect.String:
			value.SetString(field.Name)
		case value.Kind() == reflect.Bool:
			value.SetBool(true)
		case value.CanInt():
			value.SetInt(int64(1 + field.Index[0]))
		case value.Type() == reflect.TypeFor[[]string]():
			value.Set(reflect.ValueOf([]string{field.Name}))
		case value.Type() == reflect.TypeFor[map[string]string]():
			value.Set(reflect.ValueOf(map[string]string{field.Name: field.Name}))
		default:
			t.Fatalf("no value for the field %s", field.Name)
		}
	}
	return row
}

func TestALookupReadsWhatGORMReadsAndNothingOfTheRowBefore(t *testing.T) {
	st, ctx := open(t, store.Options{Dir: t.TempDir(), Database: pgtest.Chosen(t)}), t.Context()
	for _, user := range []store.User{filled[store.User](t), {ID: "odd\x00\xff", Name: "bare"}} {
		check(t, st.AddUser(ctx, user))
		want, err := st.FindUser(ctx, user.Name)
		check(t, err)
		if got, err := st.User(ctx, user.ID); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}
