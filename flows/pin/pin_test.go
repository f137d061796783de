package pin

import (
	"context"
	"errors"
	"sync"
	"testing"
)

func TestAnAttemptPastAFullLineIsRefusedUncounted(t *testing.T) {
	var s Service // It has no store, so counting an attempt would panic.
	if _, err := s.turns.Take(t.Context(), "flooder"); err != nil {
		t.Fatal(err)
	}
	ctx, hangUp := context.WithCancel(t.Context())
	var attempts sync.WaitGroup
	results := make(chan error, 64)
	for range cap(results) {
		attempts.Go(func() { results <- s.Check(ctx, "flooder", "0000") })
	}
	// The others wait for the first turn, which never ends.
	if err := <-results; !errors.Is(err, ErrBusy) {
		t.Errorf("one too many got %v", err)
	}
	hangUp()
	attempts.Wait()
}
