package bench

import (
	"crypto/rand"
	"fmt"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// BenchmarkImport1000 times the PIN check, the reading of a Bitwarden export of
// 1,000 logins, and their sealing and storing in an empty vault.
func BenchmarkImport1000(b *testing.B) {
	const entries = 1000
	file := []byte("name,login_username,login_password,login_totp\n")
	for i := range entries {
		file = fmt.Appendf(file, "Site %d,user@example.com,%s,otpauth://totp/Site%%20%[1]d:user?secret=%[3]s\n", i, rand.Text(), rand.Text())
	}
	s := idptest.Start(b)
	var times []time.Duration
	for b.Loop() {
		p := s.NewPhone(b, fmt.Sprint("user", len(times)))

		began := time.Now()
		vault, err := p.Unlock(b.Context(), idptest.PIN)
		check(b, err)
		result, err := vault.Import(b.Context(), file, "", phone.AddOptions{})
		times = append(times, time.Since(began))

		check(b, err)
		if len(result.Added) != entries {
			b.Fatalf("added %d entries, want %d", len(result.Added), entries)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(percentile(times, 50), "median-ms")
	b.ReportMetric(percentile(times, 100), "max-ms")
}
