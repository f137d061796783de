package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

const numberOnPage = `role="status"[^>]*>\s*(\d\d)\s*<`

// pushed returns the request that reaches the phone.
func (n *newcomer) pushed() (r phone.Request) {
	n.Helper()
	idptest.Check(n, n.phone.Watch(n.Context(), func(pending []phone.Request) bool {
		if len(pending) > 0 {
			r = pending[0]
		}
		return len(pending) == 0
	}))
	return r
}

// stepUp answers Sidekey's step-up page on the phone.
func (n *newcomer) stepUp(path string) {
	n.Helper()
	n.open(path)
	idptest.Check(n, n.phone.Approve(n.Context(), n.pushed(), phone.Answer{PIN: demoPIN, Number: n.see(numberOnPage)}))
	n.pressContinue()
}

// run is "sidekey phone ..." as the newcomer's phone.
func (n *newcomer) run(args ...string) error {
	n.Helper()
	state := filepath.Join(n.TempDir(), "phone.json")
	idptest.Check(n, os.WriteFile(state, must(json.Marshal(n.phone)), 0o600))
	cmd := rootCommand()
	cmd.SetOut(n.Output())
	cmd.SetArgs(append([]string{"phone", "--state", state}, args...))
	return cmd.ExecuteContext(n.Context())
}

func TestDemoStepsUpByPush(t *testing.T) {
	n := startDemo(t)
	n.open("/step-up")
	n.open(n.see(`href="(.*?)">Sign in<`))
	must(n.phone.Scan(n.Context(), n.see(`data-payload="(.*?)"`), phone.Answer{}))
	n.pressContinue()
	n.open(n.see(`href="(.*?)">Step up<`))

	if err := n.run("approve", "--pin", demoPIN); err == nil || !strings.Contains(err.Error(), "the right --number") {
		t.Fatalf("with no number, got %v", err)
	}
	idptest.Check(t, n.run("approve", "--pin", demoPIN, "--number", n.see(numberOnPage)))
	n.pressContinue()
	n.see(`id="trust-level">2<`)
	n.see(`<code>amr</code></dt><dd><code>[a-z ]*otp`)
	if n.url != n.site+"/step-up" {
		t.Errorf("the step-up ended on %s", n.url)
	}
}

func TestDemoConfirmsAPayment(t *testing.T) {
	n := startDemo(t)
	n.land(n.browser.PostForm(n.site+"/payment", nil))
	n.see(`Sign in first`)
	n.signIn("/trust/1", phone.Answer{})

	n.land(n.browser.PostForm(n.site+"/payment", nil))
	n.redrawAfter(func() { idptest.Check(t, n.phone.Deny(n.Context(), n.pushed(), false)) })
	n.see(`access_denied`)

	n.land(n.browser.PostForm(n.site+"/payment", nil))
	n.land(n.browser.PostForm(n.site+"/payment", nil))
	if pending := must(n.phone.Pending(n.Context())); len(pending) != 1 || pending[0].Prompt.Message != n.see(`it says “(.*?)”`) {
		t.Fatalf("after a double click, the phone has %+v", pending)
	}
	n.redrawAfter(func() { idptest.Check(t, n.phone.Approve(n.Context(), n.pushed(), phone.Answer{PIN: demoPIN})) })
	n.see(`Payment confirmed`)
	n.see(`id="trust-level">2<`)
}

func TestDemoAsksForATaxNumberAndKeepsItOffTheComputer(t *testing.T) {
	n := startDemo(t)
	n.signIn("/trust/1", phone.Answer{})
	n.land(n.browser.PostForm(n.site+"/tax", nil))
	n.redrawAfter(func() { idptest.Check(t, n.run("approve", "--field", "tax_id=DE123456<b>")) })
	n.see(`id="tax-number"><bdi>••••&lt;b&gt;<`)
	if strings.Contains(n.page, "DE123456") {
		t.Errorf("the page shows the number:\n%s", n.page)
	}

	n.land(n.browser.PostForm(n.site+"/sign-out", nil))
	n.signIn("/trust/1", phone.Answer{})
	n.open("/tax")
	n.see(`Your invoice needs a tax number`)
}
