package config

import (
	"net/url"
	"strings"
)

// database never quotes the URL, which may hold a password.
func (r resolver) database(c *Config) {
	if !r.atMostOne("", "database", c.Database, "database_file", c.DatabaseFile, "database_env", c.DatabaseEnv) {
		return
	}
	p := place("database")
	switch {
	case c.DatabaseFile != "":
		p = "database_file"
		c.Database, c.DatabaseFile = r.fromFile(p, c.DatabaseFile), ""
	case c.DatabaseEnv != "":
		p = "database_env"
		c.Database, c.DatabaseEnv = r.fromEnv(p, c.DatabaseEnv), ""
	}
	switch u, err := url.Parse(c.Database); {
	case c.Database == "":
	case !strings.HasPrefix(c.Database, "postgres://") && !strings.HasPrefix(c.Database, "postgresql://"):
		r.addf(p, "the database is no PostgreSQL URL; write it like postgres://USER:PASSWORD@HOST/NAME, or remove the key to use SQLite")
	// After a stray "/", "?" or "#", part of the password would pass for a name, and reach the log.
	case err != nil || u.Fragment != "" || strings.Contains(u.EscapedPath(), "@") || u.Path == "" && strings.Contains(u.RawQuery, "@"):
		r.addf(p, `the database URL does not parse; percent-encode the punctuation in its password, such as "%%2F" for "/"`)
	}
}
