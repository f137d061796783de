package bench

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// organisation returns an admin's browser at a Sidekey with that many users, each with ten events over a month.
func organisation(b *testing.B, users int) (*idptest.Browser, string) {
	s := idptest.Start(b, func(c *idp.Config) { c.Database, c.Admin.Groups = "", []string{"admins"} })
	browser, admin, now := idptest.NewBrowser(b), s.NewPhone(b, "admin", "admins"), time.Now().UnixMilli()
	const count = "WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < $1) "
	db := s.SQL(b)
	_, err := db.Exec(count+`INSERT INTO users (id, name, name_key, email, email_key, unverified_email, display_name, phone_number, address, group_names, disabled, lapsed, created_at, changed_at)
		SELECT printf('%032x', i), 'user' || i, 'user' || i, i || '@example.com', i || '@example.com', '', 'User ' || i, '', '', '["staff"]', FALSE, '', $2, $2 FROM n`, users, now)
	check(b, err)
	_, err = db.Exec(count+`INSERT INTO events (id, happened_at, kind, user_id, user_name, client_id, address, detail, actor, expires_at)
		SELECT printf('%032x', i), $2 - ($1 - i) * (2592000000 / $1), CASE WHEN i % 20 = 0 THEN 'sign_in_refused' WHEN i % 20 = 1 THEN 'request_denied' ELSE 'signed_in' END,
		printf('%032x', i % $3), 'user' || (i % $3), 'app' || (i % 7), '192.0.2.1', 'trust level 1', 'user user' || (i % $3), $2 + 2592000000 FROM n`, users*10, now, users)
	check(b, err)
	page := browser.Get(s.Issuer + "/admin/")
	_, err = admin.Scan(b.Context(), page.Payload(), phone.Answer{PIN: idptest.PIN})
	check(b, err)
	browser.Get(page.URL)
	return browser, s.Issuer + "/admin"
}

// BenchmarkConsoleAtScale opens each page in turn at a Sidekey with 100,000 users and a million events, and at one with
// a tenth of each. A ratio of 1 means that the page's time does not grow with them.
func BenchmarkConsoleAtScale(b *testing.B) {
	var (
		browsers [2]*idptest.Browser
		roots    [2]string
	)
	for i, users := range []int{10_000, 100_000} {
		browsers[i], roots[i] = organisation(b, users)
	}
	longAgo := time.Now().AddDate(0, 0, -25).Format(time.DateOnly)
	for _, page := range [][2]string{
		{"users", "/users"}, {"users late", "/users?after=dXNlcjk"}, {"users searched", "/users?search=user9999%40none"}, {"user", fmt.Sprintf("/users/%032x", 7)},
		{"audit", "/audit"}, {"audit long ago", "/audit?to=" + longAgo}, {"audit of a user", "/audit?user=user7"},
		{"audit of an app", "/audit?client=app3"}, {"audit of refusals", "/audit?kind=refusals"}, {"audit of a rare kind", "/audit?kind=phone_enrolled"},
		{"audit of an app's refusals", "/audit?kind=refusals&client=app3"}, {"audit of a user's sign-ins", "/audit?kind=signed_in&user=user7"}, {"overview", "/"},
	} {
		b.Run(page[0], func(b *testing.B) {
			var times [2][]time.Duration
			for b.Loop() {
				for i, browser := range browsers {
					began := time.Now()
					if shown := browser.Get(roots[i] + page[1]); shown.Status != http.StatusOK || shown.URL != roots[i]+page[1] {
						b.Fatalf("%s answered %d", shown.URL, shown.Status)
					}
					times[i] = append(times[i], time.Since(began))
				}
			}
			small, large := percentile(times[0], 50), percentile(times[1], 50)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(small, "tenth-ms")
			b.ReportMetric(large, "full-ms")
			b.ReportMetric(large/small, "ratio")
		})
	}
}
