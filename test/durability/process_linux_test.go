package durability

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/core"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/programtest"
)

// issuer is never looked up: each client dials the replica that its test chose.
const issuer = "http://sidekey.localhost"

var (
	// programDir outlasts each test, so that the program is linked once.
	programDir string
	check      = idptest.Check
)

func TestMain(m *testing.M) {
	var err error
	if programDir, err = os.MkdirTemp("", "sidekey-durability"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(programDir) }()
	m.Run()
}

// site is a config file and its data.
type site struct {
	t                      *testing.T
	program, dir, database string
}

// newSite takes a PostgreSQL URL or "", and more lines for the config.
func newSite(t *testing.T, database string, lines ...string) *site {
	t.Helper()
	if database != "" {
		lines = append(lines, "database: "+database)
	}
	s := &site{t, programtest.Build(t, programDir), t.TempDir(), database}
	check(t, os.WriteFile(filepath.Join(s.dir, "config.yaml"), fmt.Appendf(nil, `
issuer: %s
listen: 127.0.0.1:0
rate_limits: false
clients: [{id: %s, secret: %s, redirect_uris: ["%s"]}]
%s
`, issuer, idptest.ClientID, idptest.ClientSecret, idptest.Callback, strings.Join(lines, "\n")), 0o600))
	return s
}

func (s *site) command(args ...string) *exec.Cmd {
	cmd := exec.Command(s.program, args...)
	cmd.Dir, cmd.SysProcAttr = s.dir, &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// run returns the last line of a command that must succeed.
func (s *site) run(args ...string) string {
	s.t.Helper()
	out, err := s.command(args...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("sidekey %v: %v\n%s", args, err, out)
	}
	text := strings.TrimSpace(string(out))
	return text[strings.LastIndex(text, "\n")+1:]
}

// links adds n users. It closes the database, which would otherwise spare a killed server its recovery.
func (s *site) links(n int) (links []string) {
	s.t.Helper()
	c, err := config.Config{
		Issuer: issuer, DataDir: filepath.Join(s.dir, "data"), Database: s.database, Logger: slog.New(slog.DiscardHandler),
	}.Resolve()
	check(s.t, err)
	flows, err := core.Open(s.t.Context(), c, core.Outside{})
	check(s.t, err)
	acts := flows.Admin.As("test")
	for i := range n {
		user, err := acts.AddUser(s.t.Context(), admin.User{Name: "user" + strconv.Itoa(i)})
		check(s.t, err)
		link, err := acts.NewLink(s.t.Context(), user)
		check(s.t, err)
		links = append(links, link)
	}
	check(s.t, flows.Close())
	return links
}

// replica is a "sidekey serve". Its client reaches it across restarts.
type replica struct {
	site   *site
	client *http.Client
	cmd    *exec.Cmd
	log    *idptest.Log
	ended  chan struct{}

	mu      sync.Mutex
	address string
}

// serve starts n replicas at the same moment.
func (s *site) serve(n int) (replicas []*replica) {
	s.t.Helper()
	for range n {
		r := &replica{site: s}
		r.client = &http.Client{Timeout: time.Minute, Transport: &http.Transport{DialContext: r.dial}}
		r.launch()
		s.t.Cleanup(func() {
			if r.kill(); s.t.Failed() {
				s.t.Logf("a replica's log:\n%s", r.log)
			}
		})
		replicas = append(replicas, r)
	}
	for _, r := range replicas {
		r.await()
	}
	return replicas
}

func (r *replica) dial(ctx context.Context, network, _ string) (net.Conn, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.address == "" { // Its port may be another's by now.
		return nil, syscall.ECONNREFUSED
	}
	return new(net.Dialer).DialContext(ctx, network, r.address)
}

func (r *replica) moveTo(address string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.address = address
}

func (r *replica) launch() {
	cmd, ended := r.site.command("serve"), make(chan struct{})
	r.cmd, r.log, r.ended = cmd, &idptest.Log{}, ended
	cmd.Stderr = r.log
	check(r.site.t, cmd.Start())
	go func() {
		_ = cmd.Wait() // It is killed.
		close(ended)
	}()
}

var listening = regexp.MustCompile(`serving.*listen\W+(127\.0\.0\.1:\d+)\D`)

func (r *replica) await() {
	r.site.t.Helper()
	idptest.Eventually(r.site.t, "Sidekey serves", func() bool {
		select {
		case <-r.ended:
			r.site.t.Fatalf("Sidekey ended:\n%s", r.log)
		default:
		}
		return listening.MatchString(r.log.String())
	})
	r.moveTo(listening.FindStringSubmatch(r.log.String())[1])
}

// kill is kill -9.
func (r *replica) kill() {
	r.moveTo("")
	_ = r.cmd.Process.Kill() // It may have ended already.
	<-r.ended
	r.client.CloseIdleConnections()
}

func (r *replica) restart() {
	r.site.t.Helper()
	r.kill()
	r.launch()
	r.await()
}
