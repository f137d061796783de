// Package turns gives each caller a line of its own, so that a flood from one holds up no
// other, and takes only one place in whatever comes next. It is not an API.
package turns

import (
	"context"
	"errors"
	"sync"
)

// maxInLine bounds the calls of one caller that are under way.
const maxInLine = 64

// ErrFull means that too many of the caller's calls are waiting.
var ErrFull = errors.New("too many calls are in line")

// Lines is ready to use when zero.
type Lines struct {
	mu    sync.Mutex
	lines map[string]*line
}

type line struct {
	front  chan struct{}
	length int
}

// Take waits for the caller's turn, and returns the function that ends it.
func (t *Lines) Take(ctx context.Context, caller string) (end func(), err error) {
	l := t.join(caller)
	if l == nil {
		return nil, ErrFull
	}
	select {
	case l.front <- struct{}{}:
		return func() { <-l.front; t.leave(caller, l) }, nil
	case <-ctx.Done():
		t.leave(caller, l)
		return nil, ctx.Err()
	}
}

// join returns nil if the line is full.
func (t *Lines) join(caller string) *line {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lines == nil {
		t.lines = map[string]*line{}
	}
	l := t.lines[caller]
	if l == nil {
		l = &line{front: make(chan struct{}, 1)}
		t.lines[caller] = l
	}
	if l.length == maxInLine {
		return nil
	}
	l.length++
	return l
}

func (t *Lines) leave(caller string, l *line) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l.length--; l.length == 0 {
		delete(t.lines, caller)
	}
}
