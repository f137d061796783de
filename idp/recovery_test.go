package idp_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

var (
	adding    = phone.Options{PIN: idptest.PIN, Name: "New phone"}
	replacing = phone.Options{PIN: idptest.PIN, Name: "New phone", Replace: true}
	guessing  = phone.Options{PIN: "0000"}
)

func byCode(code string) phone.Recovery { return phone.Recovery{User: "alice", Code: code} }

func by(b phone.Biometrics) phone.Recovery { return phone.Recovery{User: "alice", Biometrics: b} }

func confirming(c *idp.Config) { c.Recovery.Confirm = true }

func (w *world) applicant() *phone.Applicant {
	w.t.Helper()
	a, err := phone.NewApplicant(w.Issuer)
	check(w.t, err)
	return a
}

// attempt returns the state that a new applicant reaches, or the refusal's code.
func (w *world) attempt(r phone.Recovery, opts phone.Options) string {
	a := w.applicant()
	status, err := untilSaid(func() (phone.Status, error) { return a.Recover(w.t.Context(), r, opts) })
	if err != nil {
		return codeOf(err)
	}
	return status.State
}

func (w *world) apply(r phone.Recovery, opts phone.Options, state string) (*phone.Applicant, phone.Status) {
	w.t.Helper()
	a := w.applicant()
	status, err := untilSaid(func() (phone.Status, error) { return a.Recover(w.t.Context(), r, opts) })
	if err != nil || status.State != state {
		w.t.Fatalf("got %+v and %v, want %s", status, err, state)
	}
	return a, status
}

func (w *world) recover(r phone.Recovery, opts phone.Options) *phone.Phone {
	w.t.Helper()
	_, status := w.apply(r, opts, "done")
	return status.Phone
}

func (w *world) status(a *phone.Applicant) phone.Status {
	w.t.Helper()
	status, err := a.Status(w.t.Context())
	check(w.t, err)
	return status
}

// decide answers the one recovery that waits.
func (w *world) decide(approve bool) {
	w.t.Helper()
	list, err := w.Admin(w.t).WaitingRecoveries(w.t.Context())
	if err != nil || len(list) != 1 {
		w.t.Fatalf("%d recoveries wait, want one; %v", len(list), err)
	}
	_, err = w.Admin(w.t).DecideRecovery(w.t.Context(), list[0].ID, approve)
	check(w.t, err)
}

func (w *world) works(p *phone.Phone) bool {
	_, err := p.Me(w.t.Context())
	if err != nil {
		refusedAs(w.t, err, "unknown_phone")
	}
	return err == nil
}

func (w *world) execSQL(statement string) {
	w.t.Helper()
	_, err := w.SQL(w.t).Exec(statement)
	check(w.t, err)
}

func TestReplacingEndsAllThatTheOldPhoneGaveAndAddingEndsNothing(t *testing.T) {
	w := start(t, named)
	key, tokens, extension := w.addPasskey(w.alice), w.signIn(own), idptest.NewBrowser(t)
	extension.Header.Set("Content-Type", "application/json")
	call := func(route string) *idptest.Page {
		return extension.Do(http.MethodPost, w.Issuer+"/extension/api"+route, "{}")
	}
	pairing := succeeds(t, call("/pair"))
	_, err := w.alice.Scan(t.Context(), pairing.Text("qr_payload"), withPIN)
	check(t, err)
	extension.Header.Set("Authorization", "Bearer "+pairing.Text("token"))
	succeeds(t, call("/pair/wait"))
	left := func() []any {
		return []any{w.works(w.alice), w.wiki.Userinfo(tokens.AccessToken).Status, call("/me").Status, w.open("prompt", "none").Response().Get("error")}
	}

	second := w.recover(by(key.shown()), adding)
	equal(t, "after adding", left(), []any{true, 200, 200, ""})
	third := w.recover(by(key.shown()), replacing)
	equal(t, "after replacing", left(), []any{false, 401, 401, "login_required"})
	equal(t, "the second phone works", w.works(second), false)
	failsWith(t, w.refresh(tokens.RefreshToken), 400, "invalid_grant", "ended")
	equal(t, "sub", w.wiki.SignIn(w.browser, third, withPIN).Claims["sub"], tokens.Claims["sub"])
}

