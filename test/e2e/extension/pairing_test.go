package extension

import (
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func TestPairing(t *testing.T) {
	w := newWorld(t)
	s := w.newSite(t, map[string]string{"/": codeForm})

	t.Run("a content script finds nothing in storage", func(t *testing.T) {
		p := w.newTab(t, s.url+"/blank")
		stored := inContent[string](p, `Promise.all([chrome.storage.local.get(), indexedDB.databases()]).then(JSON.stringify)`)
		if stored != "[{},[]]" {
			t.Errorf("a content script can read %s", stored)
		}
	})

	t.Run("the phone revokes the extension", func(t *testing.T) {
		paired, err := w.phone.Extensions(t.Context())
		idptest.Check(t, err)
		idptest.Check(t, w.phone.Unpair(t.Context(), paired[0].ID))
		w.newTab(t, s.url).press("Close")
		w.wantNoRequest(t)
		w.options(t).See("Sidekey address")
	})

	t.Run("a bad address is explained", func(t *testing.T) {
		p := w.options(t)
		p.pairWith("http://plain.test")
		p.See("Give an https address")
		p.pairWith(s.url)
		p.See("Sidekey did not answer")
	})

	t.Run("unpairing takes the extension off the phone's list", func(t *testing.T) {
		w.pair(t).press("Unpair")
		idptest.Eventually(t, "the list is empty", func() bool {
			paired, err := w.phone.Extensions(t.Context())
			return err == nil && len(paired) == 0
		})
	})
}
