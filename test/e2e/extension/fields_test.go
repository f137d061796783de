package extension

import (
	"encoding/json"
	"fmt"
	"os"
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/cdptest"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestPagesOfTheSample(t *testing.T) {
	const file = "../../../../shared/totp/fields.json"
	_, err := os.Stat(file)
	idptest.Need(t, err == nil, file)
	testPages(t, file)
}

func TestPagesOfFurtherKinds(t *testing.T) { testPages(t, "testdata/fields.json") }

// testPages draws each case, and has the content scripts judge it and fill it in. The
// browser is not paired: late fields, and the way to the phone and back, have their own tests.
func testPages(t *testing.T, file string) {
	t.Helper()
	text, err := os.ReadFile(file)
	idptest.Check(t, err)
	var cases []map[string]any
	idptest.Check(t, json.Unmarshal(text, &cases))
	drawer, err := os.ReadFile("testdata/page.js")
	idptest.Check(t, err)
	w := &world{browser: newBrowser(t, source)}
	s := w.newSite(t, map[string]string{"/": fmt.Sprintf("<script>%s</script>", drawer)})
	p := w.newTab(t, s.url)

	right := 0
	for _, c := range cases {
		p.Do(`draw`, c)
		verdict := inContent[string](p, `(async (field) => {
			if (!field) return "ignore";
			pause = async () => {}; // These pages react at once.
			await fillAndSubmit(field, partsOf(field, "042517") ?? [], async () => false);
			return "fill";
		})(findCodeField())`)
		submitted := cdptest.Run(p, cdptest.Script[string](`() => submitted.join()`))
		if verdict == c["expect"] && (verdict == "ignore" || submitted == "042517") {
			right++
		} else {
			t.Logf("%s: want %s, got %s, and submitted %q", c["id"], c["expect"], verdict, submitted)
		}
	}
	t.Logf("%d of %d pages are right", right, len(cases))
	if right == 0 || right*100 < len(cases)*95 {
		t.Error("want at least 95%")
	}
}
