package upstreamtest

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// SessionCookie names a mock's cookie after its port, since a browser does not keep ports apart.
func SessionCookie(issuer string) string {
	return "session_" + issuer[strings.LastIndexByte(issuer, ':')+1:]
}

// A session is a browser's sign-in at an OIDCMock.
type session struct {
	name string
	at   time.Time
}

// KeepSessions makes the mock behave as a provider with single sign-on. It shows the login form,
// which takes any name with Password, and then remembers the browser by a cookie. The clock
// must not be ahead of the real one.
func (m *OIDCMock) KeepSessions(now func() time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.now, m.sessions = now, map[string]session{}
}

// authenticate returns the claims about the browser's user, or else shows the login form.
// As OpenID Connect Core says in sections 2 and 3.1.2.1, prompt=login and max_age can overrule
// a session, and auth_time is given only to a client that asks for it.
func (m *OIDCMock) authenticate(w http.ResponseWriter, r *http.Request) (claims object, signedIn bool) {
	about := func(name string) object {
		return object{
			"sub": name + "-id", "preferred_username": name, "email": name + "@example.com", "email_verified": true,
			"nonce": r.FormValue("nonce"),
		}
	}
	if m.sessions == nil {
		return about("alice"), true
	}
	var s session
	if cookie, err := r.Cookie(SessionCookie(m.Issuer)); err == nil {
		s, signedIn = m.sessions[cookie.Value]
	}
	maxAge, err := strconv.Atoi(r.FormValue("max_age"))
	asked := err == nil
	if slices.Contains(strings.Fields(r.FormValue("prompt")), "login") || asked && m.now().Sub(s.at).Seconds() > float64(maxAge) {
		signedIn = false
	}
	if r.PostFormValue("password") == Password {
		cookie := rand.Text()
		s, signedIn = session{r.PostFormValue("login"), m.now()}, true
		m.sessions[cookie] = s
		http.SetCookie(w, &http.Cookie{Name: SessionCookie(m.Issuer), Value: cookie})
	}
	if !signedIn {
		fmt.Fprint(w, loginForm)
		return nil, false
	}
	claims = about(s.name)
	if claims["auth_time"] = nil; asked {
		claims["auth_time"] = s.at.Unix()
	}
	return claims, true
}
