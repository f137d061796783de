package idp_test

import (
	"encoding/binary"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// commitsOf returns how many transactions do adds to SQLite's write-ahead log, in which the
// last frame of each gives the database's size.
func (w *world) commitsOf(do func()) int {
	count := func() (commits int) {
		log, err := os.ReadFile(filepath.Join(w.Config.DataDir, "sidekey.db-wal"))
		check(w.t, err)
		const logHeader, frameHeader = 32, 24
		for at := logHeader; at < len(log); at += frameHeader + int(binary.BigEndian.Uint32(log[8:])) {
			if binary.BigEndian.Uint32(log[at+4:]) != 0 {
				commits++
			}
		}
		return commits
	}
	before := count()
	do()
	return count() - before
}

func (w *world) nextCode(page *idptest.Page) (short string, rotateIn any) {
	code, _ := succeeds(w.t, w.browser.Post(page.URL+"/code", nil))["code"].(map[string]any)
	return idptest.Object(code).Text("short"), code["rotate_in"]
}

func TestWhatCostsAWrite(t *testing.T) {
	w := start(t, onSQLite)
	equal(t, "a QR sign-in", w.commitsOf(func() { w.signIn(kiosk) }), 5)
	equal(t, "a phone that reads", w.commitsOf(func() { w.waiting(w.alice) }), 0)
	equal(t, "a page that waits to its end", w.commitsOf(func() {
		w.Clock.Freeze()
		page, seen := w.open(), map[string]bool{}
		for range 19 {
			w.Clock.Advance(30 * time.Second)
			short, _ := w.nextCode(page)
			seen[short] = true
		}
		equal(t, "different codes", len(seen), 19)
	}), 2)
}

func TestAPagesShortCodeWorksForItsOwnMinute(t *testing.T) {
	w := start(t)
	w.Clock.Freeze()
	page := w.open()
	claim := func(short string) error { _, err := w.alice.Claim(t.Context(), short); return err }
	w.Clock.Advance(40 * time.Second)
	second, rotateIn := w.nextCode(page)
	equal(t, "the seconds until the next", rotateIn, 20)
	w.Clock.Advance(5 * time.Minute)
	later, _ := w.nextCode(page)

	w.Clock.Advance(-5*time.Minute + 50*time.Second)
	refusedAs(t, claim(page.ShortCode()), "code_expired")
	refusedAs(t, claim(second), "code_expired")
	refusedAs(t, claim(later), "code_unknown")
	w.Clock.Advance(-time.Second)
	check(t, claim(second))
}

func TestAPageNeverShowsAnotherRequestsCode(t *testing.T) {
	w := start(t)
	w.Clock.Freeze()
	page := w.open()
	w.Clock.Advance(30 * time.Second)
	taken, _ := w.nextCode(page)
	w.execSQL("UPDATE short_codes SET request_id = 'another'")
	shown, _ := w.nextCode(page)
	equal(t, "the same code", shown == taken, false)
	equal(t, "its request", w.claim(shown).ID, filepath.Base(page.URL))
}

// record returns a function that sends the last of a phone's calls again, and returns the refusal's code.
func (w *world) record(p *phone.Phone) (replay func() any) {
	var method, address, proof, body string
	p.HTTPClient = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
		method, address, proof, body = r.Method, r.URL.String(), r.Header.Get("Authorization"), ""
		if r.Body != nil {
			sent, _ := io.ReadAll(r.Body)
			body, r.Body = string(sent), io.NopCloser(strings.NewReader(string(sent)))
		}
		return http.DefaultTransport.RoundTrip(r)
	})}
	return func() any {
		b := idptest.NewBrowser(w.t)
		b.Header.Set("Authorization", proof)
		return b.Do(method, address, body).JSON()["error"]
	}
}

func TestACallThatOnlyReadsIsAcceptedOnce(t *testing.T) {
	w := start(t)
	replay := w.record(w.alice)
	_, err := w.alice.Me(t.Context())
	check(t, err)
	equal(t, "a replay", replay(), "bad_signature")
	w.Clock.Advance(time.Second)
	w.Restart(t)
	equal(t, "after a restart", replay(), map[bool]string{true: "stale_nonce", false: "bad_signature"}[w.Config.Database == ""])
	equal(t, "the phone itself goes on", w.works(w.alice), true)
}

func TestACallThatWasRefusedCannotBeSentAgain(t *testing.T) {
	w, ctx := start(t), t.Context()
	replay, r := w.record(w.alice), w.claim(w.open("acr_values", level2).Payload())
	refusedAs(t, w.alice.Approve(ctx, r, kiosk), "pin_required")
	equal(t, "one that changed nothing", replay(), "bad_signature")

	refusedAs(t, w.alice.Approve(ctx, r, phone.Answer{PIN: "0000"}), "wrong_pin")
	equal(t, "a wrong PIN", race(8, func(int) string { return replay().(string) }), map[string]int{"bad_signature": 8})
	stored, err := w.Store.Phone(ctx, w.alice.ID())
	check(t, err)
	equal(t, "the tries that were counted", stored.PINFailures, 1)
	equal(t, "a replay counts as a server's error", strings.Contains(w.metrics(), "server_error"), false)
	contains(t, w.metrics(), `{outcome="wrong_pin"} 1`)
}
