package idp_test

import (
	"errors"
	"net/url"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const day = 24 * time.Hour

// federateWithSSO has passkeys, and a mock OpenID provider that keeps browsers signed in. The
// two share a frozen clock. It starts long ago, so that no ID token is ever from the future.
func federateWithSSO(t *testing.T, changes ...func(*idp.Config)) (federation, *upstreamtest.OIDCMock) {
	t.Helper()
	mock := upstreamtest.StartOIDCMock(t)
	t.Parallel()
	clock := &idptest.Clock{}
	clock.Freeze()
	clock.Advance(-40 * 365 * day)
	s := idptest.Start(t, append([]func(*idp.Config){
		named, withUpstream(mock.Config(), rarely), idptest.OwnKeys(t), func(c *idp.Config) { c.Now = clock.Now },
	}, changes...)...)
	s.Clock = clock
	f := federation{&world{s, t, s.Website(t, idptest.ClientID), s.NewPhone(t, "alice", "staff"), idptest.NewBrowser(t)}, s.Config.Upstreams[0]}
	mock.KeepSessions(f.Clock.Now)
	return f, mock
}

// federateTwice is federateWithSSO with a second such provider, whose id is "second".
func federateTwice(t *testing.T, changes ...func(*idp.Config)) (f federation, first, second *upstreamtest.OIDCMock) {
	t.Helper()
	second = upstreamtest.StartOIDCMock(t)
	f, first = federateWithSSO(t, append(changes, withUpstream(second.Config(), rarely, func(u *idp.Upstream) { u.ID = "second" }))...)
	second.KeepSessions(f.Clock.Now)
	return f, first, second
}

func rarely(u *idp.Upstream) { u.Recheck = 3650 * day }

// in returns the same world from another browser.
func (f federation) in(b *idptest.Browser) federation {
	w := *f.world
	w.browser = b
	return federation{&w, f.upstream}
}

// A handset is a phone, and the browser on it, whose cookies the app shares.
type handset struct {
	*phone.Phone
	browser *idptest.Browser
}

// enrolOnHandset sets up a first phone by an upstream sign-in, which leaves its cookie there.
func (f federation) enrolOnHandset(name string) handset {
	f.t.Helper()
	b := idptest.NewBrowser(f.t)
	p, err := phone.SelfEnroll(f.t.Context(), f.Issuer, f.upstream.ID, f.in(b).byPassword(name), phone.Options{PIN: idptest.PIN, HTTPClient: b.Client})
	check(f.t, err)
	return handset{p, b}
}

// byPassword signs in upstream in this browser.
func (f federation) byPassword(name string) phone.Browse {
	return func(startURL string) (string, error) { return f.visit(startURL, name).URL, nil }
}

var errAskedForPassword = errors.New("the upstream asked for the password")

// sneak is visit for someone who has the browser but no password. They edit out of the
// upstream's address whatever would make it ask for one.
func (f federation) sneak(startURL string) (*idptest.Page, error) {
	return f.editVisit(startURL, func(query url.Values) {
		if query.Get("max_age") == "0" {
			query.Set("max_age", "2000000000")
		}
	})
}

// sneakUndated also edits out what would make the upstream tell the age of its session.
func (f federation) sneakUndated(startURL string) (*idptest.Page, error) {
	return f.editVisit(startURL, func(query url.Values) { idptest.Set(query, "max_age", "", "claims", "") })
}

func (f federation) editVisit(startURL string, edit func(url.Values)) (*idptest.Page, error) {
	page := f.browser.Get(startURL)
	for range 3 { // Sidekey may send the browser back.
		to, err := url.Parse(page.Location)
		if err != nil || to.Path != "/authorize" {
			return page, err
		}
		query := idptest.Set(to.Query(), "prompt", "")
		edit(query)
		to.RawQuery = query.Encode()
		if page = f.browser.Get(to.String()); page.Location == "" {
			break
		}
		page = f.browser.Get(page.Location)
	}
	return nil, errAskedForPassword
}

// byCookie is sneak for the phone app.
func (f federation) byCookie(startURL string) (string, error) { return endsAt(f.sneak(startURL)) }

// byUndatedCookie is sneakUndated for the phone app.
func (f federation) byUndatedCookie(startURL string) (string, error) {
	return endsAt(f.sneakUndated(startURL))
}

func endsAt(page *idptest.Page, err error) (string, error) {
	if err != nil {
		return "", err
	}
	return page.URL, nil
}

// pressByCookie is press with no password.
func (f federation) pressByCookie(changes ...string) *idptest.Page {
	f.t.Helper()
	address, _ := f.button(f.open(changes...))
	page, err := f.sneak(address)
	check(f.t, err)
	return page
}

// keepUpstreamCookieAlone returns a new browser that has only this one's session at the upstream.
func (f federation) keepUpstreamCookieAlone() federation {
	at, err := url.Parse(f.upstream.Issuer)
	check(f.t, err)
	other := f.elsewhere()
	other.browser.Client.Jar.SetCookies(at, f.browser.Client.Jar.Cookies(at))
	return other
}

// ageOf returns how old a token says that its sign-in is, or "unknown".
func (w *world) ageOf(claims idptest.Object) any {
	at, given := claims["auth_time"].(float64)
	if !given {
		return "unknown"
	}
	return time.Duration(w.Clock.Now().Unix()-int64(at)) * time.Second
}

// signInByPasskey uses a passkey on the sign-in page, and says that it is built into the computer.
func (w *world) signInByPasskey(k *passkey, changes ...string) idptest.Tokens {
	w.t.Helper()
	page := w.open(changes...)
	equal(w.t, "the passkey's status", w.postJSON(page.URL+"/passkey", w.answerPage(page, k, "platform")).Status, 204)
	return w.wiki.Exchange(w.browser.Get(page.URL).Response().Get("code"))
}

// pairExtension returns the token of a new extension.
func (w *world) pairExtension(p *phone.Phone) string {
	w.t.Helper()
	pairing := w.extensionCall("", "/pair", "")
	_, err := p.Scan(w.t.Context(), pairing.Text("qr_payload"), withPIN)
	check(w.t, err)
	w.extensionCall(pairing.Text("token"), "/pair/wait", "")
	return pairing.Text("token")
}
