package main

import (
	"context"
	"io"
	"log/slog"
	"strings"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/internal/guard"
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
	return libraryFilter{handler, guard.NewRation()}
}

// libraryFilter drops the lines that zitadel/oidc logs for each of its routes at start-up,
// and for each refusal, which Sidekey logs more fully. It rations the lines of net/http, which any stranger can cause.
type libraryFilter struct {
	slog.Handler
	connections *guard.Ration
}

func (f libraryFilter) Handle(ctx context.Context, r slog.Record) error {
	keep := true
	switch {
	case r.Message == "registered route":
		keep = false
	case r.Message == "request error":
		keep = namesEndpoint(r)
	case strings.HasPrefix(r.Message, "http: panic"):
	case strings.HasPrefix(r.Message, "http: "), strings.HasPrefix(r.Message, "http2: "):
		var skipped slog.Attr
		skipped, keep = f.connections.Admit(r.Time)
		r = r.Clone()
		r.AddAttrs(skipped)
	}
	if !keep {
		return nil
	}
	return f.Handler.Handle(ctx, r)
}

// namesEndpoint tells Sidekey's line for a refusal from the library's.
func namesEndpoint(r slog.Record) (names bool) {
	r.Attrs(func(a slog.Attr) bool {
		names = a.Key == "endpoint"
		return !names
	})
	return names
}

func (f libraryFilter) WithAttrs(attrs []slog.Attr) slog.Handler {
	f.Handler = f.Handler.WithAttrs(attrs)
	return f
}

func (f libraryFilter) WithGroup(name string) slog.Handler {
	f.Handler = f.Handler.WithGroup(name)
	return f
}
