package idp_test

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

// The steps try whatever a person's holdings allow, and leave it to Sidekey to refuse.

const standingSeconds = 3 * 24 * 3600

func (m *model) newPlace(onHandset bool) *place {
	return &place{Browser: idptest.NewBrowser(m.world.t), onHandset: onHandset}
}

func (p *person) places() []*place {
	if p.phone == nil {
		return []*place{p.laptop}
	}
	return []*place{p.laptop, p.phone.place}
}

// hold gives someone a phone that was just enrolled. Its first call shows its browser to Sidekey, as the app's does.
func (m *model) hold(who *person, p *phone.Phone, handset *place, standsIn int64) {
	who.phone = &modelPhone{p, handset, m.newLife(), m.second() + standsIn}
	m.works(p)
}

func (m *model) begin(run int) {
	m.era = m.newLife()
	m.owner = &person{account: fmt.Sprint("owner", run), upstream: m.Config.Upstreams[0], laptop: m.newPlace(false), pin: m.pin}
	m.thief = &person{account: fmt.Sprint("thief", run), upstream: m.Config.Upstreams[1], laptop: m.newPlace(false)}
	handset := m.newPlace(true)
	p, err := phone.SelfEnroll(m.t.Context(), m.Issuer, "mock", m.browse(m.owner, handset), phone.Options{PIN: m.pin, HTTPClient: handset.Client})
	if err != nil {
		m.t.Fatal(err)
	}
	m.hold(m.owner, p, handset, 0)
	m.sub = m.User(m.world.t, m.owner.account).ID
	m.addPasskey(m.owner)
	m.Clock.Advance(time.Minute)
	m.signIn(m.owner, m.newPlace(false), "passkey", asked{})
	m.signIn(m.owner, m.owner.laptop, "password", asked{})
	m.Clock.Advance(rapid.SampledFrom([]time.Duration{4 * day, time.Minute}).Draw(m.t, "time"))
	m.signIn(m.owner, m.newPlace(false), "phone", asked{acr: level3, answer: "passkey"})
}

func (m *model) steps() map[string]func(*rapid.T) {
	by := func(step func(*person)) func(*rapid.T) {
		return func(t *rapid.T) {
			m.t = t
			if m.thief.phone != nil && rapid.IntRange(0, 2).Draw(t, "who") < 2 {
				step(m.thief)
			} else {
				step(m.owner)
			}
		}
	}
	signIn := func(means ...string) func(*rapid.T) {
		return by(func(who *person) {
			p := who.places()[rapid.IntRange(0, len(who.places())-1).Draw(m.t, "browser")]
			m.signIn(who, p, rapid.SampledFrom(means).Draw(m.t, "means"), asked{
				acr: rapid.SampledFrom([]string{level2, "", level3}).Draw(m.t, "acr"), maxAge: rapid.IntRange(0, 3).Draw(m.t, "max_age") == 3,
				answer: rapid.SampledFrom([]string{"passkey", "offline code", "tap", "PIN"}).Draw(m.t, "answer"),
			})
			m.signIn(who, p, "session", asked{maxAge: true})
		})
	}
	return map[string]func(*rapid.T){
		"0 step up by a tap": by(func(who *person) {
			for _, p := range who.places() {
				m.signIn(who, p, rapid.SampledFrom([]string{"cookie", "undated cookie"}).Draw(m.t, "means"), asked{acr: level2, answer: "tap"})
				m.signIn(who, p, "session", asked{acr: level2, maxAge: true})
			}
		}),
		"1 sign in upstream": signIn("cookie", "password", "undated cookie"),
		"2 sign in":          signIn("phone", "passkey"),
		"3 steal":            by(m.steal),
		"4 wait": by(func(*person) {
			m.Clock.Advance(rapid.SampledFrom([]time.Duration{4 * day, time.Hour, 10 * day}).Draw(m.t, "time"))
		}),
		"5 sign in any way": signIn("cookie", "password", "phone", "passkey", "session"),
		"6 set up":          by(m.setUp),
		"7 lock down":       by(m.lockDown),
		"8 recover":         by(m.recoverPhone),
		"9 refresh":         by(m.refreshAll),
		"": func(t *rapid.T) {
			m.t = t
			m.checkEnds()
			m.Clock.Advance(2 * time.Minute)
		},
	}
}

