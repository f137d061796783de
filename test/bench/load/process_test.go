package load

import (
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var check = idptest.Check

// process is a provider that runs until the benchmark ends.
type process struct {
	b *testing.B
	// pids has one for each replica, and database has PostgreSQL's or none.
	pids, database []int
	issuer         string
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
	return discover(b, roots, address, cmd.Process.Pid)
}

// discover waits until the provider that a process runs answers at that URL.
func discover(b *testing.B, roots *x509.CertPool, address string, pid int) *process {
	b.Helper()
	client := http.Client{Transport: newTransportTrusting(roots)}
	defer client.CloseIdleConnections()
	var found idptest.Object
	idptest.Eventually(b, address+" answers", func() bool {
		body, err := read(client.Get(address + "/.well-known/openid-configuration"))
		return err == nil && json.Unmarshal(body, &found) == nil
	})
	return &process{
		b: b, pids: []int{pid}, issuer: found.Text("issuer"),
		authorize: found.Text("authorization_endpoint"), token: found.Text("token_endpoint"), userinfo: found.Text("userinfo_endpoint"),
	}
}

// readAll returns a file from /proc for each of those processes and their descendants. It leaves out one that has just ended.
func readAll(pids []int, file string) (texts []string) {
	for _, pid := range pids {
		text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
		if err != nil {
			continue
		}
		listed, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", pid))
		var children []int
		for field := range strings.FieldsSeq(string(listed)) {
			child, _ := strconv.Atoi(field)
			children = append(children, child)
		}
		texts = append(append(texts, string(text)), readAll(children, file)...)
	}
	return texts
}

// timeOf is what those processes and their descendants have used so far, in the kernel too.
func (p *process) timeOf(pids []int) (used time.Duration) {
	const tick = 10 * time.Millisecond
	for _, stat := range readAll(pids, "stat") {
		// The fields are the user and system time of the process, and then of its children that have ended.
		for _, field := range strings.Fields(stat[strings.LastIndexByte(stat, ')')+1:])[11:15] {
			ticks, err := strconv.Atoi(field)
			check(p.b, err)
			used += time.Duration(ticks) * tick
		}
	}
	return used
}

func (p *process) processorTime() time.Duration { return p.timeOf(p.pids) }

func (p *process) databaseTime() time.Duration { return p.timeOf(p.database) }

// peakMB is the most memory that the provider has had resident.
func (p *process) peakMB() (total float64) {
	for _, status := range readAll(p.pids, "status") {
		_, rest, _ := strings.Cut(status, "VmHWM:")
		var kibibytes float64
		_, err := fmt.Sscan(rest, &kibibytes)
		check(p.b, err)
		total += kibibytes * 1024 / 1e6
	}
	return total
}
