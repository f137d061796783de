package main

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
)

func TestAFloodOfBrokenConnectionsLeavesFewLines(t *testing.T) {
	for _, message := range []string{"http2: server connection error", "http: TLS handshake error"} {
		var out strings.Builder
		handler, now := newLogHandler(&out, idp.Log{Format: "json", Level: "info"}), time.Now()
		log := func(at time.Time, message string) {
			if err := handler.Handle(t.Context(), slog.NewRecord(at, slog.LevelWarn, message, 0)); err != nil {
				t.Fatal(err)
			}
		}
		for range 1000 {
			log(now, message)
		}
		log(now, "delivery failed")
		log(now.Add(time.Minute), message)
		if got := out.String(); strings.Count(got, "\n") != 22 || !strings.HasSuffix(got, `"skipped":980}`+"\n") {
			t.Errorf("the log is:\n%s", got)
		}
	}
}

func TestTheLogKeepsToItsLevelAndOneLineAnEntry(t *testing.T) {
	for _, format := range []string{"text", "json"} {
		var out strings.Builder
		log := slog.New(newLogHandler(&out, idp.Log{Format: format, Level: "warn"}))
		log.Info("left out")
		log.Warn("kept", "user", "a\nlevel=ERROR\x1b[2J")
		if got := out.String(); strings.Count(got, "\n") != 1 || strings.Contains(got, "\x1b") || !strings.Contains(got, "kept") {
			t.Errorf("the %s log is %q", format, got)
		}
	}
}
