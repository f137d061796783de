package main

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"testing"
	"time"

	"github.com/chromedp/cdproto/webauthn"
	"github.com/chromedp/chromedp"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/cdptest"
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
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE printer.localhost"))...)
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

// A window is a tab of Chromium, with what a newcomer does in it.
type window struct{ *cdptest.Tab }

func newWindow(t *testing.T) window {
	t.Helper()
	return window{&cdptest.Tab{T: t, Context: openChromium(t), Text: "document.body.innerText"}}
}

func (w window) open(address string) {
	w.T.Helper()
	idptest.Check(w.T, chromedp.Do(w.Context, chromedp.Navigate(address)))
}

func (w window) press(label string) {
	w.T.Helper()
	const find = `[...document.querySelectorAll("a, button")].find((c) => c.checkVisibility() && c.innerText.trim() === label)`
	cdptest.Await[bool](w, "control "+label, `(label) => document.readyState === "complete" && Boolean(`+find+`)`, label)
	w.Do(`(label) => `+find+`.click()`, label)
}

func (w window) scanWith(p *phone.Phone) {
	w.T.Helper()
	payload := cdptest.Await[string](w, "QR code", `() => document.querySelector("[data-payload]")?.dataset.payload`)
	must(p.Scan(w.T.Context(), payload, phone.Answer{}))
}

// addPasskey gives the phone's user a passkey in a virtual authenticator.
func (w window) addPasskey(p *phone.Phone, issuer string) {
	w.T.Helper()
	cdptest.Call(w, webauthn.Enable, webauthn.EnableParams{})
	cdptest.Call(w, webauthn.AddVirtualAuthenticator, webauthn.AddVirtualAuthenticatorParams{Options: &webauthn.VirtualAuthenticatorOptions{
		Protocol: "ctap2", Transport: "internal", HasResidentKey: true, HasUserVerification: true,
		IsUserVerified: true, AutomaticPresenceSimulation: true,
	}})
	w.open(issuer + "/phone/")
	idptest.Check(w.T, p.AddPasskey(w.T.Context(), phone.Consent{PIN: demoPIN}, "", func(options []byte) ([]byte, error) {
		made, err := cdptest.Try(w, cdptest.Script[string](`async (options) => JSON.stringify(
			await navigator.credentials.create({ publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options) }))`,
			json.RawMessage(options)))
		return []byte(made), err
	}))
}

func TestDemoSignsInWithAPasskey(t *testing.T) {
	w := newWindow(t)
	n := startDemo(t)
	n.open("/")
	w.addPasskey(n.phone, n.see(`href="(.*?)/phone/"`))
	w.open(n.site)
	w.press("Sign in")
	w.scanWith(n.phone)
	w.See("Signed in as demo")
	w.press("Passkey")
	w.See("which is not enough here")
	w.press("Sign in with a passkey")
	w.press("Use a passkey")
	w.See("the website checked that acr is phr")
	w.See("own_computer\nfalse")
	n.endFromPhone()
	w.See("This sign-in has ended")
}

func TestDemoPrinterFollowsThePhoneWithoutAReload(t *testing.T) {
	w := newWindow(t)
	n := startDemo(t)
	w.open(n.site)
	w.press("Gate")
	w.press("Open the printer")
	w.scanWith(n.phone)
	w.See("Status: ready to print")
	w.See("Remote-User\ndemo")
	n.endFromPhone()
	w.See("Status: refused (401)")

	w.press("Sign in again")
	w.scanWith(n.phone)
	w.See("Status: ready to print")
	w.press("Sign out")
	w.See("signed out")
	w.open(n.site + "/gate")
	w.press("Open the printer")
	w.See("Sign in to Office printer")
}
