package idp_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

func TestAnIDWinsOverANameThatEqualsIt(t *testing.T) {
	w := start(t)
	sub := w.User(t, "alice").ID
	// An earlier release allowed such a name.
	squatter := store.User{ID: seal.NewID(), Name: sub}
	check(t, w.Store.AddUser(t.Context(), squatter))
	succeeds(t, w.wiki.Call("backchannel_authentication", "scope", "openid", "login_hint", sub))
	equal(t, "alice's requests", len(w.waiting(w.alice)), 1)
	equal(t, "the user of a login_hint", w.signIn(kiosk, "login_hint", sub).Claims["sub"], sub)
	equal(t, "the user of a command", w.User(t, sub).Name, "alice")

	squatter = w.User(t, squatter.ID)
	squatter.DisplayName = "Still editable"
	check(t, w.update(squatter))
}

func TestNoNewNameLooksLikeAnID(t *testing.T) {
	f, mock := federateWithMock(t)
	alice := f.User(t, "alice")
	wide := strings.Map(func(r rune) rune { return r - '0' + '０' }, alice.ID)
	for i, name := range []string{alice.ID, strings.ToUpper(seal.NewID()), " " + seal.NewID(), wide} {
		_, added := f.Admin(t).AddUser(t.Context(), store.User{Name: name})
		_, imported := f.Admin(t).Import(t.Context(), admin.Import{Rows: []users.Row{{Number: 2, User: store.User{Name: name}}}})
		renamed := alice
		renamed.Name = name
		for _, err := range []error{added, imported, f.update(renamed)} {
			contains(t, fmt.Sprint(err), "looks like a user's id")
		}
		mock.Play(asBob("sub", fmt.Sprint("bob", i), "preferred_username", name))
		contains(t, f.claimsOf("bob").Text("preferred_username"), ".mock")
	}
}
