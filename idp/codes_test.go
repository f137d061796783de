package idp_test

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestThePhoneSaysWhatIsWrongWithACode(t *testing.T) {
	w := start(t)
	elsewhere := idptest.Start(t, idptest.OwnKeys(t))
	foreign := idptest.NewBrowser(t).Get(elsewhere.Website(t, idptest.ClientID).AuthURL()).Payload()
	old := w.open()
	w.Clock.Advance(time.Minute)
	used, fresh := w.open().Payload(), w.open().Payload()
	check(t, w.alice.Deny(t.Context(), w.claim(used), false))
	flipped := fresh[:50] + map[bool]string{true: "B", false: "A"}[fresh[50] == 'A'] + fresh[51:]

	for code, want := range map[string]string{
		old.Payload(): "code_expired", old.ShortCode(): "code_expired", used: "code_used", foreign: "code_foreign",
		flipped: "code_altered", fresh[:60]: "code_altered", "https://example.com/x": "code_is_url",
		"hello": "not_a_code", "": "not_a_code", "BCDF-GHJK": "code_unknown",
	} {
		_, err := w.alice.Claim(t.Context(), code)
		equal(t, code, codeOf(err), want)
	}
	w.claim(fresh)
}

func TestCodesRotate(t *testing.T) {
	w := start(t)
	page := w.open()
	w.Clock.Advance(45 * time.Second)
	code, _ := succeeds(t, w.browser.Post(page.URL+"/code", nil))["code"].(map[string]any)
	w.Clock.Advance(45 * time.Second)
	_, err := w.alice.Claim(t.Context(), page.Payload())
	refusedAs(t, err, "code_expired")
	w.claim(idptest.Object(code).Text("payload"))
	equal(t, "a code after the claim", w.browser.Post(page.URL+"/code", nil).Body, "{\"state\":\"claimed\"}\n")
}

func TestOfFiftyParallelClaimsOneWins(t *testing.T) {
	w := start(t)
	phones := []*phone.Phone{w.alice, w.NewPhone(t, "bob"), w.NewPhone(t, "carol")}
	payload := w.open().Payload()
	equal(t, "the results", race(50, func(i int) string {
		_, err := phones[i%len(phones)].Claim(t.Context(), payload)
		return codeOf(err)
	}), map[string]int{"<nil>": 1, "code_used": 49})
}

func TestOfFiftyParallelFinishesOneGetsAUsableCode(t *testing.T) {
	w := start(t)
	page := w.open()
	_, err := w.alice.Scan(t.Context(), page.Payload(), kiosk)
	check(t, err)
	pages := make([]*idptest.Page, 50)
	race(len(pages), func(i int) string {
		pages[i] = w.lose(page.URL)
		return ""
	})
	equal(t, "the results", race(len(pages), func(i int) string {
		return strconv.Itoa(w.exchange(pages[i].Response().Get("code")).Status)
	}), map[string]int{"200": 1, "400": 49})
}

func TestAnotherPhoneCannotAnswerAClaimedRequest(t *testing.T) {
	w := start(t)
	r := w.claim(w.open().Payload())
	for _, other := range []*phone.Phone{w.NewPhone(t, "bob"), w.NewPhone(t, "alice")} {
		refusedAs(t, other.Approve(t.Context(), r, kiosk), "request_gone")
		refusedAs(t, other.Deny(t.Context(), r, false), "request_gone")
	}
	changed := r
	changed.Prompt.Raw = strings.Replace(r.Prompt.Raw, "Team wiki", "Bank", 1)
	refusedAs(t, w.alice.Approve(t.Context(), changed, kiosk), "prompt_changed")
	check(t, w.alice.Approve(t.Context(), r, kiosk))
}

func TestGuessesOfShortCodesAreLimited(t *testing.T) {
	w := start(t)
	equal(t, "the results", race(30, func(int) string {
		_, err := w.alice.Claim(t.Context(), "BCDF-GHJK")
		return codeOf(err)
	}), map[string]int{"code_unknown": 10, "too_many_guesses": 20})
	w.Restart(t)
	page := w.open()
	_, err := w.alice.Claim(t.Context(), page.ShortCode())
	refusedAs(t, err, "too_many_guesses")
	w.claim(page.Payload())
	w.Clock.Advance(10 * time.Minute)
	w.claim(w.open().ShortCode())
}

func TestThePhoneLearnsOfAnotherNetwork(t *testing.T) {
	w := start(t, withClient(idp.Client{ID: "till", Secret: "s", SameNetwork: true}), func(c *idp.Config) { c.TrustedProxies = []string{"127.0.0.1"} })
	till := w.Website(t, "till")
	till.SignIn(w.browser, w.alice, kiosk)

	w.browser.Header.Set("X-Forwarded-For", "198.51.100.1, 203.0.113.7")
	prompt := w.claim(w.open().Payload()).Prompt
	equal(t, "the prompt", []any{prompt.Address, prompt.OtherNetwork}, []any{"203.0.113.7", true})
	_, err := w.alice.Claim(t.Context(), w.browser.Get(till.AuthURL()).Payload())
	refusedAs(t, err, "other_network")
}
