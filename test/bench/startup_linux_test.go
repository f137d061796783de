package bench

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/programtest"
)

// memoryMB reads one of Linux's counts of a process's memory.
func memoryMB(b *testing.B, pid int, count string) float64 {
	b.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	check(b, err)
	_, rest, _ := strings.Cut(string(status), count+":")
	var kibibytes float64
	_, err = fmt.Sscan(rest, &kibibytes)
	check(b, err)
	return kibibytes * 1024 / 1e6
}

// uncache drops a file from the page cache. Linux may keep a file that was just written in
// large blocks, and then counts a whole block as resident when one page of it is used.
func uncache(b *testing.B, path string) {
	b.Helper()
	file, err := os.Open(path)
	check(b, err)
	defer file.Close()
	check(b, file.Sync())
	check(b, unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED))
}

// BenchmarkStartUp times the real program from its launch until /readyz answers,
// and reads its memory a second later. A first start also makes the keys, and an
// uncached one reads the program from the disk, as after a reboot.
func BenchmarkStartUp(b *testing.B) {
	program := programtest.Build(b, b.TempDir())
	for _, name := range []string{"first", "later", "uncached"} {
		b.Run(name, func(b *testing.B) {
			var (
				times  []time.Duration
				memory float64
				// private leaves out the pages of the program's file, which the kernel shares and can drop.
				private float64
			)
			run := func(dir string) {
				issuer, config := "http://"+idptest.FreeAddress(b), filepath.Join(dir, "config.yaml")
				check(b, os.WriteFile(config, []byte("issuer: "+issuer), 0o600))
				server, began := exec.CommandContext(b.Context(), program, "serve", "--config", config), time.Now()
				check(b, server.Start())
				idptest.Eventually(b, "Sidekey is ready", func() bool {
					reply, err := http.Get(issuer + "/readyz")
					return err == nil && reply.Body.Close() == nil && reply.StatusCode == http.StatusOK
				})
				times = append(times, time.Since(began))
				time.Sleep(time.Second)
				memory = max(memory, memoryMB(b, server.Process.Pid, "VmRSS"))
				private = max(private, memoryMB(b, server.Process.Pid, "RssAnon"))
				check(b, server.Process.Signal(os.Interrupt))
				check(b, server.Wait())
			}
			dir := b.TempDir()
			run(dir)
			times, memory, private = nil, 0, 0
			for b.Loop() {
				if name == "first" {
					dir = b.TempDir()
				}
				if name == "uncached" {
					uncache(b, program)
				}
				run(dir)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(percentile(times, 50), "median-ms")
			b.ReportMetric(memory, "idle-MB")
			b.ReportMetric(private, "private-MB")
		})
	}
}
