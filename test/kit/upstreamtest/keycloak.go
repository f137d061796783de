package upstreamtest

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"golang.org/x/oauth2/clientcredentials"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// withoutSSSD leaves a provider out of Keycloak because it looks for the system's D-Bus.
const withoutSSSD = "--spi-storage--sssd--enabled=false"

// Keycloak is the real server. It is slow to start, so a test starts one, and gives each subtest a Realm.
type Keycloak struct {
	URL string
	// PID is that of the script whose child it is.
	PID   int
	admin *http.Client
}

func keycloakHome(t testing.TB) string {
	t.Helper()
	home := os.Getenv("SIDEKEY_KEYCLOAK")
	_, err := os.Stat(filepath.Join(home, "bin", "kc.sh"))
	idptest.Need(t, filepath.IsAbs(home) && err == nil,
		`Java 25, and Keycloak 26 unpacked at $SIDEKEY_KEYCLOAK and prepared with "bin/kc.sh build --db=dev-mem `+withoutSSSD+`"`)
	return home
}

// StartKeycloak starts the distribution whose absolute path is in SIDEKEY_KEYCLOAK, with the Java of JAVA_HOME.
// Its database is in memory.
func StartKeycloak(t testing.TB) *Keycloak {
	t.Helper()
	// Java's options favour a short life on few cores.
	return startKeycloak(t, keycloakHome(t), "JAVA_OPTS=-Xms256m -Xmx512m -XX:+UseSerialGC -XX:TieredStopAtLevel=1")
}

// StartKeycloakOn is StartKeycloak for a benchmark: on an empty PostgreSQL database, and with Keycloak's own
// options for Java. It prepares a copy of the distribution for that.
func StartKeycloakOn(t testing.TB, database string) *Keycloak {
	t.Helper()
	home := t.TempDir()
	idptest.Check(t, os.CopyFS(home, os.DirFS(keycloakHome(t))))
	build := keycloakCommand(home, "build", "--db=postgres", withoutSSSD)
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("preparing Keycloak: %v\n%s", err, out)
	}
	u, err := url.Parse(database)
	idptest.Check(t, err)
	password, _ := u.User.Password()
	return startKeycloak(t, home, "KC_DB_URL=jdbc:postgresql://"+u.Host+u.Path, "KC_DB_USERNAME="+u.User.Username(), "KC_DB_PASSWORD="+password)
}

// keycloakCommand passes on no other variable, as one could open a port, as DEBUG does.
func keycloakCommand(home string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(home, "bin", "kc.sh"), args...)
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "JAVA_HOME=" + os.Getenv("JAVA_HOME")}
	return cmd
}

func startKeycloak(t testing.TB, home string, env ...string) *Keycloak {
	t.Helper()
	address, dir, secret := idptest.FreeAddress(t), t.TempDir(), rand.Text()
	host, port, err := net.SplitHostPort(address)
	idptest.Check(t, err)
	// Another home directory keeps temporary files and transaction logs out of the distribution.
	for _, name := range []string{"lib", "conf", "providers", "themes"} {
		idptest.Check(t, os.Symlink(filepath.Join(home, name), filepath.Join(dir, name)))
	}
	// A local cache forms no cluster, and without health checks or metrics no management port opens.
	cmd := keycloakCommand(home, "start", "--optimized", "--cache=local",
		"--http-enabled=true", "--http-host="+host, "--http-port="+port, "--hostname=http://"+address,
		"--server-async-bootstrap=false", "--shutdown-delay=0s", "--log-level=error",
		"--bootstrap-admin-client-id=admin", "--bootstrap-admin-client-secret="+secret,
		"-Dkc.home.dir="+dir, "-Djava.io.tmpdir="+dir)
	cmd.Dir, cmd.Stdout, cmd.Env = dir, t.Output(), append(cmd.Env, env...)
	launch(t, cmd, 5*time.Minute, address)
	admin := clientcredentials.Config{
		ClientID: "admin", ClientSecret: secret,
		TokenURL: "http://" + address + "/realms/master/protocol/openid-connect/token",
	}
	return &Keycloak{"http://" + address, cmd.Process.Pid, admin.Client(context.WithoutCancel(t.Context()))}
}

// Import makes a realm from Keycloak's representation of one.
func (k *Keycloak) Import(t testing.TB, realm map[string]any) {
	t.Helper()
	k.call(t, http.MethodPost, "", realm)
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
