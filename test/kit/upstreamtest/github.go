package upstreamtest

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/oauth2"

	"github.com/sidekey-idp/sidekey/idp"
)

// pageSize is far below GitHub's, so that a few groups span pages.
const pageSize = 2

// GitHub mocks the documented OAuth flow and REST API, at an Enterprise Server's paths.
type GitHub struct {
	URL string
	t   testing.TB

	mu                       sync.Mutex
	users                    map[string]*gitHubUser
	codes, tokens, refreshes map[string]gitHubGrant
	lastID                   int
	down, expiring           bool
	limit                    func(http.ResponseWriter, *http.Request) bool
}

type gitHubUser struct {
	User
	id                 int
	suspended, removed bool
}

type gitHubGrant struct {
	user    *gitHubUser
	request url.Values
}

// StartGitHub starts a mock with no users. It accepts any redirect URI.
func StartGitHub(t testing.TB) *GitHub {
	g := &GitHub{
		t: t, users: map[string]*gitHubUser{},
		codes: map[string]gitHubGrant{}, tokens: map[string]gitHubGrant{}, refreshes: map[string]gitHubGrant{},
	}
	server := httptest.NewServer(http.HandlerFunc(g.serve))
	t.Cleanup(server.Close)
	g.URL = server.URL
	return g
}

// Config returns the upstream "github".
func (g *GitHub) Config() idp.Upstream {
	return resolved(g.t, idp.Upstream{ID: "github", Type: "github", Name: "GitHub", BaseURL: g.URL, ClientID: clientID, ClientSecret: clientSecret})
}

func (g *GitHub) locked(do func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	do()
}

// Add makes a user, who also has unverified addresses.
func (g *GitHub) Add(u User) {
	g.locked(func() {
		g.lastID++
		g.users[u.Name] = &gitHubUser{User: u, id: g.lastID}
	})
}

// SetGroups makes these the user's only organisations and teams.
func (g *GitHub) SetGroups(name string, groups ...string) {
	g.locked(func() { g.users[name].Groups = groups })
}

// Remove deletes a user, and so their tokens.
func (g *GitHub) Remove(name string) { g.locked(func() { g.users[name].removed = true }) }

// Suspend suspends a user.
func (g *GitHub) Suspend(name string) { g.locked(func() { g.users[name].suspended = true }) }

// Stop makes it answer 503.
func (g *GitHub) Stop() { g.locked(func() { g.down = true }) }

// Start undoes Stop and RateLimit.
func (g *GitHub) Start() { g.locked(func() { g.down, g.limit = false, nil }) }

// ExpireTokens ends every access token. Later ones come with a refresh token.
func (g *GitHub) ExpireTokens() {
	g.locked(func() {
		g.expiring = true
		clear(g.tokens)
	})
}

// RateLimit refuses the second page of every list, by the primary limit for ten
// minutes or by the secondary one for one.
func (g *GitHub) RateLimit(secondary bool) {
	g.locked(func() {
		g.limit = func(w http.ResponseWriter, r *http.Request) bool {
			switch {
			case r.FormValue("page") == "":
				return false
			case secondary:
				w.Header().Set("Retry-After", "60")
				writeJSON(w, http.StatusTooManyRequests, object{"message": "You have exceeded a secondary rate limit."})
			default:
				w.Header().Set("X-RateLimit-Remaining", "0")
				w.Header().Set("X-RateLimit-Reset", fmt.Sprint(time.Now().Add(10*time.Minute).Unix()))
				writeJSON(w, http.StatusForbidden, object{"message": "API rate limit exceeded"})
			}
			return true
		}
	})
}

func (g *GitHub) serve(w http.ResponseWriter, r *http.Request) {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.down:
		w.WriteHeader(http.StatusServiceUnavailable)
	case r.URL.Path == "/login/oauth/authorize":
		g.authorize(w, r)
	case r.URL.Path == "/login/oauth/access_token":
		// Even an error has status 200, and JSON comes only on request.
		w.Header().Set("Content-Type", "application/x-www-form-urlencoded")
		fmt.Fprint(w, g.token(r).Encode())
	case r.URL.Path == "/api/v3/rate_limit":
		writeJSON(w, http.StatusOK, object{"resources": object{}})
	case g.limit == nil || !g.limit(w, r):
		g.api(w, r)
	}
}

