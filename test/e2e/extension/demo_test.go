package extension

import (
	"bufio"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/cdptest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/programtest"
)

// startDemo returns the enrol link, the website's address, and the exported extension.
func startDemo(t *testing.T) (link, website, extensionDir string) {
	t.Helper()
	program, extensionDir := programtest.Build(t, t.TempDir()), filepath.Join(t.TempDir(), "extension")
	if output, err := exec.CommandContext(t.Context(), program, "extension", "export", extensionDir).CombinedOutput(); err != nil {
		t.Fatalf("exporting the extension: %v\n%s", err, output)
	}
	demo := exec.CommandContext(t.Context(), program, "demo", "--port", "0")
	demo.Cancel = func() error { return demo.Process.Signal(os.Interrupt) }
	guide, err := demo.StdoutPipe()
	idptest.Check(t, err)
	idptest.Check(t, demo.Start())
	t.Cleanup(func() { _ = demo.Wait() })
	var links []string
	for lines := bufio.NewScanner(guide); len(links) < 2 && lines.Scan(); {
		if line := strings.TrimSpace(lines.Text()); strings.HasPrefix(line, "http://") {
			links = append(links, line)
		}
	}
	if len(links) != 2 {
		t.Fatalf("the guide's links are %q", links)
	}
	return links[0], links[1], extensionDir
}

func TestOneApprovalSignsInToTheDemosOtherSite(t *testing.T) {
	cdptest.Find(t)
	link, website, extensionDir := startDemo(t)
	soft, err := phone.Enroll(t.Context(), link, phone.Options{PIN: idptest.PIN})
	idptest.Check(t, err)
	issuer, _, _ := strings.Cut(link, "/phone/")
	w := &world{browser: newBrowser(t, extensionDir), issuer: issuer, phone: soft}
	w.pair(t).See("Paired as demo")

	p := w.newTab(t, website+"/other-site")
	p.save("demo-setup")
	w.addEntry(t, cdptest.Await[string](p, "setup code", `() => document.querySelector("#setup-qr").dataset.otpauth`))
	p.press("Sign in")
	first := phone.Answer{Number: p.number(), PIN: idptest.PIN, Entry: "Other site"}
	p.save("panel")
	idptest.Check(t, soft.Approve(t.Context(), w.request(p), first))
	p.See("Signed in as demo")

	p.press("Sign in again")
	idptest.Check(t, soft.Approve(t.Context(), w.request(p), phone.Answer{Number: p.number()}))
	p.See("Signed in as demo")
}
