package idp_test

import (
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const (
	recheckEvery = 2 * time.Minute
	outageGrace  = 3 * recheckEvery
	groupsScope  = "openid profile email groups"
)

var upstreamBob = upstreamtest.User{Name: "bob", Email: "bob@example.com", Groups: []string{"ops", "sales", "staff"}}

// federation is a world with upstreams. Its methods use the first, unless told another by at.
type federation struct {
	*world
	upstream idp.Upstream
}

func withUpstream(u idp.Upstream, changes ...func(*idp.Upstream)) func(*idp.Config) {
	return func(c *idp.Config) {
		u.Recheck, u.Grace = recheckEvery, outageGrace
		for _, change := range changes {
			change(&u)
		}
		c.Upstreams = append(c.Upstreams, u)
	}
}

func federate(t *testing.T, changes ...func(*idp.Config)) federation {
	t.Helper()
	w := start(t, changes...)
	return federation{w, w.Config.Upstreams[0]}
}

// federateWith starts "slapd", "oidc-provider" or the "github" mock, which has bob.
func federateWith(t *testing.T, kind string, changes ...func(*idp.Upstream)) (f federation, server upstreamtest.Server) {
	t.Helper()
	f = federate(t, func(c *idp.Config) {
		switch kind {
		case "slapd":
			server = upstreamtest.StartSlapd(t)
		case "oidc-provider":
			server = upstreamtest.StartOIDCProvider(t, c.Issuer+"/upstream/corp/callback")
		default:
			server = upstreamtest.StartGitHub(t)
		}
		server.Add(upstreamBob)
		withUpstream(server.Config(), changes...)(c)
	})
	return f, server
}

// federateWithMock has an OpenID provider that signs bob in.
func federateWithMock(t *testing.T, changes ...func(*idp.Upstream)) (federation, *upstreamtest.OIDCMock) {
	t.Helper()
	mock := upstreamtest.StartOIDCMock(t)
	mock.Play(asBob())
	return federate(t, withUpstream(mock.Config(), changes...)), mock
}

// asBob scripts the mock's ID token, with more claims as names and values in turn.
func asBob(more ...any) upstreamtest.Script {
	claims := map[string]any{"sub": "bob-id", "preferred_username": "bob", "email": "bob@example.com"}
	for i := 0; i < len(more); i += 2 {
		claims[more[i].(string)] = more[i+1]
	}
	return upstreamtest.Script{IDToken: claims, Userinfo: map[string]any{"sub": claims["sub"]}}
}

func (f federation) at(i int) federation { return federation{f.world, f.Config.Upstreams[i]} }

// elsewhere returns the same world from a new browser.
func (f federation) elsewhere() federation {
	w := *f.world
	w.browser = idptest.NewBrowser(f.t)
	return federation{&w, f.upstream}
}

// button returns the address and the text of the upstream's link on a sign-in page, or nothing.
func (f federation) button(page *idptest.Page) (address, text string) {
	link := regexp.MustCompile(`(?s)<a [^>]*href="(/upstream/` + f.upstream.ID + `/start[^"]*)"[^>]*>(.*?)</a>`).FindStringSubmatch(page.Body)
	if link == nil {
		return "", ""
	}
	return f.Issuer + link[1], link[2]
}

func (f federation) typePassword(startURL, name, password string) *idptest.Page {
	return f.browser.Post(startURL, url.Values{"username": {name}, "password": {password}})
}

// visit signs in upstream from a start URL, and returns where the browser comes to rest.
func (f federation) visit(startURL, name string) *idptest.Page {
	f.t.Helper()
	if f.upstream.Type == "ldap" {
		return f.typePassword(startURL, name, upstreamtest.Password)
	}
	page := f.browser.Get(startURL)
	if page.Location == "" {
		return page
	}
	return f.browser.Get(upstreamtest.SignIn(f.browser, page.Location, name).Location)
}

// press opens the wiki's sign-in page, and signs in by the upstream's link.
func (f federation) press(name string, changes ...string) *idptest.Page {
	f.t.Helper()
	page := f.open(append([]string{"scope", groupsScope}, changes...)...)
	address, _ := f.button(page)
	if address == "" {
		f.t.Fatalf("the page (status %d) has no link to %s:\n%s", page.Status, f.upstream.ID, page.Body)
	}
	return f.visit(address, name)
}

func (f federation) tokens(page *idptest.Page) idptest.Tokens {
	f.t.Helper()
	return f.wiki.Exchange(page.Response().Get("code"))
}

// claimsOf signs in upstream from a new browser.
func (f federation) claimsOf(name string, changes ...string) idptest.Object {
	f.t.Helper()
	return f.tokens(f.elsewhere().press(name, changes...)).Claims
}

func (f federation) as(name string) phone.Browse {
	return func(startURL string) (string, error) { return f.elsewhere().visit(startURL, name).URL, nil }
}

func (f federation) trySelfEnroll(name string) (*phone.Phone, error) {
	return phone.SelfEnroll(f.t.Context(), f.Issuer, f.upstream.ID, f.as(name), phone.Options{PIN: idptest.PIN})
}

func (f federation) selfEnroll(name string) *phone.Phone {
	f.t.Helper()
	p, err := f.trySelfEnroll(name)
	check(f.t, err)
	return p
}

func (f federation) link(p *phone.Phone, name string) error {
	return p.Link(f.t.Context(), f.upstream.ID, f.as(name), phone.Consent{PIN: idptest.PIN})
}

// scan signs in by QR code, on a new browser that the user calls their own.
func (f federation) scan(p *phone.Phone) idptest.Tokens {
	f.t.Helper()
	return f.wiki.SignIn(idptest.NewBrowser(f.t), p, own, "scope", groupsScope)
}

func (f federation) tryScan(p *phone.Phone) error {
	_, err := p.Scan(f.t.Context(), f.elsewhere().open().Payload(), kiosk)
	return err
}

// rechecked waits until no recheck of a user is due or under way, and returns their lapse.
func (f federation) rechecked(name string) (lapse string) {
	f.t.Helper()
	idptest.Eventually(f.t, name+" is rechecked", func() bool {
		rows, err := f.Store.Identities(f.t.Context(), f.User(f.t, name).ID)
		check(f.t, err)
		now := f.now()
		lapse = rows[0].Lapse
		return now < rows[0].DueAt && rows[0].DueAt <= now.Add(recheckEvery)
	})
	return lapse
}

// logs waits for a text in the server's log, which a recheck writes only after it has stored its verdict.
func (f federation) logs(text string) {
	f.t.Helper()
	idptest.Eventually(f.t, "the log has "+text, func() bool { return strings.Contains(f.Log.String(), text) })
}

func (f federation) nextRecheck(name string) (lapse string) {
	f.t.Helper()
	f.Clock.Advance(recheckEvery)
	return f.rechecked(name)
}

func (f federation) userNames() string {
	all, err := f.Store.ListUsers(f.t.Context(), store.UserFilter{}, 1000)
	check(f.t, err)
	names := make([]string, len(all))
	for i, u := range all {
		names[i] = u.Name
	}
	return strings.Join(names, " ")
}

func (f federation) counted(kind string) (n int) {
	events, err := f.Store.Events(f.t.Context(), store.EventFilter{})
	check(f.t, err)
	for _, e := range events {
		if e.Kind == kind {
			n++
		}
	}
	return n
}
