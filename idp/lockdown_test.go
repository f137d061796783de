package idp_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/otp"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const newPIN = "583920"

func (w *world) lockDown(name string) {
	w.t.Helper()
	_, err := w.Admin(w.t).LockDown(w.t.Context(), w.User(w.t, name))
	check(w.t, err)
}

func (w *world) extensionWorks(token string) bool {
	b := idptest.NewBrowser(w.t)
	b.Header.Set("Authorization", "Bearer "+token)
	return b.Post(w.Issuer+"/extension/api/me", nil).Status == http.StatusOK
}

// Bob's account comes from the first upstream. A thief with his phone and PIN digs in.
func TestALockdownEndsAllThatAThiefHasAndKeepsTheVault(t *testing.T) {
	t.Parallel()
	stolen := phone.Options{PIN: idptest.PIN, Stolen: true}
	for name, shutOut := range map[string]func(f federation, lost *phone.Phone, key *passkey) *phone.Phone{
		"by an admin": func(f federation, _ *phone.Phone, _ *passkey) *phone.Phone {
			f.lockDown("bob")
			return nil
		},
		"by recovery": func(f federation, _ *phone.Phone, key *passkey) *phone.Phone {
			claim := phone.Recovery{User: "bob", Biometrics: key.shown(), NewPIN: idptest.PIN}
			equal(f.t, "the same PIN again", f.attempt(claim, stolen), "bad_request")
			claim.NewPIN = newPIN
			return f.recover(claim, stolen)
		},
		"by a link": func(f federation, _ *phone.Phone, _ *passkey) *phone.Phone {
			p, err := phone.Enroll(f.t.Context(), f.Link(f.t, "bob"), phone.Options{PIN: newPIN, Stolen: true})
			check(f.t, err)
			return p
		},
		"by another phone": func(f federation, other *phone.Phone, _ *passkey) *phone.Phone {
			a := f.applicant()
			status, err := a.Pair(f.t.Context(), phone.Options{PIN: newPIN, Stolen: true})
			check(f.t, err)
			_, err = other.Scan(f.t.Context(), status.QRPayload, withPIN)
			check(f.t, err)
			return f.status(a).Phone
		},
	} {
		t.Run(name, func(t *testing.T) {
			f, _, second := federateTwice(t)
			second.Play(upstreamtest.Script{IDToken: map[string]any{"groups": "thieves"}})
			ctx, bob, alices := t.Context(), f.enrolOnHandset("bob"), f.signIn(own)
			vault, err := bob.Unlock(ctx, idptest.PIN)
			check(t, err)
			_, err = vault.Add(ctx, oldKeys[:1], phone.AddOptions{})
			check(t, err)

			key, code, extension, link := f.addPasskey(bob.Phone), f.recoveryCode(bob.Phone), f.pairExtension(bob.Phone), f.Link(t, "bob")
			uri, err := bob.Authenticator(ctx, pinOnly, false)
			check(t, err)
			check(t, f.at(1).link(bob.Phone, "mallory"))
			laptop, uncollected := f.elsewhere(), f.elsewhere()
			laptop.wiki.SignIn(laptop.browser, bob.Phone, own)
			tokens := []idptest.Tokens{laptop.signInByPasskey(key, "prompt", "login"), f.at(1).tokens(f.at(1).elsewhere().press("mallory"))}
			address, _ := f.button(uncollected.open())
			uncollected.browser.Client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
			approved := f.Issuer + uncollected.visit(address, "bob").Location

			f.Clock.Advance(30 * time.Second)
			fresh, sub := shutOut(f, bob.Phone, key), f.User(t, "bob").ID
			f.Clock.Advance(time.Second)
			equal(t, "the phone and the extension", []bool{f.works(bob.Phone), f.extensionWorks(extension)},
				[]bool{false, false})
			for _, old := range tokens {
				equal(t, "a sign-in", []any{old.Claims["sub"], f.alive(old), f.refresh(old.RefreshToken).Status}, []any{sub, false, 400})
			}
			equal(t, "single sign-on", laptop.signedIn(), false)
			equal(t, "an approval that was not collected", uncollected.browser.Get(approved).Response().Get("error"), "access_denied")
			page := laptop.open()
			equal(t, "the passkey", laptop.postJSON(page.URL+"/passkey", laptop.answerPage(page, key, "platform")).JSON()["error"], "no_match")
			equal(t, "the code", f.attempt(phone.Recovery{User: "bob", Code: code}, adding), "recovery_failed")
			_, err = phone.Enroll(ctx, link, adding)
			refusedAs(t, err, "link_gone")
			equal(t, "the thief's upstream account", f.at(1).claimsOf("mallory")["sub"] == sub, false)
			for refusal, sneak := range map[string]func(string) (*idptest.Page, error){
				"could not be accepted": f.in(bob.browser).sneak, "does not say how old": f.in(bob.browser).sneakUndated,
			} {
				address, _ = f.button(f.in(bob.browser).open())
				page, err = sneak(address)
				check(t, err)
				contains(t, page.Body, refusal)
			}
			equal(t, "another user", f.alive(alices), true)
			equal(t, "the event", f.only(audit.UserLockedDown).UserName, "bob")
			equal(t, "the join that was undone", f.only(audit.UpstreamUnlinked).Detail, "second")

			// The old cookie comes back, so Sidekey sends the browser there again, for the password.
			again := f.in(bob.browser).press("bob")
			claims := f.tokens(bob.browser.Get(upstreamtest.SignIn(bob.browser, again.Location, "bob").Location)).Claims
			equal(t, "the owner's password", []any{claims["sub"], claims["groups"]}, []any{sub, []string{}})
			if fresh == nil {
				fresh, err = phone.Enroll(ctx, f.Link(t, "bob"), phone.Options{PIN: newPIN})
				check(t, err)
			}
			uris, err := fresh.Export(ctx, phone.Consent{PIN: newPIN})
			check(t, err)
			equal(t, "the vault", uris, []string{oldKeys[0].URI()})
			secret, _ := url.Parse(uri)
			typed, err := otp.Code(secret.Query().Get("secret"), f.Clock.Now())
			check(t, err)
			f = f.in(bob.browser)
			contains(t, f.typeCode(f.open("prompt", "login"), typed).Body, "code is wrong")
		})
	}
}