func (g *GitHub) authorize(w http.ResponseWriter, r *http.Request) {
	request, user := r.URL.Query(), g.users[r.PostFormValue("login")]
	back := url.Values{"state": {request.Get("state")}}
	switch {
	case r.PostFormValue("deny") != "":
		back.Set("error", "access_denied")
	case user == nil || user.removed || r.PostFormValue("password") != Password:
		fmt.Fprint(w, loginForm)
		return
	default:
		back.Set("code", rand.Text())
		g.codes[back.Get("code")] = gitHubGrant{user, request}
	}
	http.Redirect(w, r, request.Get("redirect_uri")+"?"+back.Encode(), http.StatusFound)
}

func (g *GitHub) token(r *http.Request) url.Values {
	if r.FormValue("client_id") != clientID || r.FormValue("client_secret") != clientSecret {
		return url.Values{"error": {"incorrect_client_credentials"}}
	}
	grant, ok := g.codes[r.FormValue("code")]
	delete(g.codes, r.FormValue("code"))
	if old := r.FormValue("refresh_token"); old != "" {
		if grant, ok = g.refreshes[old]; !ok || grant.user.removed {
			return url.Values{"error": {"bad_refresh_token"}}
		}
		delete(g.refreshes, old)
	} else if !ok || grant.request.Get("code_challenge") != oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) {
		return url.Values{"error": {"bad_verification_code"}}
	}
	reply := url.Values{"access_token": {"gho_" + rand.Text()}, "token_type": {"bearer"}}
	g.tokens[reply.Get("access_token")] = grant
	if g.expiring {
		reply.Set("refresh_token", "ghr_"+rand.Text())
		g.refreshes[reply.Get("refresh_token")] = grant
	}
	return reply
}

func (g *GitHub) api(w http.ResponseWriter, r *http.Request) {
	grant, ok := g.tokens[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")]
	u, scope, path := grant.user, grant.request.Get("scope"), strings.TrimPrefix(r.URL.Path, "/api/v3")
	switch {
	case !ok || u.removed:
		writeJSON(w, http.StatusUnauthorized, object{"message": "Bad credentials"})
	case u.suspended:
		writeJSON(w, http.StatusForbidden, object{"message": "Sorry. Your account was suspended."})
	case path == "/user":
		writeJSON(w, http.StatusOK, object{"id": u.id, "login": u.Name, "name": u.DisplayName, "email": nil})
	case path == "/user/emails" && strings.Contains(scope, "user:email"):
		g.page(w, r, []object{
			{"email": "one@unverified.example", "verified": false, "primary": false},
			{"email": "two@unverified.example", "verified": false, "primary": false},
			{"email": u.Email, "verified": u.Email != "", "primary": true},
		})
	case (path == "/user/orgs" || path == "/user/teams") && strings.Contains(scope, "read:org"):
		list := []object{}
		for _, group := range u.Groups {
			if org, team, isTeam := strings.Cut(group, "/"); isTeam && path == "/user/teams" {
				list = append(list, object{"slug": team, "organization": object{"login": org}})
			} else if !isTeam && path == "/user/orgs" {
				list = append(list, object{"login": org})
			}
		}
		g.page(w, r, list)
	default:
		writeJSON(w, http.StatusNotFound, object{"message": "Not Found"})
	}
}

func (g *GitHub) page(w http.ResponseWriter, r *http.Request, list []object) {
	page, _ := strconv.Atoi(r.FormValue("page"))
	page = max(page, 1)
	if page*pageSize < len(list) {
		w.Header().Set("Link", fmt.Sprintf(`<%s?page=1>; rel="first", <%[1]s?page=%d>; rel="next"`, g.URL+r.URL.Path, page+1))
	}
	writeJSON(w, http.StatusOK, list[min((page-1)*pageSize, len(list)):min(page*pageSize, len(list))])
}
