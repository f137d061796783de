package idp_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const standing = 72 * time.Hour

func withProof(proof string) phone.Answer { return phone.Answer{PIN: idptest.PIN, Biometric: proof} }

// lockOut locks a phone's PIN, and waits for the lock to end.
func (w *world) lockOut(p *phone.Phone) {
	for range 5 {
		refusedAs(w.t, p.CheckPIN(w.t.Context(), "0000"), "wrong_pin")
	}
	w.Clock.Advance(2 * time.Minute)
}

func (w *world) denyThrice(p *phone.Phone) {
	for range 3 {
		r, err := p.Claim(w.t.Context(), w.open().Payload())
		check(w.t, err)
		check(w.t, p.Deny(w.t.Context(), r, false))
	}
}

func (w *world) cannotReachThree(p *phone.Phone) {
	w.t.Helper()
	page := w.open("acr_values", level3)
	_, err := p.Claim(w.t.Context(), page.Payload())
	refusedAs(w.t, err, "level_unreachable")
	equal(w.t, "the website's error", w.browser.Get(page.URL).Response().Get("error"), "unmet_authentication_requirements")
}

func (w *world) reachesThree(p *phone.Phone, b phone.Biometrics) idptest.Object {
	w.t.Helper()
	claims := w.wiki.SignIn(w.browser, p, withProof(w.proof(p, b)), "acr_values", level3).Claims
	equal(w.t, "the level", []any{claims["acr"], claims["trust_level"]}, []any{level3, 3})
	return claims
}

func TestLevelThreeNeedsThePINAndAFreshProofFromThatPhone(t *testing.T) {
	w, ctx := start(t, named), t.Context()
	w.cannotReachThree(w.alice)
	key := w.addPasskey(w.alice)
	equal(t, "amr", w.reachesThree(w.alice, key.shown())["amr"], []string{"swk", "user", "mca", "pin", "mfa"})
	equal(t, "where it is only preferred", w.claim(w.open("acr_values", level3+" "+level2).Payload()).Prompt.Biometric, "offered")

	r, proof := w.claim(w.open("acr_values", level3).Payload()), w.proof(w.alice, key.shown())
	equal(t, "the prompt", r.Prompt.Biometric, "required")
	refusedAs(t, w.alice.Approve(ctx, r, withPIN), "biometric_required")
	refusedAs(t, w.alice.Approve(ctx, r, phone.Answer{Biometric: proof}), "pin_required")
	refusedAs(t, w.alice.Approve(ctx, r, withProof(w.proof(w.NewPhone(t, "alice"), key.shown()))), "challenge_gone")
	check(t, w.alice.Approve(ctx, r, withProof(proof)))
	_, err := w.alice.Scan(ctx, w.open("acr_values", level3).Payload(), withProof(proof))
	refusedAs(t, err, "challenge_gone")

	for _, wrong := range []*passkey{key.unverified(), w.addPasskey(w.NewPhone(t, "bob"))} {
		_, err = w.prove(w.alice, wrong.shown())
		refusedAs(t, err, "no_match")
	}
}

func TestAPhoneLosesGoodStandingForATime(t *testing.T) {
	for name, lose := range map[string]func(*world, *passkey){
		"recovery": func(w *world, key *passkey) { w.alice = w.recover(by(key.shown()), replacing) },
		"lock-out": func(w *world, _ *passkey) { w.lockOut(w.alice) },
		"denials":  func(w *world, _ *passkey) { w.denyThrice(w.alice) },
		"report":   func(w *world, _ *passkey) { check(w.t, w.alice.Deny(w.t.Context(), w.claim(w.open().Payload()), true)) },
		"mismatches": func(w *world, key *passkey) {
			for range 5 {
				_, err := w.prove(w.alice, key.unverified().shown())
				refusedAs(w.t, err, "no_match")
			}
			w.Clock.Advance(2 * time.Hour)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t, named)
			key := w.addPasskey(w.alice)
			lose(w, key)
			w.cannotReachThree(w.alice)
			tokens := w.signIn(withProof(w.proof(w.alice, key.shown())), "acr_values", level3+" "+level2)
			equal(t, "the level where 2 will do", tokens.Claims["trust_level"], 2)
			w.Clock.Advance(standing)
			w.reachesThree(w.alice, key.shown())
		})
	}
}

func TestAPhoneGetsFiveMismatchesAnHour(t *testing.T) {
	w := start(t, named)
	key := w.addPasskey(w.alice)
	equal(t, "the results", race(8, func(int) string {
		_, err := w.prove(w.alice, key.unverified().shown())
		return codeOf(err)
	}), map[string]int{"no_match": 5, "too_many_guesses": 3})
}

func TestABiometricThatIsAddedLateCountsLater(t *testing.T) {
	w := start(t, named)
	w.Clock.Advance(2 * time.Hour)
	first := w.addPasskey(w.alice)
	w.cannotReachThree(w.alice)
	w.Clock.Advance(standing)
	w.reachesThree(w.alice, first.shown())

	late, vouched := w.addPasskey(w.alice), w.newPasskey()
	_, err := w.alice.Scan(t.Context(), w.open("acr_values", level3).Payload(), withProof(w.proof(w.alice, late.shown())))
	refusedAs(t, err, "biometric_required")
	check(t, w.alice.AddPasskey(t.Context(), phone.Consent{PIN: idptest.PIN, Biometric: w.proof(w.alice, first.shown())}, "", vouched.create))
	w.reachesThree(w.alice, vouched.shown())
}

// sensitiveActs tries each one, and counts the results.
func (w *world) sensitiveActs(p *phone.Phone, proof func() string) map[string]int {
	ctx, results := w.t.Context(), map[string]int{}
	consent := func() phone.Consent { return phone.Consent{PIN: idptest.PIN, Biometric: proof()} }
	count := func(_ any, err error) { results[codeOf(err)]++ }
	count(p.Export(ctx, consent()))
	count(p.Authenticator(ctx, consent(), false))
	count(p.NewRecoveryCode(ctx, consent()))
	count(nil, p.AddPasskey(ctx, consent(), "", w.newPasskey().create))
	pairing, err := w.applicant().Pair(ctx, adding)
	check(w.t, err)
	count(p.Scan(ctx, pairing.UserCode, withProof(proof())))
	return results
}

func TestSensitiveActsNeedABiometricWhenHistoryLooksWrong(t *testing.T) {
	for name, doubt := range map[string]func(*world, *phone.Phone){"lock-out": (*world).lockOut, "denials": (*world).denyThrice} {
		t.Run(name, func(t *testing.T) {
			w := start(t, named)
			key, bob, none := w.addPasskey(w.alice), w.NewPhone(t, "bob"), func() string { return "" }
			doubt(w, w.alice)
			equal(t, "with the PIN", w.sensitiveActs(w.alice, none), map[string]int{"biometric_required": 5})
			equal(t, "with a passkey", w.sensitiveActs(w.alice, func() string { return w.proof(w.alice, key.shown()) }), map[string]int{"<nil>": 5})
			doubt(w, bob)
			equal(t, "with none set up", w.sensitiveActs(bob, none), map[string]int{"bad_standing": 5})
			w.Clock.Advance(standing)
			equal(t, "later", w.sensitiveActs(bob, none), map[string]int{"<nil>": 5})
		})
	}
}
