package main

import (
	"context"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func openChromium(t *testing.T) context.Context {
	t.Helper()
	var program string
	for _, name := range []string{os.Getenv("SIDEKEY_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"} {
		if program == "" {
			program, _ = exec.LookPath(name)
		}
	}
	idptest.Need(t, program != "", "Chromium: install it, or name it in SIDEKEY_CHROMIUM")
	ctx, giveUp := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, stop := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(program),
		chromedp.DisableGPU,
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost"))...)
	ctx, _ = chromedp.NewContext(ctx)
	t.Cleanup(func() {
		_ = chromedp.Cancel(ctx)
		stop()
		giveUp()
	})
	idptest.Check(t, chromedp.Do(ctx))
	return ctx
}

func TestDemoKioskFollowsThePhoneWithoutAReload(t *testing.T) {
	tab := openChromium(t)
	n := startDemo(t)
	await := func(text string) {
		t.Helper()
		must(chromedp.Run(tab, chromedp.Poll[bool](`document.querySelector("h1").textContent === "`+text+`"`)))
	}
	idptest.Check(t, chromedp.Do(tab, chromedp.Navigate(n.site+"/kiosk"), chromedp.Evaluate[chromedp.Void]("void (window.kept = true)")))
	if !must(chromedp.Run(tab, chromedp.Evaluate[bool](`document.querySelector("#kiosk-image").naturalWidth > 0`))) {
		t.Error("the QR code did not load")
	}
	code := must(chromedp.Run(tab, chromedp.Evaluate[string](`document.querySelector("#kiosk-code").textContent`)))
	must(n.phone.Scan(t.Context(), code, phone.Answer{}))
	await("Signed in as demo")
	n.endFromPhone()
	await("This sign-in has ended")
	if !must(chromedp.Run(tab, chromedp.Evaluate[bool]("window.kept === true"))) {
		t.Error("the page was reloaded")
	}
}