// browse types someone's upstream password in a browser.
func (m *model) browse(who *person, p *place) phone.Browse {
	return func(startURL string) (string, error) { return m.typePasswordIn(who, p, startURL).URL, nil }
}

func (m *model) typePasswordIn(who *person, p *place, startURL string) *idptest.Page {
	cookie := &upstreamCookie{who.account, m.second(), p.onHandset}
	if m.undated {
		cookie.at = 0
	}
	m.dropCookie(p, who.upstream)
	if p.typed = cookie; who == m.owner {
		p.cookie = cookie
	}
	return m.in(p.Browser).visit(startURL, who.account)
}

func (m *model) dropCookie(p *place, u idp.Upstream) {
	at, _ := url.Parse(u.Issuer)
	p.Client.Jar.SetCookies(at, []*http.Cookie{{Name: upstreamtest.SessionCookie(u.Issuer), MaxAge: -1}})
}

// asked is what a website asks of a sign-in, and how the phone will answer.
type asked struct {
	acr    string
	maxAge bool
	answer string
}

func (m *model) signIn(who *person, p *place, means string, a asked) {
	f, params := m.in(p.Browser), []string{"acr_values", a.acr}
	if a.maxAge {
		params = append(params, "max_age", "60")
	}
	if means == "session" {
		params = append(params, "prompt", "none")
	}
	page, madeBy := f.open(params...), []*life{m.era}
	switch address, _ := f.button(page); {
	case page.Location != "":
	case means == "passkey" && len(who.passkeys) > 0:
		key := who.passkeys[len(who.passkeys)-1]
		if madeBy = append(madeBy, key.life); !key.life.over {
			p.prove(2, m.second(), "swk", "user")
		}
		f.postJSON(page.URL+"/passkey", f.answerPage(page, key.passkey, "platform"))
		page = f.browser.Get(page.URL)
	case means == "password" && address != "":
		page = m.typePasswordIn(who, p, strings.Replace(address, "/mock/", "/"+who.upstream.ID+"/", 1))
		m.proveUpstream(p, p.typed)
	case strings.HasSuffix(means, "cookie") && address != "" && p.cookie != nil:
		sneak := map[string]func(string) (*idptest.Page, error){"cookie": f.sneak, "undated cookie": f.sneakUndated}[means]
		if back, err := sneak(address); err == nil {
			page = back
			m.proveUpstream(p, p.cookie)
		}
	}
	if page.Location == "" && page.Status == http.StatusOK && who.phone != nil && means != "passkey" {
		var used []*life
		page, used = m.answer(who, p, page, a.answer, means == "password" && !m.undated)
		madeBy = append(madeBy, used...)
	}
	if page.Location == "" {
		f.browser.Post(strings.Split(page.URL, "?")[0]+"/cancel", nil)
		return
	}
	if !page.Response().Has("code") {
		return
	}
	if tokens := f.tokens(page); tokens.Claims["sub"] == m.sub {
		m.judge(p, tokens.Claims, a.maxAge)
		if who.tokens = append(who.tokens, modelToken{tokens, madeBy}); who == m.thief {
			m.reached["a thief's token"]++
		}
	}
}

