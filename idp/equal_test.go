package idp_test

import (
	"reflect"
	"testing"
)

// equal compares values as JSON would tell them apart. The text "2" is not the number 2, but a decoded
// float64 equals an int, and a []any equals a []string with the same elements.
func equal(t *testing.T, what string, got, want any) {
	t.Helper()
	if !same(got, want) {
		t.Errorf("%s is %#v, want %#v", what, got, want)
	}
}

func same(x, y any) bool {
	a, b := reflect.ValueOf(x), reflect.ValueOf(y)
	both := func(kind reflect.Kind) bool { return a.Kind() == kind && b.Kind() == kind }
	number := func(v reflect.Value) bool { return v.CanInt() || v.CanUint() || v.CanFloat() }
	switch {
	case both(reflect.String):
		return a.String() == b.String()
	case number(a) && number(b) && a.Type() != b.Type():
		return a.Convert(reflect.TypeFor[float64]()).Float() == b.Convert(reflect.TypeFor[float64]()).Float()
	case both(reflect.Slice):
		for i := range min(a.Len(), b.Len()) {
			if !same(a.Index(i).Interface(), b.Index(i).Interface()) {
				return false
			}
		}
		return a.Len() == b.Len()
	case both(reflect.Map) && a.Type().Key() == b.Type().Key():
		for key, value := range a.Seq2() {
			if other := b.MapIndex(key); !other.IsValid() || !same(value.Interface(), other.Interface()) {
				return false
			}
		}
		return a.Len() == b.Len()
	}
	return reflect.DeepEqual(x, y)
}

func TestEqualTellsApartWhatOnlyPrintsAlike(t *testing.T) {
	for _, c := range []struct {
		a, b any
		same bool
	}{
		{2.0, 2, true},
		{[]any{"a", 1.0}, []any{"a", 1}, true},
		{[]any{"a"}, []string{"a"}, true},
		{[]string(nil), []any{}, true},
		{map[string]any{"a": 1.0}, map[string]int{"a": 1}, true},
		{"2", 2, false},
		{2.5, 2, false},
		{"true", true, false},
		{"<nil>", nil, false},
		{[]any{}, nil, false},
		{"[a]", []string{"a"}, false},
		{[]string{"a b"}, []string{"a", "b"}, false},
		{[]string{"a"}, []string{"a", "b"}, false},
		{map[string]any{"a": "1"}, map[string]int{"a": 1}, false},
		{map[string]any{"a": nil}, map[string]any{"b": nil}, false},
		{map[string]int{}, map[string]int{"a": 0}, false},
	} {
		if same(c.a, c.b) != c.same || same(c.b, c.a) != c.same {
			t.Errorf("same(%#v, %#v) is not %v both ways", c.a, c.b, c.same)
		}
	}
}
