package idp_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/otp"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func (w *world) waiting(p *phone.Phone) []phone.Request {
	w.t.Helper()
	list, err := p.Pending(w.t.Context())
	check(w.t, err)
	return list
}

// pushed returns the one request that waits for alice's phone.
func (w *world) pushed() phone.Request {
	w.t.Helper()
	list := w.waiting(w.alice)
	if len(list) != 1 {
		w.t.Fatalf("%d requests wait, want one", len(list))
	}
	return list[0]
}

func (w *world) typeCode(page *idptest.Page, code string) *idptest.Page {
	return w.browser.Post(page.URL, url.Values{"otp": {code}})
}

func (w *world) offlineCode(p *phone.Phone) string {
	w.t.Helper()
	code, err := p.Code(w.t.Context())
	check(w.t, err)
	return code
}

func (w *world) authenticator(reset bool) func(ahead time.Duration) string {
	w.t.Helper()
	uri, err := w.alice.Authenticator(w.t.Context(), phone.Consent{PIN: idptest.PIN}, reset)
	check(w.t, err)
	parsed, err := url.Parse(uri)
	check(w.t, err)
	return func(ahead time.Duration) string {
		code, err := otp.Code(parsed.Query().Get("secret"), w.Clock.Now().Add(ahead))
		check(w.t, err)
		return code
	}
}

// frozen stops the real clock, so that codes and limits change only when the test moves it.
func frozen(t *testing.T, changes ...func(*idp.Config)) *world {
	t.Helper()
	w := start(t, changes...)
	w.Clock.Freeze()
	return w
}

var typingField = regexp.MustCompile(`<input[^>]* name="otp"[^>]*>`)

func offersTyping(page *idptest.Page) bool {
	field := typingField.FindString(page.Body)
	return field != "" && !strings.Contains(field, "readonly")
}

func TestAPushStepsASessionUp(t *testing.T) {
	w := frozen(t)
	first, app := w.signIn(own), w.authenticator(false)
	page := w.open("acr_values", level2)
	equal(t, "typing is offered", offersTyping(page), false)
	contains(t, w.typeCode(page, w.offlineCode(w.alice)).Body, "not enough")

	r := w.pushed()
	equal(t, "the prompt", []any{r.Prompt.Pushed, r.Prompt.Number, r.Prompt.PIN, r.Prompt.Remembered},
		[]any{true, true, "required", true})
	refusedAs(t, w.alice.Approve(t.Context(), r, withPIN), "number_required")
	refusedAs(t, w.alice.Approve(t.Context(), r, phone.Answer{Number: page.Number()}), "pin_required")
	refusedAs(t, w.NewPhone(t, "bob").Approve(t.Context(), r, phone.Answer{Number: page.Number(), PIN: idptest.PIN}), "request_gone")
	check(t, w.alice.Approve(t.Context(), r, phone.Answer{Number: page.Number(), PIN: idptest.PIN}))

	released := w.browser.Get(page.URL + "/status").JSON().Text("otp")
	equal(t, "the released code", released, app(0))
	equal(t, "another code", w.typeCode(page, app(time.Hour)).Status, 400)
	claims := w.wiki.Exchange(w.typeCode(page, released).Response().Get("code")).Claims
	equal(t, "the claims", []any{claims["acr"], claims["amr"], claims["sid"]},
		[]any{level2, []string{"swk", "user", "mca", "pin", "otp", "mfa"}, first.Claims["sid"]})
	contains(t, w.typeCode(w.open("prompt", "login"), released).Body, "has been used")
}

func TestOnlyAKnownUserGetsAPush(t *testing.T) {
	w := start(t)
	tokens := w.signIn(kiosk)
	page := w.open("login_hint", "alice")
	equal(t, "pushes for a bare hint", []any{len(w.waiting(w.alice)), offersTyping(page)}, []any{0, false})
	equal(t, "a code for a bare hint", w.typeCode(page, w.offlineCode(w.alice)).Status, 400)

	page = w.open("id_token_hint", tokens.IDToken)
	check(t, w.alice.Approve(t.Context(), w.pushed(), phone.Answer{Number: page.Number()}))
	second := w.wiki.Exchange(w.browser.Post(page.URL, nil).Response().Get("code"))
	equal(t, "a phone and its code", []any{second.Claims["trust_level"], second.Claims["amr"], second.RefreshToken},
		[]any{1, []string{"swk", "user", "mca", "otp"}, ""})

	w.logout("id_token_hint", second.IDToken)
	w.open("id_token_hint", tokens.IDToken)
	equal(t, "pushes for an ended sign-in", len(w.waiting(w.alice)), 0)
	w.signIn(own)
	w.open("prompt", "select_account")
	w.open("prompt", "none", "acr_values", level2)
	equal(t, "pushes for select_account and none", len(w.waiting(w.alice)), 0)
}

