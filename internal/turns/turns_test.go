package turns

import (
	"context"
	"errors"
	"strconv"
	"testing"
)

func TestAFullLineRefusesItsCallerAndHoldsUpNoOther(t *testing.T) {
	var all Lines
	end, err := all.Take(t.Context(), "flooder")
	if err != nil {
		t.Fatal(err)
	}
	gone, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := all.Take(gone, "flooder"); !errors.Is(err, context.Canceled) {
		t.Errorf("a caller who hung up got %v", err)
	}
	var full *line
	for range maxInLine - 1 {
		full = all.join("flooder")
	}
	if _, err := all.Take(t.Context(), "flooder"); !errors.Is(err, ErrFull) {
		t.Errorf("one too many got %v", err)
	}
	for i := range 2000 {
		end, err := all.Take(t.Context(), strconv.Itoa(i))
		if err != nil {
			t.Fatal(err)
		}
		end()
	}
	for range maxInLine - 1 {
		all.leave("flooder", full)
	}
	if end(); len(all.lines) != 0 {
		t.Errorf("%d lines are left over", len(all.lines))
	}
}
