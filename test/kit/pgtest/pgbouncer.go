package pgtest

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

// StartPgBouncer runs PgBouncer on loopback until the test ends, with that pool_mode and otherwise its
// defaults. It returns the URL that leads to the database through it.
func StartPgBouncer(t testing.TB, database, mode string) string {
	t.Helper()
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/pgbouncer") // Only root has that folder on the PATH.
	}
	skiptest.Needs(t, err == nil, "PgBouncer (Debian: apt-get install pgbouncer)")
	u, err := url.Parse(database)
	check(t, err)
	dir, err := os.MkdirTemp("", "sidekey-pgbouncer") //nolint:usetesting // Another account must reach it.
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, listener.Close())
	password, _ := u.User.Password()
	check(t, os.WriteFile(filepath.Join(dir, "users"), fmt.Appendf(nil, "%q %q\n", u.User.Username(), password), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "ini"), fmt.Appendf(nil, `[databases]
* = host=%s port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = %s
default_pool_size = 40
log_connections = 0
log_disconnections = 0
`, u.Hostname(), u.Port(), listener.Addr().(*net.TCPAddr).Port, mode), 0o600))

	cmd := asPostgres(t, dir, program, "ini")
	cmd.Stderr = t.Output()
	check(t, cmd.Start())
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	u.Host = listener.Addr().String()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		conn, err := net.Dial("tcp", u.Host)
		if err == nil || time.Now().After(deadline) {
			check(t, err)
			check(t, conn.Close())
			return u.String()
		}
	}
}
