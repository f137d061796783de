package idp_test

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

func TestARequestStoresNoMoreThanItBrought(t *testing.T) {
	w := start(t)
	stored := func(parameter string) (size int) {
		page := w.browser.Get(w.wiki.AuthURL("state", "") + "&" + parameter + "=" + strings.Repeat("!", 15_000))
		_, id, _ := strings.Cut(page.URL, "/signin/")
		r, err := w.Store.Request(t.Context(), id)
		check(t, err)
		return len(r.Ask)
	}
	if junk, state := stored("junk"), stored("state"); junk > 1000 || state > 21_500 {
		t.Errorf("15,000 bytes of junk stored %d, and of state %d", junk, state)
	}
	const state = "a=b&c+d;e%f g\x00é"
	equal(t, "the state", w.wiki.Approve(w.browser, w.alice, kiosk, "state", state).Response().Get("state"), state)
}

func TestAFloodOfWaitingRequestsFillsOnlyItsAddressesShare(t *testing.T) {
	w := behindProxy(t)
	b, large := w.browserAt(flooder), w.wiki.AuthURL("state", strings.Repeat("s", 15_600))
	b.Client.Jar, b.Client.CheckRedirect = nil, func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	statuses := map[int]int{}
	for range 340 {
		statuses[b.Get(large).Status]++
		w.Clock.Advance(time.Second) // This keeps within the rate limit.
	}
	equal(t, "the statuses", statuses, map[int]int{303: 333, 429: 7})
	w.aliceSignsIn()
	w.Clock.Advance(10 * time.Minute)
	equal(t, "once they have expired", b.Get(large).Status, 303)
}
