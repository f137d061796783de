package config

import (
	"cmp"
	"net"
	"slices"
)

// Log says how "sidekey serve" logs.
type Log struct {
	// Format is "text" or "json". Empty means "text".
	Format string `yaml:"format"`
	// Level is "debug", "info", "warn" or "error". Empty means "info".
	Level string `yaml:"level"`
}

func (r resolver) monitoring(c *Config) {
	const section place = "log"
	r.subjects[section] = "log"
	c.Log = Log{cmp.Or(c.Log.Format, "text"), cmp.Or(c.Log.Level, "info")}
	if c.Log.Format != "text" && c.Log.Format != "json" {
		r.addf(section.at("format"), "format %q is unknown; use text or json", c.Log.Format)
	}
	if !slices.Contains([]string{"debug", "info", "warn", "error"}, c.Log.Level) {
		r.addf(section.at("level"), "level %q is unknown; use debug, info, warn or error", c.Log.Level)
	}
	switch _, port, err := net.SplitHostPort(c.MetricsListen); {
	case c.MetricsListen == "", port == "0":
	case err != nil || !isPort(port):
		r.addf("metrics_listen", `metrics_listen is not an address and a port; write it like "127.0.0.1:9464"`)
	case c.MetricsListen == c.Listen:
		r.addf("metrics_listen", "metrics_listen is the same as listen; give the metrics a port of their own")
	}
}
