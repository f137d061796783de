//go:build unix

package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const servedConfig = `
issuer: http://%s
metrics_listen: 127.0.0.1:0
log: {format: json}
clients:
  - {id: wiki, name: %s, secret: the-wiki-secret, redirect_uris: [https://wiki.example.com/callback], grants: [authorization_code, client_credentials]}
`

// served is "sidekey serve" in a process of its own.
type served struct {
	t            *testing.T
	dir, address string
	process      *exec.Cmd
	log          *bufio.Scanner
}

func newServed(t *testing.T) *served {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	idptest.Check(t, err)
	idptest.Check(t, listener.Close())
	s := &served{t: t, dir: t.TempDir(), address: listener.Addr().String()}
	s.configure("Old wiki")
	s.start()
	return s
}

func (s *served) configure(clientName string) {
	idptest.Check(s.t, os.WriteFile(filepath.Join(s.dir, "config.yaml"), fmt.Appendf(nil, servedConfig, s.address, clientName), 0o600))
}

func (s *served) command(args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(s.t.Context(), 2*time.Minute)
	command := exec.CommandContext(ctx, "sidekey", args...)
	command.Dir = s.dir
	s.t.Cleanup(func() { cancel(); _ = command.Wait() })
	return command
}

func (s *served) start() {
	s.process = s.command("serve")
	log, err := s.process.StderrPipe()
	idptest.Check(s.t, err)
	idptest.Check(s.t, s.process.Start())
	s.log = bufio.NewScanner(log)
	s.await("serving")
}

// await returns the next entry with that message. Every line on the way must be JSON.
func (s *served) await(message string) idptest.Object {
	s.t.Helper()
	for s.log.Scan() {
		var entry idptest.Object
		if err := json.Unmarshal(s.log.Bytes(), &entry); err != nil {
			s.t.Fatalf("the log has %q", s.log.Text())
		}
		if entry.Text("msg") == message {
			return entry
		}
	}
	s.t.Fatalf("the log ended without %q", message)
	return nil
}

func (s *served) signInPage(b *idptest.Browser) *idptest.Page {
	return b.Get("http://" + s.address + "/authorize?client_id=wiki&response_type=code&redirect_uri=" + idptest.Callback)
}

func TestSIGHUPReloadsAndABadFileKeepsTheOldSettings(t *testing.T) {
	s, browser := newServed(t), idptest.NewBrowser(t)
	metrics := s.await("serving metrics").Text("listen")
	s.configure("New wiki")
	idptest.Check(t, s.process.Process.Signal(syscall.SIGHUP))
	s.await("reloaded the clients and templates")
	s.signInPage(browser).Find("(New wiki)")

	s.configure("Newer wiki, min_trust: 9")
	idptest.Check(t, s.process.Process.Signal(syscall.SIGHUP))
	if cause := s.await("reloading failed, so the old settings stay").Text("error"); !strings.Contains(cause, "config.yaml:6") {
		t.Errorf("the cause is %q", cause)
	}
	s.signInPage(browser).Find("(New wiki)")

	browser.Do(http.MethodPost, "http://"+s.address+"/token", "grant_type=client_credentials&client_id=nobody")
	s.await("request error")
	browser.Get("http://" + metrics + "/metrics").Find(`(sidekey_http_requests_total.route="/authorize",status="303". 2)`)
}

func TestAStopFinishesRequestsAndWaitingPagesCarryOn(t *testing.T) {
	s, browser := newServed(t), idptest.NewBrowser(t)
	added, err := s.command("user", "add", "alice").Output()
	idptest.Check(t, err)
	words := strings.Fields(string(added))
	alice, err := phone.Enroll(t.Context(), words[len(words)-1], phone.Options{PIN: idptest.PIN})
	idptest.Check(t, err)
	page := s.signInPage(browser)
	stream, err := browser.Client.Get(page.URL + "/events")
	idptest.Check(t, err)
	defer stream.Body.Close()

	const form = "grant_type=client_credentials&client_id=wiki&client_secret=the-wiki-secret"
	conn, err := net.Dial("tcp", s.address)
	idptest.Check(t, err)
	defer conn.Close()
	replies := bufio.NewReader(conn)
	expect := func(status int) {
		t.Helper()
		if reply, err := http.ReadResponse(replies, nil); err != nil || reply.StatusCode != status {
			t.Fatalf("got %v, %v, want status %d", reply, err, status)
		}
	}
	fmt.Fprintf(conn, "POST /token HTTP/1.1\r\nHost: x\r\nContent-Type: application/x-www-form-urlencoded\r\nContent-Length: %d\r\nExpect: 100-continue\r\n\r\n", len(form))
	expect(http.StatusContinue)

	idptest.Check(t, s.process.Process.Signal(syscall.SIGTERM))
	_, err = io.ReadAll(stream.Body) // It ends, unbroken, once the stop has begun.
	idptest.Check(t, err)
	fmt.Fprint(conn, form)
	expect(http.StatusOK)
	s.await("stopped")
	idptest.Check(t, s.process.Wait())

	s.start()
	_, err = alice.Scan(t.Context(), page.Payload(), phone.Answer{})
	idptest.Check(t, err)
	if response := browser.Get(page.URL).Response(); !response.Has("code") {
		t.Errorf("the page ended with %v", response)
	}
}
