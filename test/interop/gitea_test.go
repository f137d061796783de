//go:build linux

package interop

import (
	"errors"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// giteaOptions stands for a finished installation, which calls nothing outside and serves only HTTP.
const giteaOptions = `
[database]
DB_TYPE = sqlite3
[security]
INSTALL_LOCK = true
[server]
OFFLINE_MODE = true
DISABLE_SSH = true
START_SSH_SERVER = false
[cron]
ENABLED = false
[cron.update_checker]
ENABLED = false
[cron.update_mirrors]
ENABLED = false
[mirror]
ENABLED = false
[picture]
DISABLE_GRAVATAR = true
ENABLE_FEDERATED_AVATAR = false
[oauth2]
ENABLED = false
`

// startGitea returns the address of a new Gitea, which the recipe has set up for a site.
func startGitea(t *testing.T, program string, r recipe, s site) string {
	t.Helper()
	dir, address := t.TempDir(), idptest.FreeAddress(t)
	config := write(t, dir, "app.ini", giteaOptions+fill(t, r.blocks(t, "ini")[0],
		"app.example.com", s.host, "HTTP_ADDR = 127.0.0.1", "HTTP_ADDR = 127.0.0.1", "3000", portOf(address)))
	gitea := command(dir, program, "web", "--work-path", dir, "--config", config)
	if os.Geteuid() == 0 { // Gitea does not run as root.
		const nobody = 65534
		check(t, errors.Join(os.Chmod(filepath.Dir(dir), 0o755), os.Chown(dir, nobody, nobody), os.Chown(config, nobody, nobody)))
		gitea.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
	serve(t, gitea, address)
	return address
}

var signedInAs = regexp.MustCompile(`Signed in as <strong>([^<]*)</strong>`)

// wantGiteaUser checks the name in a page's menu. Empty means that Gitea knows of no user.
func wantGiteaUser(t *testing.T, page *idptest.Page, want string) {
	t.Helper()
	var got string
	if match := signedInAs.FindStringSubmatch(page.Body); match != nil {
		got = match[1]
	}
	if got != want || page.Status != http.StatusOK || !strings.Contains(page.Body, "Powered by Gitea") {
		t.Fatalf("%s shows %d for the user %q, want Gitea's page for %q:\n%.300s", page.URL, page.Status, got, want, page.Body)
	}
}

// makeGiteaToken submits a page's form for a new access token, and returns that token.
func makeGiteaToken(b *idptest.Browser, page *idptest.Page) string {
	form := url.Values{"_csrf": {page.Fields().Get("_csrf")}, "name": {"laptop"}, "scope-user": {"read:user"}}
	return b.Post(page.URL, form).Find(`flash-info[^>]*>\s*(?:<p>)?\s*([0-9a-f]{40})`)
}

func TestGiteaBehindTheGate(t *testing.T) {
	t.Parallel()
	r := recipe{"recipes.md", "Gitea"}
	program, startCaddy := findProgram(t, "gitea", "gitea 1.25, as from conda-forge"), caddyWith(t, r)
	findProgram(t, "git", "git, for Gitea")
	gitea := newSite(t, "gitea.localhost")
	config := r.config(t, "app.example.com", gitea.host)
	s := idptest.Start(t, func(c *idp.Config) { c.TrustedProxies, c.Clients = config.TrustedProxies, config.Clients })
	startCaddy(t, gitea, strings.TrimPrefix(s.Issuer, "http://"), startGitea(t, program, r, gitea))
	// The users take turns at one browser.
	b, home, tokens := newBrowser(t, gitea), gitea.url("/"), gitea.url("/user/settings/applications")

	alice := s.NewPhone(t, "alice")
	wantGiteaUser(t, signIn(t, b, alice, home), "alice")
	for range 3 {
		s.Clock.Advance(20 * time.Minute)
		wantGiteaUser(t, b.Get(home), "alice")
	}
	token := makeGiteaToken(b, b.Get(tokens))
	if page := b.Get(gitea.url("/user/settings/account")); !strings.Contains(page.Body, "alice@example.com") {
		t.Error("Gitea did not get Alice's e-mail address")
	}
	pressEnd(t, alice)
	wantScan(t, b.Get(home))

	// Gitea can make no account of this name, and must not fall back on Alice's session.
	odd := s.NewPhone(t, "odd name")
	wantGiteaUser(t, signIn(t, b, odd, tokens), "")
	pressEnd(t, odd)

	_, err := s.Admin(t).AddUser(t.Context(), store.User{Name: "bob", DisplayName: "Bob Åberg"}) // He has no e-mail address.
	check(t, err)
	bob := s.NewPhone(t, "bob")
	page := signIn(t, b, bob, tokens)
	wantGiteaUser(t, page, "bob")
	if name := b.Get(gitea.url("/user/settings")).Find(`name="full_name" value="([^"]*)"`); name != "Bob Åberg" {
		t.Errorf("Gitea has the full name %q", name)
	}
	if makeGiteaToken(b, page) == token { // The form on his first page must work despite the cookies that Alice left.
		t.Error("Gitea shows Bob the token that Alice made")
	}

	// The script behind Sign Out posts to the link's address, and has Gitea redirect to what the reply names.
	next := b.Post(gitea.url(page.Find(`data-url="(/user/logout)"`)), nil).JSON().Text("redirect")
	if page := b.Post(gitea.url("/-/fetch-redirect"), url.Values{"redirect": {next}}); !strings.HasPrefix(page.URL, s.Issuer) {
		t.Errorf("Sign Out leads to %s", page.URL)
	}
	if !onlySignIn(t, bob).Ended {
		t.Error("Sign Out left the sign-in open")
	}
	wantScan(t, b.Get(home))

	script := newBrowser(t, gitea)
	script.Header = http.Header{"Accept": {"*/*"}, "Authorization": {"token " + token}}
	for _, uri := range []string{"/api/v1/user", "/alice/notes.git/info/refs?service=git-upload-pack"} {
		page := script.Get(gitea.url(uri))
		if page.Status != http.StatusUnauthorized || !strings.Contains(page.Body, "not signed in") {
			t.Errorf("%s with one of Gitea's tokens gets %d %.300s, want the gate's 401", uri, page.Status, page.Body)
		}
	}
}
