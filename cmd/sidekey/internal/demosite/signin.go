package demosite

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strconv"

	"github.com/zitadel/oidc/v3/pkg/client/rp"
	"github.com/zitadel/oidc/v3/pkg/oidc"
	"golang.org/x/oauth2"
)

// An attempt is an authorization request that has not come back yet.
type attempt struct {
	// back is the page to return to.
	back            string
	nonce, verifier string
}

type nonceKey struct{}

// expectedNonce is empty for the device grant, which has none.
func expectedNonce(ctx context.Context) string {
	nonce, _ := ctx.Value(nonceKey{}).(string)
	return nonce
}

func levelOf(r *http.Request) (int, error) {
	switch r.PathValue("level") {
	case "1":
		return 1, nil
	case "2":
		return 2, nil
	case "3":
		return 3, nil
	}
	return 0, errNoPage
}

func trustPath(level int) string { return "/trust/" + strconv.Itoa(level) }

func (s *site) home(w http.ResponseWriter, _ *http.Request, v *visitor) error {
	current := v.current()
	return s.render(w, "home", newView("Demo website", "/", current, current.website))
}

func (s *site) trustPage(w http.ResponseWriter, r *http.Request, v *visitor) error {
	level, err := levelOf(r)
	if err != nil {
		return err
	}
	current := v.current()
	page := newView(fmt.Sprintf("Trust level %d", level), trustPath(level), current, current.website)
	page.Needs = level
	return s.render(w, "trust", page)
}

func (s *site) stepUpPage(w http.ResponseWriter, _ *http.Request, v *visitor) error {
	current := v.current()
	return s.render(w, "step_up", newView("Step-up", "/step-up", current, current.website))
}

func (s *site) phrPage(w http.ResponseWriter, _ *http.Request, v *visitor) error {
	current := v.current()
	return s.render(w, "phr", newView("Passkey", "/phr", current, current.website))
}

func (s *site) gatePage(w http.ResponseWriter, _ *http.Request, v *visitor) error {
	return s.render(w, "gate", newView("Gate", "/gate", v.current(), seat{}))
}

func (s *site) beginSignIn(w http.ResponseWriter, r *http.Request, v *visitor) error {
	level, err := levelOf(r)
	if err != nil {
		return err
	}
	back := r.URL.Query().Get("back")
	if !slices.Contains([]string{"/step-up", "/payment", "/tax"}, back) {
		back = trustPath(level)
	}
	http.Redirect(w, r, s.authURL(v, "urn:sidekey:trust:"+strconv.Itoa(level), back), http.StatusSeeOther)
	return nil
}

func (s *site) beginPHR(w http.ResponseWriter, r *http.Request, v *visitor) error {
	http.Redirect(w, r, s.authURL(v, phr, "/phr"), http.StatusSeeOther)
	return nil
}

// authURL begins an attempt that asks for acr, and that will end on the page back.
func (s *site) authURL(v *visitor, acr, back string) string {
	key, a := rand.Text(), attempt{back, rand.Text(), oauth2.GenerateVerifier()}
	v.attempts.Store(key, a)
	opts := []rp.AuthURLOpt{
		rp.WithCodeChallenge(oidc.NewSHACodeChallenge(a.verifier)),
		rp.AuthURLOpt(rp.WithURLParam("nonce", a.nonce)),
		rp.AuthURLOpt(rp.WithURLParam("acr_values", acr)),
	}
	if current := v.current().website.signIn; current != nil {
		// A step-up must be answered by the user who is signed in, and the hint lets Sidekey push to their phone.
		opts = append(opts, rp.AuthURLOpt(rp.WithURLParam("id_token_hint", current.token)))
	}
	return rp.AuthURL(key, s.party, opts...)
}

func (s *site) callback(w http.ResponseWriter, r *http.Request, v *visitor) error {
	query := r.URL.Query()
	stored, _ := v.attempts.LoadAndDelete(query.Get("state"))
	a, ok := stored.(attempt)
	switch {
	case !ok:
		return &problem{http.StatusBadRequest, "This sign-in is over", "It was finished before, or began in another browser. Start a new one."}
	case query.Get("iss") != s.Issuer: // RFC 9207.
		return &problem{http.StatusBadRequest, "The answer is not from Sidekey", "Its iss parameter names another provider. Start a new sign-in."}
	case query.Has("error"):
		return refusal(query.Get("error"), query.Get("error_description"))
	}
	ctx := context.WithValue(r.Context(), nonceKey{}, a.nonce)
	tokens, err := rp.CodeExchange[*oidc.IDTokenClaims](ctx, query.Get("code"), s.party, rp.WithCodeVerifier(a.verifier))
	if err != nil {
		return fmt.Errorf("exchange the code: %w", err)
	}
	v.update(func(st *state) {
		st.website = seat{signIn: &signIn{tokens.IDToken, tokens.IDTokenClaims, st.website.signIn}}
	})
	// That page compares the token's level or acr with what it needs, since the browser could have edited acr_values.
	http.Redirect(w, r, a.back, http.StatusSeeOther)
	return nil
}
