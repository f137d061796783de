// Package guard keeps one caller's work from ending the process, on the goroutines
// that net/http does not watch. It is not an API.
package guard

import (
	"fmt"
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
