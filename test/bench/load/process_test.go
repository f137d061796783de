package load

import (
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var check = idptest.Check

// process is a provider that runs until the benchmark ends.
type process struct {
	b      *testing.B
	pid    int
	issuer string
	// The endpoints come from discovery.
	authorize, token, userinfo string
}

// start runs a provider, and waits until it answers at that URL. Only https needs roots.
func start(b *testing.B, roots *x509.CertPool, address, program string, args ...string) *process {
	b.Helper()
	_, err := os.Stat("/proc/self/stat")
	idptest.Need(b, err == nil, "Linux")
	log, err := os.Create(filepath.Join(b.TempDir(), "log"))
	check(b, err)
	cmd := exec.Command(program, args...)
	cmd.Stdout, cmd.Stderr = log, log
	check(b, cmd.Start())
	b.Cleanup(func() {
		_, _, _ = cmd.Process.Signal(os.Interrupt), cmd.Wait(), log.Close()
		if text, _ := os.ReadFile(log.Name()); b.Failed() {
			b.Logf("%s said:\n%.4000s", program, text)
		}
	})
	client := http.Client{Transport: newTransportTrusting(roots)}
	defer client.CloseIdleConnections()
	var found idptest.Object
	idptest.Eventually(b, program+" answers", func() bool {
		body, err := read(client.Get(address + "/.well-known/openid-configuration"))
		return err == nil && json.Unmarshal(body, &found) == nil
	})
	return &process{b, cmd.Process.Pid, found.Text("issuer"), found.Text("authorization_endpoint"), found.Text("token_endpoint"), found.Text("userinfo_endpoint")}
}

func (p *process) read(file string) string {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.pid, file))
	check(p.b, err)
	return string(text)
}

// processorTime is what the process has used so far, in the kernel too.
func (p *process) processorTime() time.Duration {
	const tick = 10 * time.Millisecond
	stat := p.read("stat")
	fields := strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])
	var user, system int64
	_, err := fmt.Sscan(fields[11]+" "+fields[12], &user, &system)
	check(p.b, err)
	return time.Duration(user+system) * tick
}

// peakMB is the most memory that the process has had resident.
func (p *process) peakMB() float64 {
	_, rest, _ := strings.Cut(p.read("status"), "VmHWM:")
	var kibibytes float64
	_, err := fmt.Sscan(rest, &kibibytes)
	check(p.b, err)
	return kibibytes * 1024 / 1e6
}
