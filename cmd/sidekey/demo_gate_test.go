package main

import (
	"net/http"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
)

// openPrinter follows the gate page's link and signs in. It returns the printer's address, with its last slash.
func (n *newcomer) openPrinter() string {
	n.Helper()
	n.open("/gate")
	printer := n.see(`href="(.*?)">Open the printer<`)
	n.land(n.browser.Get(printer))
	n.see(`Office printer`)
	must(n.phone.Scan(n.Context(), n.see(`data-payload="(.*?)"`), phone.Answer{}))
	n.pressContinue()
	if n.url != printer {
		n.Fatalf("the sign-in ended on %s:\n%s", n.url, n.page)
	}
	return printer
}

// expect opens an address with those headers, and checks the status of the reply.
func (n *newcomer) expect(status int, address string, header http.Header) {
	n.Helper()
	req := must(http.NewRequestWithContext(n.Context(), http.MethodGet, address, nil))
	req.Header = header.Clone()
	resp, err := n.browser.Do(req)
	n.land(resp, err)
	if resp.StatusCode != status {
		n.Fatalf("%s answered %s, not %d:\n%s", address, resp.Status, status, n.page)
	}
}

func TestDemoPrinterIsRefusedOnceThePhoneEndsTheSignIn(t *testing.T) {
	n, script := startDemo(t), http.Header{"Accept": {"application/json"}}
	printer := n.openPrinter()
	n.see(`Signed in as <bdi>demo<`)
	n.see(`Remote-Email</code></dt><dd><code>demo@example.com<`)
	n.see(`Remote-Trust-Level</code></dt><dd><code>1<`)
	n.expect(http.StatusOK, printer+"status", script)
	n.see(`ready to print`)

	n.endFromPhone()
	n.expect(http.StatusUnauthorized, printer+"status", script)
	n.land(n.browser.Get(printer))
	n.see(`data-payload`)
}

func TestDemoPrinterSignsOutOnlyByItsOwnLink(t *testing.T) {
	n, script := startDemo(t), http.Header{"Sec-Fetch-Mode": {"cors"}}
	printer := n.openPrinter()
	signOut := printer + n.see(`href="/(.*?)">Sign out<`)
	n.expect(http.StatusForbidden, signOut, http.Header{"Sec-Fetch-Site": {"cross-site"}})
	n.expect(http.StatusOK, printer+"status", script)
	n.expect(http.StatusOK, signOut, http.Header{"Sec-Fetch-Site": {"same-origin"}})
	n.expect(http.StatusUnauthorized, printer+"status", script)
}

func TestDemoProxyDropsTheBrowsersOwnIdentityHeaders(t *testing.T) {
	n := startDemo(t)
	printer := n.openPrinter()
	claimed := http.Header{"Remote-User": {"mallory"}, "Remote-Role": {"mallory"}, "Remote_user": {"mallory"}}
	n.expect(http.StatusOK, printer, claimed)
	n.see(`Signed in as <bdi>demo<`)
	if strings.Contains(n.page, "mallory") {
		t.Errorf("the printer received the browser's headers:\n%s", n.page)
	}

	n.endFromPhone()
	claimed.Set("Accept", "application/json")
	n.expect(http.StatusUnauthorized, printer, claimed)
}
