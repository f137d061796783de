package idp_test

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestAnEnrolLinkWorksOnce(t *testing.T) {
	w := start(t)
	enroll := func(link, pin string) string {
		_, err := phone.Enroll(t.Context(), link, phone.Options{PIN: pin})
		return codeOf(err)
	}
	replaced := w.AddUser(t, "bob")
	link := w.Link(t, "bob")
	equal(t, "a replaced link", enroll(replaced, "1234"), "link_gone")
	equal(t, "a short PIN", enroll(link, "12"), "bad_request")
	equal(t, "the results", race(10, func(int) string { return enroll(link, "1234") }),
		map[string]int{"<nil>": 1, "link_gone": 9})
	link = w.Link(t, "bob")
	w.Clock.Advance(time.Hour)
	equal(t, "an old link", enroll(link, "1234"), "link_gone")
}

func TestFiveWrongPINsLockForAGrowingTime(t *testing.T) {
	w := start(t)
	try := func(pin string) error { return w.alice.ChangePIN(t.Context(), pin, idptest.PIN) }
	equal(t, "the results", race(30, func(int) string { return codeOf(try("0000")) }),
		map[string]int{"pin_locked": 25, "wrong_pin": 5})
	w.Restart(t)
	refusedAs(t, w.alice.Approve(t.Context(), w.claim(w.open().Payload()), withPIN), "pin_locked")

	w.Clock.Advance(time.Minute)
	refused, _ := errors.AsType[*phone.Error](try("0000"))
	equal(t, "the second lock", refused.RetryAfter, 300)
	w.Clock.Advance(2 * time.Minute)
	refusedAs(t, try(idptest.PIN), "pin_locked")
	w.Clock.Advance(3 * time.Minute)
	check(t, try(idptest.PIN))
	refused, _ = errors.AsType[*phone.Error](try("0000"))
	equal(t, "tries after a right PIN", refused.TriesLeft, 4)
}

func TestAChangedPINReplacesTheOld(t *testing.T) {
	w := start(t)
	check(t, w.alice.ChangePIN(t.Context(), idptest.PIN, "9876"))
	refusedAs(t, w.alice.Approve(t.Context(), w.claim(w.open().Payload()), withPIN), "wrong_pin")
	equal(t, "the level", w.signIn(phone.Answer{PIN: "9876"}).Claims["trust_level"], 2)
}

type roundTripper func(*http.Request) (*http.Response, error)

func (f roundTripper) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestASignedCallHoldsForItselfAloneAndOnce(t *testing.T) {
	w := start(t)
	var proof, body string
	w.alice.HTTPClient = &http.Client{Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
		sent, _ := io.ReadAll(r.Body)
		proof, body = r.Header.Get("Authorization"), string(sent)
		return nil, errors.New("held back")
	})}
	hold := func() {
		_, err := w.alice.Claim(t.Context(), w.open().Payload())
		contains(t, codeOf(err), "held back")
	}
	send := func(route, body string) any {
		b := idptest.NewBrowser(t)
		b.Header.Set("Authorization", proof)
		return b.Do(http.MethodPost, w.Issuer+"/phone/api"+route, body).JSON()["error"]
	}
	hold()
	equal(t, "another body", send("/claim", `{"code":"BCDF-GHJK"}`), "bad_signature")
	equal(t, "another route", send("/pin", body), "bad_signature")
	equal(t, "the call itself", send("/claim", body), nil)
	w.Restart(t)
	equal(t, "a replay", send("/claim", body), "bad_signature")
	hold()
	w.Clock.Advance(2 * time.Minute)
	equal(t, "a late call", send("/claim", body), "stale_nonce")
	proof = ""
	equal(t, "no proof", send("/claim", body), "bad_signature")
}

func TestImagesAreReadWithinLimits(t *testing.T) {
	w := start(t)
	blank := func(width, height int) string {
		var out bytes.Buffer
		check(t, png.Encode(&out, image.NewGray(image.Rect(0, 0, width, height))))
		return out.String()
	}
	read := func(file string) *idptest.Page {
		return w.browser.Do(http.MethodPost, w.Issuer+"/phone/api/read", file)
	}
	drawn, err := qr.PNG("SK1:HELLO")
	check(t, err)
	equal(t, "the text", succeeds(t, read(string(drawn)))["text"], "SK1:HELLO")
	var photo bytes.Buffer
	check(t, jpeg.Encode(&photo, image.NewGray(image.Rect(0, 0, 200, 200)), nil))
	for _, c := range []struct{ file, want string }{
		{photo.String(), "no_code_in_image"}, {photo.String() + strings.Repeat("\xff\xda", 64), "too_large"},
		{blank(200, 200), "no_code_in_image"}, {"", "bad_image"}, {"GIF89a", "bad_image"}, {string(drawn[:100]), "bad_image"},
		{blank(2001, 2000)[:100], "too_large"}, {strings.Repeat("x", 2<<20+1), "too_large"},
	} {
		equal(t, "the error", read(c.file).JSON()["error"], c.want)
	}
}

func TestThePhoneAPIRefusesInJSON(t *testing.T) {
	w := start(t)
	for _, c := range []struct {
		method, route, body string
		status              int
		code                string
	}{
		{"POST", "/links/preview", "{", 400, "bad_request"},
		{"POST", "/claim", strings.Repeat(" ", 64<<10+1), 413, "too_large"},
		{"POST", "/links/preview", `{"token":"x"}`, 410, "link_gone"},
		{"GET", "/me", "", 401, "bad_signature"},
		{"GET", "/nothing", "", 404, "not_found"},
		{"PUT", "/me", "", 404, "not_found"},
	} {
		page := w.browser.Do(c.method, w.Issuer+"/phone/api"+c.route, c.body)
		equal(t, c.route, []any{page.Status, page.JSON()["error"]}, []any{c.status, c.code})
	}
}

func TestAUserCannotEndAnothersSignIn(t *testing.T) {
	w := start(t)
	tokens := w.signIn(kiosk)
	refusedAs(t, w.NewPhone(t, "bob").EndSignIn(t.Context(), tokens.Claims.Text("sid")), "not_found")
	succeeds(t, w.wiki.Userinfo(tokens.AccessToken))
}

func TestAnOwnComputerStaysOnTheListAfterManyKiosks(t *testing.T) {
	w := start(t)
	laptop := w.wiki.SignIn(idptest.NewBrowser(t), w.alice, own)
	for range 50 {
		w.Clock.Advance(time.Second)
		w.wiki.Approve(w.browser, w.alice, kiosk)
	}
	list, err := w.alice.SignIns(t.Context())
	check(t, err)
	equal(t, "the list's length and its oldest entry", []any{len(list), list[len(list)-1].ID}, []any{50, laptop.Claims["sid"]})
}