func TestEverythingComesBack(t *testing.T) {
	w, ctx := frozen(t), t.Context()
	const passphrase = "a long passphrase"
	unlock := func(p *phone.Phone) *phone.Vault {
		v, err := p.Unlock(ctx, idptest.PIN)
		check(t, err)
		return v
	}
	list := func(v *phone.Vault) []phone.Entry {
		entries, err := v.List(ctx)
		check(t, err)
		return entries
	}
	old := unlock(w.alice)
	for uri, opts := range map[string]phone.AddOptions{
		"otpauth://totp/Mail:alice?secret=JBSWY3DPEHPK3PXP": {},
		"otpauth://totp/Shop:alice?secret=GEZDGNBVGY3TQOJQ": {PhoneOnly: true, Passphrase: passphrase},
	} {
		key, err := phone.ParseKey(uri)
		check(t, err)
		_, err = old.Add(ctx, []phone.Key{key}, opts)
		check(t, err)
	}
	before, stepUp := list(old), w.authenticator(false)(0)

	w.alice = w.recover(byCode(w.recoveryCode(w.alice)), replacing)
	v := unlock(w.alice)
	equal(t, "the vault", list(v), before[:1])
	_, err := v.Restore(ctx, "another passphrase")
	refusedAs(t, err, "wrong_passphrase")
	_, err = v.Restore(ctx, passphrase)
	check(t, err)
	equal(t, "the vault with its backup", list(v), before)
	equal(t, "the step-up code", w.authenticator(false)(0), stepUp)
}

func TestARecoveryCodeWorksOnce(t *testing.T) {
	w := start(t)
	earlier, code := w.recoveryCode(w.alice), w.recoveryCode(w.alice)
	equal(t, "the earlier code", w.attempt(byCode(earlier), adding), "recovery_failed")
	typed := strings.NewReplacer("-", " ", "o", "0", "i", "1").Replace(strings.ToLower(code))
	results := race(4, func(int) string { return w.attempt(byCode(typed), adding) })
	equal(t, "the winners", results["done"], 1)
	equal(t, "the losers", results["denied"]+results["recovery_failed"], 3)
	equal(t, "a code is left", w.security(w.alice).RecoveryCode, false)
	equal(t, "later", w.attempt(byCode(code), adding), "recovery_failed")
}

func TestACodeAllowsFivePINsADay(t *testing.T) {
	w := start(t)
	code := w.recoveryCode(w.alice)
	equal(t, "guesses", race(5, func(int) string { return w.attempt(byCode(code), guessing) }), map[string]int{"recovery_failed": 5})
	equal(t, "the right PIN", w.attempt(byCode(code), adding), "recovery_failed")
	w.Clock.Advance(25 * time.Hour)
	equal(t, "a day later", w.attempt(byCode(code), adding), "done")
}

func TestRepeatingARecoveryGivesTheSamePhone(t *testing.T) {
	w := start(t)
	code := w.recoveryCode(w.alice)
	a, first := w.apply(byCode(code), replacing, "done")
	again, err := a.Recover(t.Context(), byCode(code), replacing)
	check(t, err)
	equal(t, "the phone", []any{again.Phone, w.status(a).Phone}, []any{first.Phone, first.Phone})
	equal(t, "a key that never applied", w.status(w.applicant()).State, "expired")
}

