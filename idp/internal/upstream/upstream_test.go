package upstream_test

import (
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const callback = "https://id.example.com/upstream/corp/callback"

var alice = upstreamtest.User{Name: "alice", Email: "alice@example.com", DisplayName: "Alice A", Groups: []string{"a", "a/x", "a/y", "a/z", "b", "c"}}

func open(t *testing.T, c idp.Upstream) upstream.Upstream {
	t.Helper()
	u, err := upstream.New(c, callback, time.Now)
	idptest.Check(t, err)
	return u
}

// signIn asks for a fresh sign-in, as alice.
func signIn(t *testing.T, u upstream.Upstream) (upstream.Identity, error) {
	t.Helper()
	r, ok := u.(upstream.Redirector)
	if !ok {
		return u.(upstream.PasswordChecker).Login(t.Context(), "alice", upstreamtest.Password, unlimited)
	}
	a := upstream.Attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: rand.Text() + rand.Text(), Fresh: true}
	address, err := r.AuthURL(t.Context(), a)
	if err != nil {
		return upstream.Identity{}, err
	}
	return r.Finish(t.Context(), a, upstreamtest.SignIn(idptest.NewBrowser(t), address, "alice").Response())
}

func mustSignIn(t *testing.T, u upstream.Upstream) upstream.Identity {
	t.Helper()
	id, err := signIn(t, u)
	idptest.Check(t, err)
	return id
}

func wantError(t *testing.T, err, want error) {
	t.Helper()
	if !errors.Is(err, want) || err != nil && (strings.Contains(err.Error(), "upstream-secret") || strings.Contains(err.Error(), "hunter2")) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

// recheck keeps a rotated credential, as a caller must.
func recheck(t *testing.T, u upstream.Upstream, id *upstream.Identity, want error) upstream.Identity {
	t.Helper()
	now, err := u.Recheck(t.Context(), id.Subject, id.Credential)
	wantError(t, err, want)
	if now.Credential != "" {
		id.Credential = now.Credential
	}
	return now
}

func wantGroups(t *testing.T, id upstream.Identity, want ...string) {
	t.Helper()
	if !slices.Equal(id.Groups, want) {
		t.Errorf("the groups are %q, want %q", id.Groups, want)
	}
}

func TestAUserJoinsChangesGroupsAndLeaves(t *testing.T) {
	for name, tc := range map[string]struct {
		start   func(*testing.T) upstreamtest.Server
		removed error
	}{
		"slapd":         {func(t *testing.T) upstreamtest.Server { return upstreamtest.StartSlapd(t) }, upstream.ErrGone},
		"oidc-provider": {func(t *testing.T) upstreamtest.Server { return upstreamtest.StartOIDCProvider(t, callback) }, upstream.ErrCannotRecheck},
		"GitHub":        {func(t *testing.T) upstreamtest.Server { return upstreamtest.StartGitHub(t) }, upstream.ErrCannotRecheck},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := tc.start(t)
			server.Add(alice)
			c := server.Config()
			c.AllowedGroups, c.AllowedDomains = []string{"b"}, []string{"EXAMPLE.com"}
			server.Stop()
			u := open(t, c)
			wantError(t, u.Ping(t.Context()), upstream.ErrDown)
			server.Start()
			wantError(t, u.Ping(t.Context()), nil)

			id := mustSignIn(t, u)
			if id.Name != "alice" || id.Email != alice.Email || !id.EmailVerified || id.DisplayName != "Alice A" || id.Level2 || id.AuthTime.IsZero() != (name == "GitHub") {
				t.Errorf("got %+v", id)
			}
			wantGroups(t, id, alice.Groups...)
			server.SetGroups("alice", "a")
			recheck(t, u, &id, upstream.ErrNotAllowed)
			server.SetGroups("alice", "b")
			server.Stop()
			recheck(t, u, &id, upstream.ErrDown)
			server.Start()
			wantGroups(t, recheck(t, u, &id, nil), "b")

			c.ClientSecret, c.BindPassword = "hunter2", "hunter2"
			_, err := signIn(t, open(t, c))
			wantError(t, err, upstream.ErrSetup)

			server.Remove("alice")
			server.Add(alice)
			recheck(t, u, &id, tc.removed)
			if mustSignIn(t, u).Subject == id.Subject {
				t.Error("a new user with an old name has the old subject")
			}
		})
	}
}

func unlimited(string) error { return nil }
