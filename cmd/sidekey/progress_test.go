package main

import (
	"strings"
	"testing"
	"time"
)

func TestProgressRewritesOneLineAndMakesWayForOutput(t *testing.T) {
	var screen strings.Builder
	now := time.Now()
	line := &progressLine{out: &screen, now: func() time.Time { return now }, shownAt: now}
	line.tell("Too soon", 1, 4)
	for _, total := range []int{4, 0} {
		now = now.Add(progressEvery)
		line.tell("Adding", 3, total)
		line.tell("Too soon", 4, total)
	}
	for range 2 {
		if _, err := (clearing{line, &screen}).Write([]byte("Done.")); err != nil {
			t.Fatal(err)
		}
	}
	if got, want := strings.ReplaceAll(screen.String(), clearLine, "|"), "|Adding: 3 of 4 (75%)|Adding: 3|Done.Done."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestProgressIsOnlyForATerminal(t *testing.T) {
	var file strings.Builder
	line := newProgressLine(&file)
	line.shownAt = time.Time{}
	line.tell("Adding", 1, 2)
	if line.clear(); file.Len() > 0 {
		t.Errorf("got %q", file.String())
	}
}