func TestAfterALockdownAnUpstreamThatGivesNoTimeWaitsForTheNewPhone(t *testing.T) {
	t.Parallel()
	for name, enrol := range map[string]func(federation){
		"made the account": func(federation) {},
		"joined by e-mail": func(f federation) { f.AddUser(f.t, "bob") },
	} {
		t.Run(name, func(t *testing.T) {
			f, mock := federateWithSSO(t, func(c *idp.Config) { trustEmail(&c.Upstreams[0]) })
			mock.Play(undated)
			enrol(f)
			f.tokens(f.press("bob"))
			f.lockDown("bob")
			f.Clock.Advance(time.Hour)
			contains(t, f.pressByCookie().Body, "Joined accounts")
			_, err := phone.SelfEnroll(t.Context(), f.Issuer, "mock", f.byCookie, adding)
			refusedAs(t, err, "challenge_gone")
			if name == "made the account" {
				refusedAs(t, f.alice.Link(t.Context(), "mock", f.byCookie, pinOnly), "challenge_gone")
			}

			fresh := f.NewPhone(t, "bob")
			equal(t, "it is paused, if it was kept", len(f.security(fresh).PausedUpstreams) == 1, name == "made the account")
			joins := f.counted(audit.UpstreamJoined)
			check(t, f.link(fresh, "bob"))
			equal(t, "events of joining", f.counted(audit.UpstreamJoined), joins+1)
			equal(t, "afterwards", []any{f.claimsOf("bob")["sub"], f.security(fresh).PausedUpstreams},
				[]any{f.User(t, "bob").ID, []string{}})
		})
	}
}

func TestAPausedIdentityThatLapsesCanStillBeRenewed(t *testing.T) {
	f, mock := federateWithSSO(t, func(c *idp.Config) { c.Upstreams[0].Recheck, c.Upstreams[0].SignInEvery = recheckEvery, 2*recheckEvery })
	mock.Play(upstreamtest.Script{IDToken: map[string]any{"auth_time": nil}, Token: map[string]any{"refresh_token": nil}})
	f.enrolOnHandset("bob")
	f.lockDown("bob")
	f.nextRecheck("bob")
	equal(t, "the lapse", f.nextRecheck("bob"), "must_sign_in")
	_, err := f.trySelfEnroll("bob")
	refusedAs(t, err, "challenge_gone")
	equal(t, "what is paused", f.security(f.NewPhone(t, "bob")).PausedUpstreams, []string{"mock"})
}

func TestTheCookieOfAJoinThatALockdownUndidMakesNoNewAccount(t *testing.T) {
	t.Parallel()
	for name, script := range map[string]upstreamtest.Script{"dated": {}, "undated": undated} {
		t.Run(name, func(t *testing.T) {
			f, mock := federateWithSSO(t)
			mock.Play(script)
			ctx, stolen, mallory := t.Context(), f.elsewhere(), f.NewPhone(t, "mallory")
			check(t, f.alice.Link(ctx, "mock", stolen.byPassword("alice"), pinOnly))
			f.Clock.Advance(day)
			f.lockDown("alice")
			f.Clock.Advance(time.Hour)
			shutOut := func() {
				for _, browse := range []phone.Browse{stolen.byCookie, stolen.byUndatedCookie} {
					_, err := phone.SelfEnroll(ctx, f.Issuer, "mock", browse, adding)
					refusedAs(t, err, "challenge_gone")
					refusedAs(t, mallory.Link(ctx, "mock", browse, pinOnly), "challenge_gone")
				}
				equal(t, "the page", stolen.pressByCookie().Location, "")
			}
			shutOut()
			if name == "dated" {
				f.tokens(f.elsewhere().press("alice")) // The owner's password makes an account.
				shutOut()
			}
			alice := f.User(t, "alice").ID
			check(t, f.elsewhere().link(f.NewPhone(t, "alice"), "alice"))
			equal(t, "joined again", []any{f.claimsOf("alice")["sub"], f.userNames()}, []any{alice, "alice mallory"})

			f.lockDown("alice")
			check(t, f.Store.DeleteIdentity(ctx, alice, "mock", f.now()))
			equal(t, "once an admin has unlinked it", f.tokens(stolen.pressByCookie()).Claims["sub"] != alice, true)
		})
	}
}

