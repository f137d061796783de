package load

import (
	"crypto/x509"
	"database/sql"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/programtest"
)

var (
	built   = flag.String("program", "", "the Sidekey to measure, by its full path; the default builds one")
	setting = flag.String("set", "", `a line to add to Sidekey's config, such as "openssl: false"`)
)

// sidekey is the real program, as it is by default but for its rate limits,
// since all the load comes from one address.
type sidekey struct {
	*process
	installation
}

// An installation has the peer's clients, app0 to app15, and es0 to es15 for ES256 ID tokens.
type installation struct {
	program, data string
	users         []user
	// roots trusts the certificate of one that serves TLS.
	roots *x509.CertPool
	// limited leaves the rate limits on.
	limited bool
}

// install fills a SQLite database.
func install(b *testing.B, users int) installation {
	b.Helper()
	dir := b.TempDir()
	in := installation{program: *built, data: filepath.Join(dir, "data")}
	if *built == "" {
		in.program = programtest.Build(b, dir)
	}
	in.users = addUsers(b, in.data, users)
	return in
}

func run(b *testing.B, program string, args ...string) string {
	b.Helper()
	out, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return string(out)
}

// config writes a file with these lines too, and returns its path.
func (in installation) config(b *testing.B, lines ...string) string {
	b.Helper()
	config := fmt.Appendf(nil, "%s\n%s\ndata_dir: %q\nrate_limits: %t\nclients:\n", strings.Join(lines, "\n"), *setting, in.data, in.limited)
	for i := range clients {
		for prefix, alg := range map[string]string{"app": "RS256", "es": "ES256"} {
			config = fmt.Appendf(config, "  - {id: %s%d, secret: %s, redirect_uris: [%q], id_token_alg: %s, "+
				"grants: [authorization_code, refresh_token, client_credentials]}\n", prefix, i, secret, callback, alg)
		}
	}
	path := filepath.Join(b.TempDir(), "config.yaml")
	check(b, os.WriteFile(path, config, 0o600))
	return path
}

// serve starts a server whose config lines make it answer at that URL.
func (in installation) serve(b *testing.B, address string, lines ...string) sidekey {
	b.Helper()
	return sidekey{start(b, in.roots, address, in.program, "serve", "--config", in.config(b, lines...)), in}
}

func startSidekey(b *testing.B, users int) sidekey {
	b.Helper()
	in, issuer := install(b, users), "http://"+idptest.FreeAddress(b)
	return in.serve(b, issuer, "issuer: "+issuer)
}

// databaseBytes counts the pages that are still in the journal too.
func (s sidekey) databaseBytes() (size float64) {
	db, err := sql.Open("sqlite3", filepath.Join(s.data, "sidekey.db"))
	check(s.b, err)
	check(s.b, db.QueryRow("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size").Scan(&size))
	check(s.b, db.Close())
	return size
}
