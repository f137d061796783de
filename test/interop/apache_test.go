//go:build unix

package interop

import (
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const (
	apacheProgram = "/usr/sbin/apache2"
	apacheModules = "/usr/lib/apache2/modules"
)

// startApache serves the pages /home, /admin and /bye, each holding its own name.
func startApache(t *testing.T, address, issuer string) {
	t.Helper()
	dir := t.TempDir()
	// Started by root, Apache reads its pages as another user.
	check(t, os.Chmod(filepath.Dir(dir), 0o755))
	check(t, os.Mkdir(dir+"/site", 0o755))
	for _, page := range []string{"home", "admin", "bye"} {
		check(t, os.WriteFile(dir+"/site/"+page, []byte(page), 0o644))
	}
	config, err := filepath.Abs("testdata/apache.conf")
	check(t, err)
	apache := exec.Command(apacheProgram, "-f", config, "-DFOREGROUND")
	apache.Env = []string{"DIR=" + dir, "ADDRESS=" + address, "MODULES=" + apacheModules, "ISSUER=" + issuer, "SECRET=" + idptest.ClientSecret}
	apache.Stderr = t.Output()
	// As it stops, Apache signals its whole process group.
	apache.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	check(t, apache.Start())
	t.Cleanup(func() {
		_ = apache.Process.Signal(syscall.SIGTERM)
		_ = apache.Wait()
		if log, _ := os.ReadFile(dir + "/log"); t.Failed() {
			t.Logf("Apache's log:\n%s", log)
		}
	})
	idptest.Eventually(t, "Apache listens", func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

func TestApache(t *testing.T) {
	t.Parallel()
	_, noApache := os.Stat(apacheProgram)
	_, noModule := os.Stat(apacheModules + "/mod_auth_openidc.so")
	idptest.Need(t, noApache == nil && noModule == nil, "Debian's apache2 and libapache2-mod-auth-openidc")

	address := idptest.FreeAddress(t)
	site := "http://" + address
	s := idptest.Start(t, func(c *idp.Config) {
		wiki := &c.Clients[0]
		wiki.RedirectURIs, wiki.PostLogoutRedirectURIs = []string{site + "/oidc"}, []string{site + "/bye"}
		wiki.BackchannelLogoutURI = site + "/oidc?logout=backchannel"
	})
	startApache(t, address, s.Issuer)
	alice, browser := s.NewPhone(t, "alice"), idptest.NewBrowser(t)
	browser.Client.CheckRedirect = nil
	browser.Header.Set("Accept", "text/html")
	shows := func(page *idptest.Page, want string) {
		t.Helper()
		if page.Body != want {
			t.Fatalf("%s shows %d %s, want %q", page.URL, page.Status, page.Body, want)
		}
	}
	signIn := func(path, pin string, answer phone.Answer) {
		t.Helper()
		page := browser.Get(site + "/" + path)
		if page.Location != "" { // Apache steps up by a page that refreshes at once.
			page = browser.Get(page.Location)
		}
		r, err := alice.Scan(t.Context(), page.Payload(), answer)
		if err != nil || r.Prompt.PIN != pin {
			t.Fatalf("the PIN is %q, want %q (%v)", r.Prompt.PIN, pin, err)
		}
		shows(browser.Get(page.URL), path)
	}
	signedOut := func() bool { return strings.HasPrefix(browser.Get(site+"/home").URL, s.Issuer+"/signin/") }

	signIn("home", "none", phone.Answer{OwnComputer: true})
	signIn("admin", "required", phone.Answer{PIN: idptest.PIN})

	before := browser.Get(site + "/oidc?info=json").JSON().Text("access_token")
	shows(browser.Get(site+"/oidc?"+url.Values{"refresh": {site + "/admin"}, "access_token": {before}}.Encode()), "admin")
	if after := browser.Get(site + "/oidc?info=json").JSON().Text("access_token"); after == before || after == "" {
		t.Errorf("Apache did not refresh its token")
	}

	shows(browser.Get(site+"/oidc?logout="+url.QueryEscape(site+"/bye")), "bye")
	if !signedOut() {
		t.Fatal("the browser is still signed in after the logout")
	}

	signIn("home", "none", phone.Answer{})
	shows(browser.Get(site+"/home"), "home")
	list, err := alice.SignIns(t.Context())
	check(t, err)
	check(t, alice.EndSignIn(t.Context(), list[0].ID))
	idptest.Eventually(t, "Apache hears that the phone ended the sign-in", signedOut)
}
