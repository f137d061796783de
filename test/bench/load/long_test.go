package load

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

// BenchmarkLongWork times one user's QR sign-ins while an admin's long commands run beside the server.
func BenchmarkLongWork(b *testing.B) {
	const users = 100_000
	s, via, dir := startSidekey(b, users), newTransport(), b.TempDir()
	defer via.CloseIdleConnections()
	sheet := []byte("username,email\n")
	for i := range users {
		sheet = fmt.Appendf(sheet, "new%d,new%[1]d@example.com\n", i)
	}
	check(b, os.WriteFile(filepath.Join(dir, "users.csv"), sheet, 0o600))
	signIn, config := s.anyoneScans(via), s.config(b, "issuer: "+s.issuer)
	during := func(cmd *exec.Cmd) (times []float64, took time.Duration) {
		ended, began := make(chan error, 1), time.Now()
		cmd.Dir = dir
		go func() { ended <- cmd.Run() }()
		for len(ended) == 0 {
			one := time.Now()
			check(b, signIn(0))
			times = append(times, milliseconds(time.Since(one)))
		}
		check(b, <-ended)
		return times, time.Since(began)
	}
	idle, _ := during(exec.Command("sleep", "3"))
	rows := []string{"SQLite, 100,000 users\tit takes\ta sign-in meanwhile: median, slowest\tmedian against idle"}
	for _, args := range [][]string{{"user", "import", "users.csv"}, {"backup", "backup.gz"}, {"master-key", "rotate"}} {
		times, took := during(exec.Command(s.program, append(args, "--config", config)...))
		rows = append(rows, fmt.Sprintf("%s %s\t%.0f s\t%.0f ms, %.0f ms\t%.1f×", args[0], args[1], took.Seconds(),
			percentile(times, 50), slices.Max(times), percentile(times, 50)/percentile(idle, 50)))
	}
	printTable(rows...)
	b.ReportMetric(0, "ns/op")
}
