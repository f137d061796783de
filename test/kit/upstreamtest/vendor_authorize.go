package upstreamtest

import (
	"crypto/rand"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A vendorSession is a browser's sign-in.
type vendorSession struct {
	account *vendorAccount
	at      time.Time
}

// authRequest is the parameters of an authorization request.
type authRequest struct{ url.Values }

func (q authRequest) scopes() []string         { return strings.Fields(q.Get("scope")) }
func (q authRequest) prompts() []string        { return strings.Fields(q.Get("prompt")) }
func (q authRequest) scope(name string) bool   { return slices.Contains(q.scopes(), name) }
func (q authRequest) prompt(value string) bool { return slices.Contains(q.prompts(), value) }

func (v *vendor) request(r *http.Request) authRequest {
	v.lastRequest = r.URL.Query()
	return authRequest{r.URL.Query()}
}

// session returns the browser's sign-in, if its user may still use it.
func (v *vendor) session(r *http.Request) (s vendorSession, ok bool) {
	if cookie, err := r.Cookie(v.cookieName()); err == nil {
		s = v.sessions[cookie.Value]
	}
	return s, s.account.active()
}

func (v *vendor) cookieName() string {
	issuer, _ := url.Parse(v.Issuer)
	return SessionCookie(issuer.Host)
}

// tooOld applies prompt=login and max_age, as in OpenID Connect Core 3.1.2.1.
func (v *vendor) tooOld(q authRequest, s vendorSession) bool {
	maxAge, err := strconv.Atoi(q.Get("max_age"))
	return q.prompt("login") || err == nil && v.now().Sub(s.at) >= time.Duration(maxAge)*time.Second
}

// login shows the form until a user has filled it in. The form is also the account chooser,
// so unless fresh is set, choosing the session's own account does not renew its time.
func (v *vendor) login(w http.ResponseWriter, r *http.Request, fresh bool) (s vendorSession, ok bool) {
	account := v.accounts[r.PostFormValue("login")]
	if r.PostFormValue("deny") != "" && r.URL.Query().Get("redirect_uri") == v.redirectURI {
		v.refuse(w, r, "access_denied", "The user cancelled.")
		return s, false
	}
	if !account.active() || r.PostFormValue("password") != Password {
		fmt.Fprint(w, loginForm)
		return s, false
	}
	if s, _ = v.session(r); fresh || s.account != account {
		s = vendorSession{account, v.now()}
		cookie := rand.Text()
		v.sessions[cookie] = s
		http.SetCookie(w, &http.Cookie{Name: v.cookieName(), Value: cookie, Path: "/"})
	}
	return s, true
}

// approve sends the browser back with a code.
func (v *vendor) approve(w http.ResponseWriter, r *http.Request, s vendorSession, offline bool) {
	code := rand.Text()
	v.codes[code] = &vendorGrant{vendorSession: s, request: authRequest{r.URL.Query()}, offline: offline}
	v.sendBack(w, r, url.Values{"code": {code}})
}

// refuse sends the browser back with an error.
func (v *vendor) refuse(w http.ResponseWriter, r *http.Request, code, description string) {
	v.sendBack(w, r, url.Values{"error": {code}, "error_description": {description}})
}

func (v *vendor) sendBack(w http.ResponseWriter, r *http.Request, response url.Values) {
	response.Set("state", r.URL.Query().Get("state"))
	http.Redirect(w, r, v.redirectURI+"?"+response.Encode(), http.StatusFound)
}

// errorPage strands the user at the provider. Its status is 200, so that only its text tells.
func errorPage(w http.ResponseWriter, text string) {
	fmt.Fprintf(w, `<!doctype html><title>Upstream error</title><p id="error">%s</p>`, html.EscapeString(text))
}