func TestEveryFailureGetsTheSameReply(t *testing.T) {
	w := start(t, named)
	key, code, bobsKey := w.addPasskey(w.alice), w.recoveryCode(w.alice), w.addPasskey(w.NewPhone(t, "bob"))
	disabled := w.recoveryCode(w.NewPhone(t, "carol"))
	check(t, w.setDisabled(w.User(t, "carol").ID, true))
	w.AddUser(t, "dave")
	cases := []struct {
		claim phone.Recovery
		opts  phone.Options
	}{
		{by(key.shown()), guessing}, {by(key.unverified().shown()), adding}, {by(bobsKey.shown()), adding}, {by(w.newPasskey().shown()), adding},
		{byCode(code), guessing}, {byCode("AAAA"), adding}, {phone.Recovery{User: "carol", Code: disabled}, adding},
		{phone.Recovery{User: "dave", Code: "-"}, adding}, {phone.Recovery{User: "nobody", Code: code}, adding},
		{phone.Recovery{User: "nobody", Biometrics: key.shown()}, adding}, {phone.Recovery{Biometrics: key.shown()}, adding},
	}
	replies := race(len(cases), func(i int) string {
		_, err := w.applicant().Recover(t.Context(), cases[i].claim, cases[i].opts)
		return fmt.Sprintf("%#v", err)
	})
	want := &phone.Error{Status: 403, Code: "recovery_failed", Message: recovery.ErrFailed.Message}
	equal(t, "the replies", replies, map[string]int{fmt.Sprintf("%#v", want): len(cases)})
}

func TestFiveFailuresCloseTheBiometricPathAndLockNoPhone(t *testing.T) {
	w := start(t, named)
	key := w.addPasskey(w.alice)
	fail := func(n int) {
		equal(t, "guesses", race(n, func(int) string { return w.attempt(by(key.shown()), guessing) }), map[string]int{"recovery_failed": n})
	}
	fail(4)
	equal(t, "the fifth try", w.attempt(by(key.shown()), adding), "done")
	fail(1)
	equal(t, "closed after a success and a failure", w.security(w.alice).RecoveryClosed, false)
	fail(8)
	equal(t, "closed", w.security(w.alice).RecoveryClosed, true)
	equal(t, "closings in the audit trail", strings.Count(fmt.Sprint(w.events()), audit.RecoveryClosed), 1)
	equal(t, "the right answer", w.attempt(by(key.shown()), adding), "recovery_failed")

	three := phone.Answer{PIN: idptest.PIN, Biometric: w.proof(w.alice, key.shown())}
	equal(t, "the working phone's level", w.signIn(three, "acr_values", level3).Claims["trust_level"], 3)
	equal(t, "the printed code", w.attempt(byCode(w.recoveryCode(w.alice)), adding), "done")

	refusedAs(t, w.alice.ReopenRecovery(t.Context(), "0000"), "wrong_pin")
	check(t, w.alice.ReopenRecovery(t.Context(), idptest.PIN))
	equal(t, "reopened by the phone", w.attempt(by(key.shown()), adding), "done")
	fail(5)
	equal(t, "closed again", w.security(w.alice).RecoveryClosed, true)
	check(t, w.Admin(w.t).ReopenRecovery(t.Context(), w.User(t, "alice")))
	equal(t, "reopened by an admin", w.attempt(by(key.shown()), adding), "done")
}

func TestAnAdminConfirmsOrDenies(t *testing.T) {
	w := start(t, confirming)
	code := w.recoveryCode(w.alice)
	denied, status := w.apply(byCode(code), replacing, "waiting")
	equal(t, "needs_admin", status.NeedsAdmin, true)
	w.decide(false)
	equal(t, "denied", w.status(denied).State, "denied")

	forgotten, _ := w.apply(byCode(code), replacing, "waiting")
	w.Clock.Advance(6 * 24 * time.Hour)
	equal(t, "after six days", w.status(forgotten).State, "waiting")
	w.Clock.Advance(2 * 24 * time.Hour)
	equal(t, "after eight", w.status(forgotten).State, "expired")

	confirmed, _ := w.apply(byCode(code), replacing, "waiting")
	w.decide(true)
	equal(t, "the old phone works until the new one asks", w.works(w.alice), true)
	equal(t, "confirmed", w.status(confirmed).State, "done")
	equal(t, "the old phone works", w.works(w.alice), false)
}