func TestARepeatedCallDoesNotPassForALockdown(t *testing.T) {
	w, ctx := start(t, named), t.Context()
	key, stolen := w.addPasskey(w.alice), phone.Options{PIN: idptest.PIN, Stolen: true}
	a, status := w.apply(by(key.shown()), replacing, "done")
	_, err := a.Recover(ctx, by(key.shown()), stolen)
	contains(t, fmt.Sprint(err), "did not report a theft")
	equal(t, "stolen", status.Stolen, false)

	w.Clock.Advance(time.Second)
	post, token := w.bareKey(t, ""), w.Link(t, "alice")
	body := `{"token": "` + token[strings.Index(token, "=")+1:] + `", "pin": "` + idptest.PIN + `", "stolen": %t}`
	post("/enroll", fmt.Sprintf(body, false))
	contains(t, post("/enroll", fmt.Sprintf(body, true)).Text("message"), "did not report a theft")

	w.Clock.Advance(time.Second)
	a, _ = w.apply(by(key.shown()), stolen, "done")
	status, err = a.Recover(ctx, byCode("anything"), stolen)
	check(t, err)
	equal(t, "a repeat that says the same", []any{status.State, status.Stolen}, []any{"done", true})
}

func TestALockdownEndsVoiceAndTheRecoveriesThatWait(t *testing.T) {
	w, _ := startWithVoice(t)
	w.addVoice(w.alice)
	held, _ := w.apply(by(w.spoken()), replacing, "waiting")
	w.lockDown("alice")
	w.Clock.Advance(2 * day)
	equal(t, "the recovery", w.status(held).State, "denied")
	equal(t, "a voice profile is left", w.security(w.NewPhone(t, "alice")).Voice != nil, false)
}

func TestALockdownThatFailsChangesNothing(t *testing.T) {
	w := start(t, named, onSQLite)
	w.addPasskey(w.alice)
	tokens := w.signIn(own)
	w.execSQL(`CREATE TRIGGER fault BEFORE DELETE ON own_browsers BEGIN SELECT RAISE(ABORT, 'disk full'); END`)
	_, err := w.Admin(w.t).LockDown(t.Context(), w.User(t, "alice"))
	contains(t, fmt.Sprint(err), "disk full")
	equal(t, "what is left", []any{w.alive(tokens), len(w.security(w.alice).Passkeys)}, []any{true, 1})
}

// These are the last steps of calls that were verified, or checked, just before the lockdown.
func TestNothingThatWasUnderWayOutlivesALockdown(t *testing.T) {
	f, _ := federateWithSSO(t)
	bob, ctx := f.selfEnroll("bob"), t.Context()
	user, before := f.User(t, "bob"), f.now()
	f.Clock.Advance(time.Second)
	f.lockDown("bob")
	act := store.Act{PhoneID: bob.ID(), Event: store.Event{ID: "1", UserID: user.ID}}
	for _, err := range []error{
		f.Store.AddPasskey(ctx, act, store.Passkey{ID: "1", UserID: user.ID}),
		f.Store.SetVoice(ctx, act, store.Voice{UserID: user.ID}),
		f.Store.SetRecoveryCode(ctx, act, "hash"),
		f.Store.JoinIdentity(ctx, act, store.Identity{UpstreamID: "second", Subject: "1", UserID: user.ID}, nil),
		f.Store.AddAct(ctx, act),
	} {
		equal(t, "a phone's act", err, store.ErrRevoked)
	}
	for _, kind := range []string{store.ByPasskey, store.ByVoice, store.ByAuthenticator, store.ByUpstream} {
		r := store.Request{ID: kind, CollectorHash: kind, State: store.Approved, UserID: user.ID, ExpiresAt: f.now().Add(time.Minute)}
		check(t, f.Store.AddRequest(ctx, r))
		in := store.SignIn{Request: r, Session: store.Session{ID: kind, UserID: user.ID}, Grant: store.Grant{ID: kind, SessionID: kind}}
		in.Credentials = []store.Credential{{Kind: kind, ID: "mock", At: before}}
		equal(t, "an approval by "+kind, f.Store.ConsumeRequest(ctx, in, f.now()), store.ErrConflict)
		in.Credentials = nil
		check(t, f.Store.ConsumeRequest(ctx, in, f.now()))
	}
}