// answer uses the phone on a waiting page, and returns the next page and the lives of what it used.
func (m *model) answer(who *person, p *place, page *idptest.Page, how string, typed bool) (*idptest.Page, []*life) {
	ctx, held, used := m.t.Context(), who.phone, []*life{who.phone.life}
	pending, err := held.Pending(ctx)
	if err != nil {
		return page, nil
	}
	if how == "offline code" && offersTyping(page) {
		m.provePossession(p, typed, "otp")
		return m.in(p.Browser).typeCode(page, m.offlineCode(held.Phone)), used
	}
	answer := phone.Answer{OwnComputer: true}
	if m.provePossession(p, typed, "swk", "user", "otp"); !p.onHandset {
		p.methods = append(p.methods, "mca")
	}
	if how != "tap" && who.pin == m.pin {
		answer.PIN = who.pin
		p.prove(2, m.second(), "pin")
		if i := slices.IndexFunc(who.passkeys, func(k *modelPasskey) bool { return !k.life.over }); i >= 0 && how == "passkey" {
			key := who.passkeys[i]
			if answer.Biometric = m.proof(held.Phone, key.shown()); m.second() >= max(key.countsFrom, held.standsFrom) {
				p.prove(3, m.second())
				used = append(used, key.life)
			}
		}
	}
	if i := slices.IndexFunc(pending, func(r phone.Request) bool { return strings.Contains(page.URL, r.ID) }); i >= 0 {
		answer.Number = page.Number()
		err = held.Approve(ctx, pending[i], answer)
	} else {
		_, err = held.Scan(ctx, page.Payload(), answer)
	}
	m.t.Logf("the phone's answer: %v", err)
	return p.Get(page.URL), used
}

func (m *model) steal(*person) {
	owner, thief := m.owner, m.thief
	if owner.phone == nil {
		m.t.Skip()
	}
	thief.phone, owner.phone = owner.phone, nil
	if !rapid.Bool().Draw(m.t, "without the PIN") {
		thief.pin = m.pin
		if rapid.Bool().Draw(m.t, "joining at once") {
			m.join(thief)
		}
	}
	if rapid.Bool().Draw(m.t, "with the passkeys") {
		thief.passkeys = slices.Clone(owner.passkeys)
	}
	if rapid.Bool().Draw(m.t, "with the code") {
		thief.code = owner.code
	}
	if !rapid.Bool().Draw(m.t, "leaving the cookie") {
		at, _ := url.Parse(owner.upstream.Issuer)
		thief.laptop.Client.Jar.SetCookies(at, thief.phone.place.Client.Jar.Cookies(at))
		thief.laptop.cookie = cmp.Or(thief.phone.place.cookie, thief.laptop.cookie)
	}
}

// join ties someone's upstream account to the phone's user. For the owner, that renews it.
func (m *model) join(who *person) {
	err := who.phone.Link(m.t.Context(), who.upstream.ID, m.browse(who, who.phone.place), phone.Consent{PIN: who.pin})
	if err == nil && who == m.thief {
		m.joined = m.era
		m.reached["a thief's upstream account"]++
	} else if err == nil && m.paused && m.undated {
		// The app tells the owner to end their other sessions there first.
		for _, p := range m.thief.places() {
			m.dropCookie(p, who.upstream)
		}
		m.paused = false
	}
}

func (m *model) addPasskey(who *person) {
	key := m.newPasskey()
	if who.phone.AddPasskey(m.t.Context(), phone.Consent{PIN: who.pin}, fmt.Sprint(len(m.lives)), key.create) == nil {
		who.passkeys = append(who.passkeys, &modelPasskey{key, m.newLife(), m.second() + standingSeconds})
	}
}

// setUp changes what signs the user in, from a phone and with its PIN.
func (m *model) setUp(who *person) {
	if who.phone == nil || who.phone.life.over || who.pin != m.pin {
		m.t.Skip()
	}
	ctx, consent := m.t.Context(), phone.Consent{PIN: who.pin}
	switch rapid.SampledFrom([]string{"delete a passkey", "join", "add a passkey", "print a code", "revoke"}).Draw(m.t, "change") {
	case "join":
		m.join(who)
	case "add a passkey":
		m.addPasskey(who)
	case "print a code":
		if code, err := who.phone.NewRecoveryCode(ctx, consent); err == nil {
			who.code, m.code = code, code
		}
	case "delete a passkey":
		if list := m.security(who.phone.Phone).Passkeys; len(list) > 0 && who.phone.DeletePasskey(ctx, consent, list[0].ID) == nil {
			m.lives[atoi(list[0].Name)].over = true
		}
	case "revoke":
		check(m.world.t, m.Admin(m.world.t).RevokePhone(ctx, store.User{ID: m.sub}, who.phone.ID()))
		who.phone.life.over = true
	}
}

