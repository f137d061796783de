//go:build linux

package interop

import (
	"cmp"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// This file reads recipes out of the docs, and runs the programs that they are for.

// A recipe is a section of a page in docs.
type recipe struct{ page, heading string }

var codeBlock = regexp.MustCompile("(?ms)^```(\\w+)\n(.*?)^```$")

// blocks returns the section's code blocks in that language, of which there must be at least one.
func (r recipe) blocks(t *testing.T, language string) (found []string) {
	t.Helper()
	page, err := os.ReadFile(filepath.Join("../../docs", r.page))
	check(t, err)
	_, section, _ := strings.Cut(string(page), "\n## "+r.heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for _, match := range codeBlock.FindAllStringSubmatch(section, -1) {
		if match[1] == language {
			found = append(found, match[2])
		}
	}
	if len(found) == 0 {
		t.Fatalf("docs/%s has no %s block under %q", r.page, language, r.heading)
	}
	return found
}

// fill replaces examples, given in turn with their values. Each must occur, so that a change
// to the docs cannot leave a program listening on, or calling, an address that is not the test's.
func fill(t *testing.T, text string, pairs ...string) string {
	t.Helper()
	for pair := range slices.Chunk(pairs, 2) {
		if !strings.Contains(text, pair[0]) {
			t.Fatalf("the recipe no longer has %q:\n%s", pair[0], text)
		}
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

// config returns the part of Sidekey's config that the recipe gives, filled in as by fill.
func (r recipe) config(t *testing.T, pairs ...string) idp.Config {
	t.Helper()
	text := "issuer: http://localhost\n" + fill(t, r.blocks(t, "yaml")[0], pairs...)
	config, err := idp.LoadConfig(write(t, t.TempDir(), "config.yaml", text))
	check(t, err)
	return config
}

func write(t *testing.T, dir, name, text string) (path string) {
	t.Helper()
	path = filepath.Join(dir, name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// findProgram also looks in /usr/sbin, which Debian leaves out of an ordinary user's PATH.
func findProgram(t *testing.T, name, install string) string {
	t.Helper()
	onPath, _ := exec.LookPath(name)
	inSbin, _ := exec.LookPath("/usr/sbin/" + name)
	idptest.Need(t, onPath != "" || inSbin != "", install)
	return cmp.Or(onPath, inSbin)
}

// command returns a program whose home is dir, and which inherits no settings from the environment.
func command(dir, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = dir, []string{"HOME=" + dir, "TMPDIR=" + dir, "PATH=" + os.Getenv("PATH")}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	return cmd
}

// serve runs a command until the test ends, and returns once it listens at the address.
func serve(t *testing.T, cmd *exec.Cmd, address string) {
	t.Helper()
	log, exited := &idptest.Log{}, make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	check(t, cmd.Start())
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // The group has the program's workers too.
		<-exited
		if t.Failed() {
			t.Logf("the log of %s:\n%.8000s", cmd.Path, log)
		}
	})
	idptest.Eventually(t, cmd.Path+" listens", func() bool {
		select {
		case <-exited:
			t.Fatalf("%s ended: %v", cmd.Path, cmd.ProcessState)
		default:
		}
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}
