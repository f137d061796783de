package load

import (
	"net"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

func startPeer(b *testing.B) *process {
	b.Helper()
	defer explainSkip(b, `To compare Sidekey with oidc-provider, install Node.js 20 or later from https://nodejs.org, and run "npm install".`)
	_, noNode := exec.LookPath("node")
	_, noPeer := os.Stat("../../../node_modules/oidc-provider")
	idptest.Need(b, noNode == nil && noPeer == nil, "Node.js and oidc-provider")
	address := idptest.FreeAddress(b)
	_, port, err := net.SplitHostPort(address)
	check(b, err)
	return start(b, nil, "http://"+address, "node", "peer.mjs", port)
}

// BenchmarkPeer has Sidekey and oidc-provider take turns under the same load.
func BenchmarkPeer(b *testing.B) {
	peer := rival{process: startPeer(b), name: "oidc-provider, in memory", scope: "openid email offline_access", warmUp: time.Second}
	loads := slices.Insert(slices.Clone(workloads), 1, workload{"code flow, ES256 (peer: RS256)", "es", (*website).codeFlow})
	compare(b, "Sidekey, durable SQLite", startSidekey(b, clients), peer, loads)
}
