package e2e

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/chromedp/chromedp"

	"github.com/sidekey-idp/sidekey/test/kit/cdptest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// audit checks the screen that is open with axe-core, in the light and the dark scheme,
// and that it does not scroll sideways. It also saves the screenshots, if they are wanted.
func (b *browser) audit(name string) {
	b.T.Helper()
	if !cdptest.Run(b, cdptest.Script[bool](`() => "axe" in window`)) {
		cdptest.Run(b, chromedp.Evaluate[chromedp.Void](chromium.axe))
	}
	for _, scheme := range []string{"dark", "light"} {
		b.prefer(scheme)
		violations := cdptest.Run(b, cdptest.Script[[]string](`async (dark) => {
			// The schemes differ in colour alone.
			const only = dark ? { runOnly: ["color-contrast", "link-in-text-block"] } : {};
			const { violations } = await axe.run({ resultTypes: ["violations"], preload: false, ...only });
			return violations
				.filter((v) => v.impact === "serious" || v.impact === "critical")
				.flatMap((v) => v.nodes.map((node) => v.help + ": " + node.html));
		}`, scheme == "dark"))
		for _, violation := range violations {
			b.T.Errorf("%s, %s: %s", name, scheme, violation)
		}
		b.save(name, scheme)
	}
	if width := cdptest.Run(b, cdptest.Script[int](`() => document.documentElement.scrollWidth`)); width > b.device.width {
		b.T.Errorf("%s is %d pixels wide on a screen of %d", name, width, b.device.width)
	}
}

func (b *browser) save(name, scheme string) {
	b.T.Helper()
	dir := os.Getenv("SIDEKEY_SCREENSHOTS")
	if dir == "" {
		return
	}
	idptest.Check(b.T, os.MkdirAll(dir, 0o750))
	for _, d := range []device{android, desktop} {
		b.resize(d)
		file := filepath.Join(dir, fmt.Sprintf("%s.%s.%s.png", name, d.name, scheme))
		idptest.Check(b.T, os.WriteFile(file, cdptest.Run(b, chromedp.FullScreenshot(100)), 0o600))
	}
	b.resize(b.device)
}