func TestOneVetoStopsEveryRecoveryThatWaits(t *testing.T) {
	w := start(t, confirming)
	code := w.recoveryCode(w.alice)
	first, _ := w.apply(byCode(code), replacing, "waiting")
	second, _ := w.apply(byCode(code), replacing, "waiting")
	check(t, w.alice.Deny(t.Context(), w.waiting(w.alice)[0], false))
	equal(t, "the states", []string{w.status(first).State, w.status(second).State}, []string{"denied", "denied"})
}

func TestAResetLeavesNothingToRecoverWith(t *testing.T) {
	w := start(t, named, confirming)
	key, code := w.addPasskey(w.alice), w.recoveryCode(w.alice)
	a, _ := w.apply(by(key.shown()), replacing, "waiting")
	w.decide(true)
	check(t, w.Admin(w.t).ResetRecovery(t.Context(), w.User(t, "alice")))
	equal(t, "the approved recovery", w.status(a).State, "denied")
	claims := []phone.Recovery{by(key.shown()), byCode(code)}
	equal(t, "new attempts", race(2, func(i int) string { return w.attempt(claims[i], adding) }), map[string]int{"recovery_failed": 2})
}

func TestAFailureWithinAReplacementLeavesTheOldPhoneWorking(t *testing.T) {
	w := start(t, onSQLite)
	w.ErrorsExpected = true
	tokens := w.signIn(own)
	interrupted := func() *phone.Applicant {
		// The new phone's row is the last thing that a replacement writes.
		w.execSQL(`CREATE TRIGGER fault BEFORE INSERT ON phones BEGIN SELECT RAISE(ABORT, 'disk full'); END`)
		defer w.execSQL(`DROP TRIGGER fault`)
		a := w.applicant()
		_, err := a.Recover(t.Context(), byCode(w.recoveryCode(w.alice)), replacing)
		refusedAs(t, err, "server_error")
		return a
	}
	a := interrupted()
	equal(t, "the old phone, its code and its token", []any{w.works(w.alice), w.security(w.alice).RecoveryCode, w.wiki.Userinfo(tokens.AccessToken).Status},
		[]any{true, true, 200})
	check(t, w.Admin(w.t).ResetRecovery(t.Context(), w.User(t, "alice")))
	equal(t, "after a reset", w.status(a).State, "denied")

	a = interrupted()
	w.Restart(t)
	equal(t, "the new phone and the old", []bool{w.works(w.status(a).Phone), w.works(w.alice)}, []bool{true, false})
}

func TestAWorkingPhoneApprovesANewOne(t *testing.T) {
	w := start(t)
	pair := func(opts phone.Options) (*phone.Applicant, phone.Request) {
		a := w.applicant()
		status, err := a.Pair(t.Context(), opts)
		check(t, err)
		return a, w.claim(status.QRPayload)
	}
	a, r := pair(adding)
	check(t, w.alice.Deny(t.Context(), r, false))
	equal(t, "denied", w.status(a).State, "denied")

	a, r = pair(phone.Options{PIN: "1357", Name: "Tablet", Replace: true})
	equal(t, "the prompt", []any{r.Kind, r.Prompt.NewPhone.Name, r.Prompt.NewPhone.Replace},
		[]any{"add_phone", "Tablet", true})
	refusedAs(t, w.alice.Approve(t.Context(), r, kiosk), "pin_required")
	equal(t, "unanswered", w.status(a).State, "waiting")
	check(t, w.alice.Approve(t.Context(), r, withPIN))
	tablet := w.status(a).Phone
	check(t, tablet.CheckPIN(t.Context(), "1357"))
	equal(t, "its standing, and the old phone", []any{w.security(tablet).GoodStandingIn, w.works(w.alice)}, []any{0, false})
}

func TestAnAdminsLinkReplacesAndIsARecovery(t *testing.T) {
	w := frozen(t)
	p, err := phone.Enroll(t.Context(), w.Link(t, "alice"), replacing)
	check(t, err)
	equal(t, "its standing, and the old phone", []any{w.security(p).GoodStandingIn, w.works(w.alice)}, []any{72 * 3600, false})
}

// onSQLite is for a test that reaches into the database file.
func onSQLite(c *idp.Config) { c.Database = "" }
