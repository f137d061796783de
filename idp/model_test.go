package idp_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/skiptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

// This file is a model of what an account's tokens may claim, and model_steps_test.go drives the
// real server beside it. An owner enrols by an upstream sign-in on a handset. A thief may take that
// handset, unlocked and with its browser's cookies, and with it any of the PIN, the passkeys and the
// printed code. The thief never has the owner's upstream password, but has an account at a second upstream.

// A person holds things. The model does not say whether Sidekey still accepts them.
type person struct {
	// They know the password of one account, at one upstream.
	account  string
	upstream idp.Upstream
	laptop   *place
	phone    *modelPhone
	pin      string
	code     string
	passkeys []*modelPasskey
	tokens   []modelToken
}

// A place is a browser, and what has been proved of the owner's account in it.
type place struct {
	*idptest.Browser
	onHandset bool
	// cookie is the owner's session upstream, typed the last that a password made, and lent the last that reached Sidekey.
	cookie, typed, lent *upstreamCookie
	proofs              []proof
	methods             []string
}

type upstreamCookie struct {
	account string
	// at is when its password was typed. It is zero if the upstream does not tell.
	at        int64
	onHandset bool
}

// A proof allows a token of that level or less, with that auth_time or an earlier one.
type proof struct {
	level int
	at    int64
}

type modelPhone struct {
	*phone.Phone
	place *place
	life  *life
	// standsFrom is when it is first in good standing.
	standsFrom int64
}

type modelPasskey struct {
	*passkey
	life       *life
	countsFrom int64
}

// A life is shared by a credential and the tokens that it made.
type life struct{ over bool }

type modelToken struct {
	idptest.Tokens
	madeBy []*life
}

type model struct {
	federation
	t            *rapid.T
	owner, thief *person
	sub          string
	undated      bool
	// paused means that the owner has not joined the upstream again since a lockdown.
	paused bool
	// era ends with each lockdown, and so do the lives in it.
	era   *life
	lives []*life
	// joined is the era in which the thief's upstream account was joined, and lockedAt the last lockdown.
	joined   *life
	lockedAt int64
	pin      string
	code     string
	// reached counts what the runs came across, so that they are known to check something.
	reached map[string]int
}

func (m *model) second() int64 { return m.Clock.Now().Unix() }

func (m *model) newLife() *life {
	m.lives = append(m.lives, &life{})
	return m.lives[len(m.lives)-1]
}

func (p *place) prove(level int, at int64, methods ...string) {
	p.proofs, p.methods = append(p.proofs, proof{level, at}), append(p.methods, methods...)
}

// proveUpstream notes that a browser came back from an upstream.
func (m *model) proveUpstream(p *place, c *upstreamCookie) {
	if c.account == m.owner.account && (m.undated && !m.paused || !m.undated && c.at >= m.lockedAt) || c.account == m.thief.account && m.joined == m.era {
		p.lent = c
		p.prove(1, c.at, "fed")
	}
}

// provePossession notes a tap or a typed code. typed means that the upstream's password was typed for this request.
func (m *model) provePossession(p *place, typed bool, methods ...string) {
	p.prove(1, m.second(), methods...)
	if p.lent != nil && (typed || !p.lent.onHandset) {
		p.prove(2, p.lent.at)
	}
}

// judge fails unless a token claims no more than was proved in its browser.
func (m *model) judge(p *place, claims idptest.Object, maxAge bool) {
	level := int(claims["trust_level"].(float64))
	authTime, dated := claims["auth_time"].(float64)
	if !slices.ContainsFunc(p.proofs, func(proved proof) bool { return proved.level >= level && proved.at >= int64(authTime) }) {
		m.t.Fatalf("level %d with auth_time %.0f is beyond the proofs %v", level, authTime, p.proofs)
	}
	if maxAge && (!dated || m.second()-int64(authTime) > 60) {
		m.t.Fatalf("auth_time %.0f does not meet max_age=60 at %d", authTime, m.second())
	}
	for _, method := range claims["amr"].([]any) {
		if !slices.Contains(p.methods, method.(string)) && (method != "mfa" || level < 2) {
			m.t.Fatalf("amr has %s, but only %v were seen", method, p.methods)
		}
	}
	m.reached[fmt.Sprint("level ", level)]++
	if level == 2 && m.second()-int64(authTime) > 60 && slices.Contains(claims["amr"].([]any), "fed") {
		m.reached["an old upstream sign-in as a second factor"]++
	}
}

// endEra is the model's lockdown. It then tries all that the thief holds.
func (m *model) endEra(spared *life) {
	for _, l := range m.lives {
		l.over = l.over || l != spared
	}
	m.era, m.lockedAt, m.code, m.paused = m.newLife(), m.second(), "", true
	m.Clock.Advance(time.Minute)
	thief := m.thief
	for _, p := range slices.Concat(thief.places(), m.owner.places()) {
		p.lent, p.proofs, p.methods = nil, nil, nil
	}
	if thief.phone == nil {
		return
	}
	m.reached["a lockdown after a theft"]++
	if m.works(thief.phone.Phone) {
		m.t.Fatal("the thief's phone works")
	}
	for _, p := range thief.places() {
		for _, means := range []string{"session", "cookie", "undated cookie", "password", "passkey"} {
			m.signIn(thief, p, means, asked{})
		}
	}
}

// checkEnds fails if a token has outlived what made it.
func (m *model) checkEnds() {
	for _, who := range []*person{m.owner, m.thief} {
		who.tokens = slices.DeleteFunc(who.tokens, func(token modelToken) bool {
			ended := slices.ContainsFunc(token.madeBy, func(l *life) bool { return l.over })
			if ended && (m.alive(token.Tokens) || m.refresh(token.RefreshToken).Status == 200) {
				m.t.Fatalf("a token of %s, with the amr %v, outlived what made it", who.account, token.Claims["amr"])
			}
			return ended
		})
	}
}

func TestNoTokenClaimsMoreThanWasProvedAndALockdownShutsAThiefOut(t *testing.T) {
	skiptest.Slow(t) // Under -short, rapid makes too few runs to reach every state.
	f, first, second := federateTwice(t, standingInForPIN, func(c *idp.Config) { c.Lifetimes.AccessToken = 365 * day })
	reached, run := map[string]int{}, 0
	flowtest.RapidFlag(t, "rapid.checks", "20")
	flowtest.Property(t, func(t *rapid.T) {
		run++
		m := &model{federation: f, t: t, reached: reached, undated: rapid.IntRange(0, 3).Draw(t, "undated") == 3, pin: idptest.PIN}
		script := upstreamtest.Script{}
		if m.undated {
			script = undated
		}
		first.Play(script)
		second.Play(script)
		m.begin(run)
		t.Repeat(m.steps())
	})
	for _, want := range []string{
		"level 1", "level 2", "level 3", "an old upstream sign-in as a second factor", "a lockdown after a theft",
		"a recovery", "a refresh", "a thief's upstream account", "a thief's token",
	} {
		if reached[want] == 0 && !t.Failed() {
			t.Errorf("no run reached %s, only %v", want, slices.Sorted(maps.Keys(reached)))
		}
	}
	t.Log(reached)
}
