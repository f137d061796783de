package main

import (
	"context"
	"io"
	"log/slog"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/sidekey-idp/sidekey/idp"
)

// startLog makes the process's default logger, which zitadel/oidc writes to.
func startLog(out io.Writer, settings idp.Log) *slog.Logger {
	log := slog.New(newLogHandler(out, settings))
	slog.SetDefault(log)
	return log
}

func newLogHandler(out io.Writer, settings idp.Log) slog.Handler {
	var level slog.Level
	_ = level.UnmarshalText([]byte(settings.Level)) // The config has checked it.
	options := &slog.HandlerOptions{Level: level}
	var handler slog.Handler = slog.NewTextHandler(out, options)
	if settings.Format == "json" {
		handler = slog.NewJSONHandler(out, options)
	}
	return libraryFilter{handler, newRation(), newRation()}
}

// libraryFilter drops the lines that zitadel/oidc logs for each of its routes at start-up,
// and for each refusal, which Sidekey logs more fully. It rations the lines that any stranger can cause.
type libraryFilter struct {
	slog.Handler
	refusals, connections *ration
}

func (f libraryFilter) Handle(ctx context.Context, r slog.Record) error {
	keep := true
	switch {
	case r.Message == "registered route", r.Message == "request error":
		keep = false
	case r.Message == "refused a call":
		keep = f.refusals.admit(&r)
	case strings.HasPrefix(r.Message, "http: panic"):
	case strings.HasPrefix(r.Message, "http: "), strings.HasPrefix(r.Message, "http2: "):
		keep = f.connections.admit(&r)
	}
	if !keep {
		return nil
	}
	return f.Handler.Handle(ctx, r)
}

func (f libraryFilter) WithAttrs(attrs []slog.Attr) slog.Handler {
	f.Handler = f.Handler.WithAttrs(attrs)
	return f
}

func (f libraryFilter) WithGroup(name string) slog.Handler {
	f.Handler = f.Handler.WithGroup(name)
	return f
}

// A ration admits twenty lines at once, and then one every ten seconds.
type ration struct {
	mu      sync.Mutex
	lines   *rate.Limiter
	skipped int
}

func newRation() *ration { return &ration{lines: rate.NewLimiter(rate.Every(10*time.Second), 20)} }

// admit adds to a line how many were skipped before it.
func (q *ration) admit(r *slog.Record) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.lines.AllowN(r.Time, 1) {
		q.skipped++
		return false
	}
	if q.skipped > 0 {
		*r = r.Clone()
		r.AddAttrs(slog.Int("skipped", q.skipped))
		q.skipped = 0
	}
	return true
}
