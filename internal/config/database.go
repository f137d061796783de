package config

import (
	"cmp"
	"net/url"
	"strings"

	"github.com/sidekey-idp/sidekey/store"
)

// DatabasePool says how many connections each process may open to PostgreSQL. Each is from 1 to 1,000, and zero means 8.
type DatabasePool struct {
	Readers int `yaml:"readers"`
	Writers int `yaml:"writers"`
}

func (r resolver) databasePool(pool *DatabasePool) {
	const section place = "database_pool"
	r.subjects[section] = "database_pool"
	check := func(key string, size *int, usual int) {
		if !r.written(section.at(key)) {
			*size = cmp.Or(*size, usual)
		}
		if *size < 1 || *size > 1000 {
			r.addf(section.at(key), "%s is %d; make it from 1 to 1000", key, *size)
		}
	}
	check("readers", &pool.Readers, store.DefaultReaders)
	check("writers", &pool.Writers, store.DefaultWriters)
}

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
