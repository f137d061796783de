// Package cdptest starts Chromium and drives its tabs, for tests. It is not an API.
package cdptest

import (
	"context"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// unusedFeatures would start processes for each window's own toolbar, which no test looks at.
const unusedFeatures = "Translate,BlinkGenPropertyTrees,SpareRendererForSitePerProcess," +
	"WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,PreloadTopChromeWebUI,InitialWebUI,WebUIReloadButton"

// Find returns the path of Chromium, or else of one of the others. Without any it ends the test.
func Find(t testing.TB, others ...string) string {
	t.Helper()
	var program string
	for _, name := range append([]string{os.Getenv("SIDEKEY_CHROMIUM"), "chromium", "chromium-browser"}, others...) {
		if path, err := exec.LookPath(name); err == nil {
			program = path
			break
		}
	}
	idptest.Need(t, program != "", "Chromium: install it, or name it in SIDEKEY_CHROMIUM")
	return program
}

// Start runs a headless Chromium that reaches only loopback, where plain.test is a name that
// it does not count as secure, and those under localhost are names that it does. Call stop even after an error.
func Start(program string, options ...chromedp.ExecAllocatorOption) (ctx context.Context, stop func(), err error) {
	allocator, end := chromedp.NewExecAllocator(context.Background(), slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(program),
		chromedp.DisableGPU,
		chromedp.Flag("disable-features", unusedFeatures),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP plain.test 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
	}, options)...)
	ctx, _ = chromedp.NewContext(allocator)
	return ctx, func() { _ = chromedp.Cancel(ctx); end() }, chromedp.Do(ctx)
}