// lockDown is the admin's command, and then their link.
func (m *model) lockDown(*person) {
	if m.thief.phone == nil {
		m.t.Skip()
	}
	m.world.lockDown(m.sub)
	m.endEra(nil)
	handset := m.newPlace(true)
	m.pin = m.nextPIN()
	p, err := phone.Enroll(m.t.Context(), m.Link(m.world.t, m.sub), phone.Options{PIN: m.pin, HTTPClient: handset.Client})
	check(m.world.t, err)
	m.owner.pin = m.pin
	m.hold(m.owner, p, handset, standingSeconds)
}

func (m *model) nextPIN() string { return fmt.Sprint(atoi(m.pin) + 1) }

// recoverPhone replaces the phones. Someone without the PIN lets an upstream sign-in stand in for it.
func (m *model) recoverPhone(who *person) {
	claim, ctx := phone.Recovery{User: m.owner.account}, m.t.Context()
	if i := slices.IndexFunc(who.passkeys, func(k *modelPasskey) bool { return !k.life.over }); i >= 0 {
		claim.Biometrics = who.passkeys[i].shown()
	} else if claim.Code = who.code; who.code == "" || who.code != m.code {
		m.t.Skip()
	}
	handset := m.newPlace(true)
	opts := phone.Options{PIN: m.pin, Replace: true, Stolen: who == m.owner && m.thief.phone != nil, HTTPClient: handset.Client}
	next := m.nextPIN()
	if who.pin == m.pin {
		claim.NewPIN = next
	} else {
		browse := m.browse(who, handset)
		if who == m.thief {
			browse = m.in(who.phone.place.Browser).byCookie
		}
		proof, err := phone.Vouch(ctx, m.Issuer, "mock", browse, phone.Options{})
		if err != nil {
			return
		} else if who == m.thief || m.undated {
			m.t.Fatal("an upstream sign-in that is old or undated stood in for the PIN")
		}
		claim.Upstream, opts.PIN = proof, next
	}
	status, err := m.applicant().Recover(ctx, claim, opts)
	if err != nil || status.Phone == nil {
		m.t.Fatalf("the recovery gave %+v and %v", status, err)
	}
	m.reached["a recovery"]++
	for _, other := range []*person{m.owner, m.thief} {
		if other.phone != nil {
			other.phone.life.over = true
		}
	}
	if m.pin, who.pin = next, next; claim.Code != "" {
		m.code = ""
	}
	if m.hold(who, status.Phone, handset, standingSeconds); opts.Stolen {
		m.endEra(who.phone.life)
	}
}

// refreshAll fails if a refresh changes what a token claims.
func (m *model) refreshAll(who *person) {
	for i, token := range who.tokens {
		reply := m.refresh(cmp.Or(token.RefreshToken, "none")).JSON()
		if reply["error"] != nil {
			continue
		}
		m.reached["a refresh"]++
		who.tokens[i].AccessToken, who.tokens[i].RefreshToken = reply.Text("access_token"), reply.Text("refresh_token")
		claims := part(m.world.t, reply.Text("id_token"), 1)
		for _, name := range []string{"trust_level", "acr", "amr", "auth_time"} {
			if !same(claims[name], token.Claims[name]) {
				m.t.Fatalf("a refresh changed %s from %v to %v", name, token.Claims[name], claims[name])
			}
		}
	}
}

func atoi(text string) (n int) {
	_, _ = fmt.Sscan(text, &n)
	return n
}
