package idp_test

import (
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestARefreshKeepsWhatWasProved(t *testing.T) {
	w := start(t)
	first := w.signIn(phone.Answer{PIN: idptest.PIN, OwnComputer: true})
	w.Clock.Advance(20 * 24 * time.Hour)
	_, err := w.Store.Sweep(t.Context(), w.now())
	check(t, err)
	token, err := w.wiki.OAuth.TokenSource(t.Context(), &oauth2.Token{RefreshToken: first.RefreshToken}).Token()
	check(t, err)
	second := w.wiki.Verify(token)
	for _, claim := range []string{"sub", "sid", "acr", "amr", "auth_time", "trust_level"} {
		equal(t, claim, second.Claims[claim], first.Claims[claim])
	}
	equal(t, "rotated", second.RefreshToken != first.RefreshToken, true)
	w.Clock.Advance(30 * 24 * time.Hour)
	failsWith(t, w.refresh(second.RefreshToken), 400, "invalid_grant", "expired")
}

func TestReuseRevokesOneFamily(t *testing.T) {
	w := start(t)
	laptop := w.wiki.SignIn(idptest.NewBrowser(t), w.alice, own)
	for name, closeGrace := range map[string]func(successor string) string{
		"time passes":           func(successor string) string { w.Clock.Advance(30 * time.Second); return successor },
		"the successor is used": func(successor string) string { return succeeds(t, w.refresh(successor)).Text("refresh_token") },
	} {
		t.Log(name)
		first := w.signIn(own, "prompt", "login").RefreshToken
		succeeds(t, w.refresh(first))
		again := succeeds(t, w.refresh(first))
		latest := closeGrace(again.Text("refresh_token"))
		failsWith(t, w.refresh(first), 400, "invalid_grant", "used before")
		failsWith(t, w.refresh(latest), 400, "invalid_grant", "revoked")
		failsWith(t, w.wiki.Userinfo(again.Text("access_token")), 401, "invalid_token", "revoked")
	}
	succeeds(t, w.refresh(laptop.RefreshToken))
}

func TestAClientThatRacesItselfCarriesOn(t *testing.T) {
	w := start(t)
	first := w.signIn(own).RefreshToken
	successors := make([]string, 10)
	equal(t, "the errors", race(len(successors), func(i int) string {
		reply := w.refresh(first).JSON()
		successors[i] = reply.Text("refresh_token")
		return reply.Text("error")
	}), map[string]int{"": 10})
	succeeds(t, w.refresh(successors[3]))
}

func TestSixteenClientsRefreshInParallel(t *testing.T) {
	w := start(t)
	tokens := make([]string, 16)
	for i := range tokens {
		tokens[i] = w.wiki.SignIn(idptest.NewBrowser(t), w.alice, own).RefreshToken
	}
	equal(t, "the results", race(len(tokens), func(i int) string {
		for range 40 {
			reply := w.refresh(tokens[i])
			if reply.Status != 200 {
				return reply.Body
			}
			tokens[i] = reply.JSON().Text("refresh_token")
			// An admin's command writes through its own connection meanwhile.
			if _, err := w.Store.Sweep(t.Context(), w.now()); err != nil {
				return err.Error()
			}
		}
		return "fine"
	}), map[string]int{"fine": 16})
}

func TestARefreshMayNarrowTheScope(t *testing.T) {
	w := start(t)
	token := w.signIn(own, "scope", "openid email unknown").RefreshToken
	failsWith(t, w.refresh(token, "scope", "openid groups"), 400, "invalid_scope", "groups")
	failsWith(t, w.refresh(token, "scope", "admin"), 400, "invalid_scope", "admin")
	narrow := succeeds(t, w.refresh(token, "scope", "openid"))
	equal(t, "email", succeeds(t, w.wiki.Userinfo(narrow.Text("access_token")))["email"], nil)
	equal(t, "scope", succeeds(t, w.refresh(narrow.Text("refresh_token"), "scope", "openid email unknown"))["scope"], "openid email")
}

func TestAccessEndsWithTheUserOrThePhone(t *testing.T) {
	for name, c := range map[string]struct {
		end   func(w *world, id string) error
		phone string
	}{
		"disabled": {func(w *world, id string) error { return w.setDisabled(id, true) }, "user_disabled"},
		"removed":  {func(w *world, id string) error { return w.Admin(w.t).RemoveUser(w.t.Context(), store.User{ID: id}) }, "unknown_phone"},
		"revoked": {func(w *world, id string) error {
			return w.Admin(w.t).RevokePhone(w.t.Context(), store.User{ID: id}, w.alice.ID())
		}, "unknown_phone"},
		"disabled and enabled again": {func(w *world, id string) error {
			check(w.t, w.setDisabled(id, true))
			return w.setDisabled(id, false)
		}, "<nil>"},
	} {
		t.Run(name, func(t *testing.T) {
			w := start(t)
			tokens := w.signIn(own)
			code := w.open().Response().Get("code")
			check(t, c.end(w, w.User(t, "alice").ID))
			failsWith(t, w.refresh(tokens.RefreshToken), 400, "invalid_grant", "ended")
			failsWith(t, w.exchange(code), 400, "invalid_grant", "ended")
			failsWith(t, w.wiki.Userinfo(tokens.AccessToken), 401, "invalid_token", "ended")
			equal(t, "the session", w.open("prompt", "none").Response().Get("error"), "login_required")
			_, err := w.alice.Me(t.Context())
			refusedAs(t, err, c.phone)
		})
	}
}
