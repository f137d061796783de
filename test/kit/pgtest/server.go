package pgtest

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
)

// Server is a PostgreSQL of one test's own, on loopback.
type Server struct {
	// URL is that of an empty database, for its superuser.
	URL string

	t             testing.TB
	programs, dir string
	options       string
	port          int
	running       bool
}

// Start runs a server until the test ends. Without PostgreSQL it ends the test, as skiptest.Needs does.
// Options go to postgres, after those that turn fsync off.
func Start(t testing.TB, options ...string) *Server {
	t.Helper()
	s := &Server{t: t, programs: findPrograms(t), options: strings.Join(options, " ")}
	var err error
	s.dir, err = os.MkdirTemp("", "sidekey-postgres") //nolint:usetesting // Another account must reach it.
	check(t, err)
	t.Cleanup(func() {
		if s.running {
			s.Crash()
		}
		check(t, os.RemoveAll(s.dir))
	})
	password := rand.Text()
	check(t, os.WriteFile(filepath.Join(s.dir, "password"), []byte(password), 0o600))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	s.run("initdb", "-D", "data", "-U", "sidekey", "--pwfile", "password", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync")
	s.port = listener.Addr().(*net.TCPAddr).Port
	check(t, listener.Close())
	s.URL = fmt.Sprintf("postgres://sidekey:%s@127.0.0.1:%d/postgres?sslmode=disable", password, s.port)
	s.Resume()
	return s
}

func findPrograms(t testing.TB) string {
	t.Helper()
	// Debian keeps them off the PATH.
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/pg_ctl")
	if path, err := exec.LookPath("pg_ctl"); err == nil {
		found = append(found, path)
	}
	skiptest.Needs(t, len(found) > 0, "PostgreSQL's initdb and pg_ctl (Debian: apt-get install postgresql)")
	return filepath.Dir(found[len(found)-1])
}

// Crash stops the server with no checkpoint, so that Resume must recover from its log.
func (s *Server) Crash() {
	s.t.Helper()
	s.run("pg_ctl", "stop", "-D", "data", "-m", "immediate")
	s.running = false
}

// Resume starts the server on the same port, and waits until it answers.
func (s *Server) Resume() {
	s.t.Helper()
	// What was written outlives a crash of the processes even without fsync.
	s.run("pg_ctl", "start", "-D", "data", "-l", "log", "-o",
		fmt.Sprintf("-h 127.0.0.1 -p %d -c unix_socket_directories='' -c fsync=off %s", s.port, s.options))
	s.running = true
}

func (s *Server) run(program string, args ...string) {
	s.t.Helper()
	cmd := asPostgres(s.t, s.dir, append([]string{filepath.Join(s.programs, program)}, args...)...)
	if out, err := cmd.CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(s.dir, "log"))
		s.t.Fatalf("%s: %v\n%s%s", program, err, out, log)
	}
}

// asPostgres returns a command that runs in dir. PostgreSQL and PgBouncer refuse to run as root, so root
// gives both the command and the folder to the account "postgres".
func asPostgres(t testing.TB, dir string, args ...string) *exec.Cmd {
	t.Helper()
	if os.Geteuid() == 0 {
		files, _ := filepath.Glob(filepath.Join(dir, "*"))
		check(t, exec.Command("chown", append([]string{"postgres", dir}, files...)...).Run())
		args = append([]string{"setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = dir
	return cmd
}

// PID returns the id of the server's first process, whose children are all the others.
func (s *Server) PID() (pid int) {
	s.t.Helper()
	file, err := os.ReadFile(filepath.Join(s.dir, "data", "postmaster.pid"))
	check(s.t, err)
	_, err = fmt.Sscan(string(file), &pid)
	check(s.t, err)
	return pid
}

// Database makes another empty database, and returns its URL.
func (s *Server) Database(name string) string {
	s.t.Helper()
	Exec(s.t, s.URL, "CREATE DATABASE "+name)
	return strings.Replace(s.URL, "/postgres?", "/"+name+"?", 1)
}