func TestTheThirdWrongNumberDenies(t *testing.T) {
	w := start(t)
	w.signIn(own)
	page := w.open("prompt", "login")
	r := w.pushed()
	equal(t, "the results", race(2, func(int) string { return codeOf(w.alice.Approve(t.Context(), r, phone.Answer{Number: "0"})) }),
		map[string]int{"wrong_number": 2})
	equal(t, "still waiting", len(w.waiting(w.alice)), 1)
	refusedAs(t, w.alice.Approve(t.Context(), r, phone.Answer{Number: "1"}), "wrong_number")
	refusedAs(t, w.alice.Approve(t.Context(), r, phone.Answer{Number: page.Number()}), "request_gone")
	equal(t, "the website hears", w.browser.Get(page.URL).Response().Get("error"), "access_denied")
	equal(t, "the audit trail", w.events(), []string{"wrong_number", "alice", "wiki"})
}

func TestATypedCodeRenewsAnOldSignIn(t *testing.T) {
	w := frozen(t)
	w.signIn(phone.Answer{OwnComputer: true, PIN: idptest.PIN})
	w.Clock.Advance(time.Hour)
	page, code := w.open("max_age", "60"), w.offlineCode(w.alice)
	equal(t, "typing is offered", offersTyping(page), true)
	claims := w.wiki.Exchange(w.typeCode(page, code[:3]+" "+code[3:]).Response().Get("code")).Claims
	equal(t, "the claims", []any{claims["trust_level"], claims["amr"], claims["auth_time"]},
		[]any{1, []string{"otp"}, float64(w.Clock.Now().Unix())})
	equal(t, "the push is cleared", len(w.waiting(w.alice)), 0)
	contains(t, w.typeCode(w.open("prompt", "login"), code).Body, "has been used")
}

func TestACodeWorksOneStepEitherSide(t *testing.T) {
	w := frozen(t)
	w.signIn(own)
	old, app := w.authenticator(false), w.authenticator(true)
	accepted := func(code string) bool { return w.typeCode(w.open("prompt", "login"), code).Location != "" }
	for steps, want := range map[int]bool{-2: false, -1: true, 0: true, 1: true, 2: false} {
		equal(t, "accepted", accepted(app(time.Duration(steps)*30*time.Second)), want)
	}
	equal(t, "a secret that was reset", accepted(old(0)), false)
	lost := w.NewPhone(t, "alice")
	code := w.offlineCode(lost)
	check(t, lost.Remove(t.Context()))
	equal(t, "a revoked phone's code", accepted(code), false)
	w.Clock.Advance(time.Hour)
	equal(t, "a secret that the revoked phone could have read", accepted(app(0)), false)
	_, err := w.alice.Authenticator(t.Context(), phone.Consent{PIN: "0000"}, false)
	refusedAs(t, err, "wrong_pin")
}

func TestGuessesOfCodesAreLimited(t *testing.T) {
	w := frozen(t)
	w.signIn(own)
	app := w.authenticator(false)
	guess := func(n int) map[string]int {
		page := w.open("prompt", "login")
		return race(n, func(int) string { return w.typeCode(page, app(time.Hour)).Find(`(wrong or too old|Too many)`) })
	}
	equal(t, "the results", guess(12), map[string]int{"Too many": 7, "wrong or too old": 5})
	w.Restart(t)
	contains(t, w.typeCode(w.open("prompt", "login"), app(0)).Body, "Too many")
	for range 3 {
		w.Clock.Advance(15 * time.Minute)
		equal(t, "a later window", guess(5), map[string]int{"wrong or too old": 5})
	}
	w.Clock.Advance(15 * time.Minute)
	equal(t, "past the day's limit", guess(1), map[string]int{"Too many": 1})
}

