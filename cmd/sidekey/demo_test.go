package main

import (
	"bufio"
	"context"
	"encoding/base64"
	"html"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/qr"
	"github.com/sidekey-idp/sidekey/idp/phone"
)

const demoPIN = "4821"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A newcomer has done what the demo's guide says first: they have an enrolled phone.
type newcomer struct {
	*testing.T
	site    string
	phone   *phone.Phone
	browser *http.Client
	// url and page are what the browser shows.
	url, page string
}

func startDemo(t *testing.T) *newcomer {
	t.Helper()
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	guide, out := io.Pipe()
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() {
		log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
		err := runDemo(ctx, out, log, must(net.Listen("tcp", "127.0.0.1:0")), must(net.Listen("tcp", "127.0.0.1:0")))
		_ = out.Close()
		done <- err
	}()
	t.Cleanup(func() {
		stop()
		if err := <-done; err != nil {
			t.Error(err)
		}
		if left := must(os.ReadDir(temp)); len(left) > 0 {
			t.Errorf("the demo left %v behind", left)
		}
	})
	var links []string
	for lines := bufio.NewScanner(guide); lines.Scan() && !strings.HasPrefix(lines.Text(), "Ctrl-C"); {
		if line := strings.TrimSpace(lines.Text()); strings.HasPrefix(line, "http://") {
			links = append(links, line)
		}
	}
	if len(links) != 2 {
		t.Fatalf("the guide's links are %q", links)
	}
	// Go, unlike a browser, may ask DNS about printer.localhost.
	loopback := &http.Transport{DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, strings.TrimPrefix(address, "printer."))
	}}
	t.Cleanup(loopback.CloseIdleConnections)
	return &newcomer{
		T: t, site: links[1],
		phone:   must(phone.Enroll(ctx, links[0], phone.Options{PIN: demoPIN})),
		browser: &http.Client{Transport: loopback, Jar: must(cookiejar.New(nil)), Timeout: time.Minute},
	}
}

func (n *newcomer) land(resp *http.Response, err error) {
	n.Helper()
	if err != nil {
		n.Fatal(err)
	}
	defer resp.Body.Close()
	n.url, n.page = resp.Request.URL.String(), string(must(io.ReadAll(resp.Body)))
}

func (n *newcomer) open(path string) { n.Helper(); n.land(n.browser.Get(n.site + path)) }

func (n *newcomer) see(pattern string) string {
	n.Helper()
	found := regexp.MustCompile(pattern).FindStringSubmatch(n.page)
	if found == nil {
		n.Fatalf("%s has no %s:\n%s", n.url, pattern, n.page)
	}
	return html.UnescapeString(found[len(found)-1])
}

// signIn goes through Sidekey's page as a browser with no JavaScript does.
func (n *newcomer) signIn(path string, answer phone.Answer) {
	n.Helper()
	n.open(path + "/sign-in")
	must(n.phone.Scan(n.Context(), n.see(`data-payload="(.*?)"`), answer))
	n.pressContinue()
}

func (n *newcomer) pressContinue() {
	n.Helper()
	action := must(must(url.Parse(n.url)).Parse(n.see(`id="continue" method="post" action="(.*?)"`)))
	n.land(n.browser.PostForm(action.String(), nil))
}

// redrawAfter does what live.js does: it fetches the page again once the stream says that it is stale.
func (n *newcomer) redrawAfter(action func()) {
	n.Helper()
	shown := "data: " + n.see(`data-version="(\d+)"`)
	stream := must(n.browser.Get(n.site + "/events"))
	defer stream.Body.Close()
	action()
	for events := bufio.NewScanner(stream.Body); events.Scan(); {
		if event := events.Text(); event != "" && event != shown {
			n.land(n.browser.Get(n.url))
			return
		}
	}
	n.Fatal("the open page was never told")
}

func (n *newcomer) endFromPhone() {
	n.Helper()
	if err := n.phone.EndSignIn(n.Context(), must(n.phone.SignIns(n.Context()))[0].ID); err != nil {
		n.Fatal(err)
	}
}

