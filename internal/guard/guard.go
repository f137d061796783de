// Package guard keeps one caller's work from ending the process, on the goroutines
// that net/http does not watch, and logs what fails there. It is not an API.
package guard

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
)

// Run returns work's error, or its panic as one.
func Run(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}

// Func returns work wrapped in Run.
func Func(work func() error) func() error { return func() error { return Run(work) } }

// Report logs a failure that is the server's own, and not a caller who hung up. err may be nil.
func Report(ctx context.Context, log *slog.Logger, doing string, err error) {
	if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		log.ErrorContext(ctx, doing+" failed", "error", err)
	}
}