func TestThisWasNotMeEndsTheSessionThatAsked(t *testing.T) {
	w := start(t)
	laptop := w.wiki.SignIn(idptest.NewBrowser(t), w.alice, own)
	stolen := w.signIn(own)
	other := w.open("prompt", "login")
	w.Clock.Advance(time.Second)
	w.open("acr_values", level2)
	check(t, w.alice.Deny(t.Context(), w.waiting(w.alice)[0], true))
	equal(t, "signed in", w.signedIn(), false)
	failsWith(t, w.refresh(stolen.RefreshToken), 400, "invalid_grant", "ended")
	equal(t, "its other request", w.typeCode(other, w.offlineCode(w.alice)).Response().Get("error"), "access_denied")
	succeeds(t, w.refresh(laptop.RefreshToken))
	equal(t, "the audit trail", w.events(), []string{"not_me", "alice", "wiki"})
}

func TestCancellingDoesNotDodgeAReport(t *testing.T) {
	w := start(t)
	w.signIn(own)
	page := w.open("prompt", "login")
	r := w.pushed()
	w.browser.Post(page.URL+"/cancel", nil)
	refusedAs(t, w.NewPhone(t, "bob").Deny(t.Context(), r, true), "request_gone")
	check(t, w.alice.Deny(t.Context(), r, true))
	equal(t, "signed in", w.signedIn(), false)
}

func TestATypedCodeNeedsTheSignInThatMadeItsUserKnown(t *testing.T) {
	w := start(t)
	tokens := w.signIn(kiosk)
	w.Clock.Advance(23 * time.Hour)
	equal(t, "typing is offered within a day", offersTyping(w.open("id_token_hint", tokens.IDToken)), true)
	w.Clock.Advance(time.Hour)
	equal(t, "typing is offered after a day", offersTyping(w.open("id_token_hint", tokens.IDToken)), false)

	tokens = w.signIn(kiosk)
	page := w.open("id_token_hint", tokens.IDToken)
	check(t, w.alice.EndSignIn(t.Context(), tokens.Claims.Text("sid")))
	contains(t, w.typeCode(page, w.offlineCode(w.alice)).Body, "signed out")
}

func TestEveryPhoneIsAskedLiveAndTheFirstAnswerWins(t *testing.T) {
	w := start(t)
	phones, counts := []*phone.Phone{w.alice, w.NewPhone(t, "alice")}, make(chan int, 100)
	go func() {
		_ = phones[1].Watch(t.Context(), func(list []phone.Request) bool { counts <- len(list); return true })
		close(counts)
	}()
	sees := func(want int) {
		t.Helper()
		for n := range counts {
			if n == want {
				return
			}
		}
		t.Fatalf("the stream ended before it showed %d requests", want)
	}
	sees(0)
	w.beginCIBA()
	sees(1)
	r := w.pushed()
	equal(t, "the results", race(20, func(i int) string { return codeOf(phones[i%2].Approve(t.Context(), r, kiosk)) }),
		map[string]int{"<nil>": 1, "request_gone": 19})
	sees(0)

	check(t, phones[1].Remove(t.Context()))
	w.beginCIBA()
	for n := range counts {
		equal(t, "requests shown to a revoked phone", n, 0)
	}
}

func TestPushesAreLimited(t *testing.T) {
	asks := []string{"ciba"}
	w := frozen(t, limited,
		withClient(idp.Client{ID: "shop", Secret: "s", Grants: asks}), withClient(idp.Client{ID: "bank", Secret: "s", Grants: asks}))
	ask := func(client string) *idptest.Page {
		return w.Website(t, client).Call("backchannel_authentication", "scope", "openid", "login_hint", "alice")
	}
	for range 12 {
		succeeds(t, ask("wiki"))
		check(t, w.alice.Approve(t.Context(), w.pushed(), kiosk))
	}
	for _, client := range []string{"wiki", "shop"} {
		equal(t, client, race(8, func(int) string { return ask(client).JSON().Text("error") }),
			map[string]int{"": 5, "access_denied": 3})
	}
	failsWith(t, ask("bank"), 403, "access_denied", "too many")

	w.Clock.Advance(10 * time.Minute)
	w.signIn(own)
	for range 3 {
		succeeds(t, ask("shop"))
		check(t, w.alice.Deny(t.Context(), w.pushed(), false))
	}
	failsWith(t, ask("bank"), 403, "access_denied", "15 minutes")
	equal(t, "the audit trail", w.events(), []string{"push_quiet", "alice", "shop", "request_denied", "alice", "shop"})
	w.open("acr_values", level2)
	equal(t, "pushes in the quiet period", len(w.waiting(w.alice)), 0)
	equal(t, "a scan in the quiet period", w.signIn(withPIN, "acr_values", level2).Claims["acr"], level2)
	w.Clock.Advance(15 * time.Minute)
	succeeds(t, ask("bank"))
}