func TestDemoSignsInStepsUpAndSignsOut(t *testing.T) {
	n := startDemo(t)
	n.open("/")
	n.see(`href="/trust/1/sign-in">Sign in`)
	n.signIn("/trust/1", phone.Answer{OwnComputer: true})
	n.see(`Signed in as <bdi>demo<`)
	n.see(`id="trust-level">1<`)
	n.see(`demo@example.com`)
	n.see(`<code>own_computer</code></dt><dd><code>true</code></dd><dd class="muted">\w`)

	n.open("/trust/2")
	n.see(`Step up`)
	n.stepUp("/trust/2/sign-in")
	n.see(`id="trust-level">2<`)
	n.see(`<code>urn:sidekey:trust:2</code>`)

	n.open("/trust/3")
	n.see(`its PIN and a passkey`)
	n.open("/trust/3/sign-in")
	n.see(`unmet_authentication_requirements`)

	n.land(n.browser.PostForm(n.site+"/sign-out", nil))
	n.see(`You’re signed out`)
	n.open("/trust/1")
	n.see(`This page needs your phone`)
	n.open("/trust/1/sign-in")
	n.see(`data-payload`)
}

func TestDemoShowsASignInEndedFromThePhone(t *testing.T) {
	n := startDemo(t)
	n.signIn("/trust/1", phone.Answer{})
	n.redrawAfter(n.endFromPhone)
	n.see(`This sign-in has ended`)
}

func TestDemoEndsAStepUpWithTheSignInBeforeIt(t *testing.T) {
	n := startDemo(t)
	n.signIn("/trust/1", phone.Answer{})
	first := must(n.phone.SignIns(n.Context()))[0].ID
	n.stepUp("/trust/2/sign-in")
	n.redrawAfter(func() { must(first, n.phone.EndSignIn(n.Context(), first)) })
	n.see(`This sign-in has ended`)
}

func TestDemoKiosk(t *testing.T) {
	n := startDemo(t)
	n.open("/kiosk")
	typed := must(n.phone.Claim(n.Context(), n.see(`id="kiosk-code".*?>(.*?)<`)))
	n.redrawAfter(func() { must(typed, n.phone.Deny(n.Context(), typed, false)) })
	n.see(`access_denied`)

	n.land(n.browser.PostForm(n.site+"/kiosk", nil))
	image := must(base64.StdEncoding.DecodeString(n.see(`src="data:image/png;base64,(.*?)"`)))
	n.redrawAfter(func() { must(n.phone.Scan(n.Context(), must(qr.Read(image, imageLimits)), phone.Answer{})) })
	n.see(`Signed in as <bdi>demo<`)
	n.redrawAfter(n.endFromPhone)
	n.see(`This sign-in has ended`)
}

func TestDemoChecksTheACRItself(t *testing.T) {
	n := startDemo(t)
	n.open("/phr")
	n.open(n.see(`href="(.*?)">Sign in with a passkey<`))
	n.see(`This website needs a passkey`)

	// The user takes acr_values out of the address, and so gets a code to scan.
	stopping := *n.browser
	stopping.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	sent := must(stopping.Get(n.site + "/phr/sign-in"))
	defer sent.Body.Close()
	n.land(n.browser.Get(strings.Replace(sent.Header.Get("Location"), "acr_values=phr&", "", 1)))
	must(n.phone.Scan(n.Context(), n.see(`data-payload="(.*?)"`), phone.Answer{}))
	n.pressContinue()
	n.see(`This page needs a passkey`)
	n.see(`is <code>urn:sidekey:trust:1</code>, which is not enough`)
}

func TestDemoRefusesWhatItDidNotAskFor(t *testing.T) {
	n := startDemo(t)
	n.open("/callback?state=x&code=y")
	n.see(`This sign-in is over`)
	n.open("/trust/9")
	n.see(`There is no such page`)

	n.open("/trust/1/sign-in")
	r := must(n.phone.Claim(n.Context(), n.see(`data-payload="(.*?)"`)))
	must(r, n.phone.Deny(n.Context(), r, false))
	n.pressContinue()
	n.see(`You were not signed in`)

	n.signIn("/trust/1", phone.Answer{})
	if resp := must(http.PostForm(n.site+"/backchannel-logout", url.Values{"logout_token": {"a.b.c"}})); resp.StatusCode != http.StatusBadRequest {
		t.Errorf("a made-up logout token got %s", resp.Status)
	}
	n.open("/trust/1")
	n.see(`Signed in as`)
	if policy := must(http.Get(n.site)).Header.Get("Content-Security-Policy"); !strings.HasPrefix(policy, "default-src 'none'") {
		t.Errorf("the policy is %q", policy)
	}
}
