package upstreamtest

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/oauth2/clientcredentials"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// keycloakBuild prepares a distribution once. The SSSD provider is left out because it
// looks for the system's D-Bus.
const keycloakBuild = "bin/kc.sh build --db=dev-mem --spi-storage--sssd--enabled=false"

// Keycloak is the real server, with its database in memory. It is slow to start,
// so a test starts one, and gives each subtest a Realm.
type Keycloak struct {
	URL   string
	admin *http.Client
}

// StartKeycloak starts the distribution whose absolute path is in SIDEKEY_KEYCLOAK, with the Java of JAVA_HOME.
func StartKeycloak(t testing.TB) *Keycloak {
	t.Helper()
	home := os.Getenv("SIDEKEY_KEYCLOAK")
	program := filepath.Join(home, "bin", "kc.sh")
	_, err := os.Stat(program)
	idptest.Need(t, filepath.IsAbs(home) && err == nil,
		`Java 25, and Keycloak 26 unpacked at $SIDEKEY_KEYCLOAK and prepared with "`+keycloakBuild+`"`)
	address, dir, secret := idptest.FreeAddress(t), t.TempDir(), rand.Text()
	host, port, err := net.SplitHostPort(address)
	idptest.Check(t, err)
	// Another home directory keeps temporary files and transaction logs out of the distribution.
	for _, name := range []string{"lib", "conf", "providers", "themes"} {
		idptest.Check(t, os.Symlink(filepath.Join(home, name), filepath.Join(dir, name)))
	}
	// A local cache forms no cluster, and without health checks or metrics no management port opens.
	cmd := exec.Command(program, "start", "--optimized", "--cache=local",
		"--http-enabled=true", "--http-host="+host, "--http-port="+port, "--hostname=http://"+address,
		"--server-async-bootstrap=false", "--shutdown-delay=0s", "--log-level=error",
		"--bootstrap-admin-client-id=admin", "--bootstrap-admin-client-secret="+secret,
		"-Dkc.home.dir="+dir, "-Djava.io.tmpdir="+dir)
	// Other variables could open ports, as DEBUG does. Java's options favour a short life on few cores.
	cmd.Env = []string{
		"PATH=" + os.Getenv("PATH"), "JAVA_HOME=" + os.Getenv("JAVA_HOME"),
		"JAVA_OPTS=-Xms256m -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1",
	}
	cmd.Dir, cmd.Stdout = dir, t.Output()
	launch(t, cmd, 5*time.Minute, address)
	admin := clientcredentials.Config{
		ClientID: "admin", ClientSecret: secret,
		TokenURL: "http://" + address + "/realms/master/protocol/openid-connect/token",
	}
	return &Keycloak{"http://" + address, admin.Client(context.WithoutCancel(t.Context()))}
}

// call uses the admin API below /admin/realms. It returns the reply's body and Location.
func (k *Keycloak) call(t testing.TB, method, path string, body any) (reply []byte, location string) {
	t.Helper()
	var text []byte
	var err error
	if body != nil {
		text, err = json.Marshal(body)
		idptest.Check(t, err)
	}
	r, err := http.NewRequest(method, k.URL+"/admin/realms"+path, bytes.NewReader(text))
	idptest.Check(t, err)
	r.Header.Set("Content-Type", "application/json")
	resp, err := k.admin.Do(r)
	idptest.Check(t, err)
	defer resp.Body.Close()
	reply, err = io.ReadAll(resp.Body)
	idptest.Check(t, err)
	if resp.StatusCode >= http.StatusMultipleChoices {
		t.Fatalf("Keycloak answered %s to %s %s: %s", resp.Status, method, path, reply)
	}
	return reply, resp.Header.Get("Location")
}
