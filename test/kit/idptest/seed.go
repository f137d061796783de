package idptest

import (
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
)

// firstStart holds the files of a first start. Its RSA key takes seconds to make under the
// race detector, so the servers of one test binary share them.
var firstStart = sync.OnceValues(func() (map[string][]byte, error) {
	dir, err := os.MkdirTemp("", "sidekey-seed")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	provider, err := idp.New(idp.Config{Issuer: "http://localhost", DataDir: dir})
	if err == nil {
		err = provider.Close()
	}
	files := map[string][]byte{}
	for _, name := range []string{"sidekey.db", "master.key"} {
		if err == nil {
			files[name], err = os.ReadFile(filepath.Join(dir, name))
		}
	}
	return files, err
})

func seed(t testing.TB, dir string) {
	t.Helper()
	files, err := firstStart()
	Check(t, err)
	for name, data := range files {
		Check(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	}
}

// OwnKeys is a change that gives a server keys which no other has.
func OwnKeys(t testing.TB) func(*idp.Config) {
	return func(c *idp.Config) { c.DataDir = t.TempDir() }
}
