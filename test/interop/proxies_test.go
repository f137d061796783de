//go:build linux

package interop

import (
	"encoding/json"
	"fmt"
	"net/http"
	"testing"

	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// This file starts the three proxies. Around each recipe it puts only what keeps the program
// on loopback and in its own directory.

// A proxy serves a site by its recipe. The other arguments are the addresses of Sidekey and of the app.
type proxy func(t *testing.T, s site, sidekey, app string)

// nginxMain has one process, which needs no other user to run as.
const nginxMain = `daemon off;
master_process off;
pid nginx.pid;
error_log stderr;
events {}
http {
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    %s
}`

func nginx(t *testing.T) proxy {
	program := findProgram(t, "nginx", "Debian's nginx-light")
	return func(t *testing.T, s site, sidekey, app string) {
		server := fill(t, recipe{"gate-recipes.md", "nginx"}.blocks(t, "nginx")[0],
			"listen 443", "listen "+s.listen, "server_name app.example.com", "server_name "+s.name(), "app.example.com", s.host,
			"/etc/ssl/app/cert.pem", s.certFile, "/etc/ssl/app/key.pem", s.keyFile, "127.0.0.1:8080", sidekey, "127.0.0.1:3000", app)
		dir := t.TempDir()
		serve(t, command(dir, program, "-p", dir, "-c", write(t, dir, "nginx.conf", fmt.Sprintf(nginxMain, server))), s.listen)
	}
}

const caddyOptions = `{
	auto_https off
	ocsp_stapling off
	skip_install_trust
	default_bind 127.0.0.1
	servers {
		protocols h1 h2
	}
}
`

func caddy(t *testing.T) proxy { return caddyWith(t, recipe{"gate-recipes.md", "Caddy"}) }

func caddyWith(t *testing.T, r recipe) proxy {
	program := findProgram(t, "caddy", "Debian's caddy")
	return func(t *testing.T, s site, sidekey, app string) {
		block := fill(t, r.blocks(t, "caddyfile")[0],
			"app.example.com {", fmt.Sprintf("%s {\n\ttls %q %q", s.url(""), s.certFile, s.keyFile), "app.example.com", s.host,
			"127.0.0.1:8080", sidekey, "127.0.0.1:3000", app)
		dir := t.TempDir()
		// In Caddy 2.6 only the JSON form of a config can turn off autosave.
		adapt, log := command(dir, program, "adapt", "--config", write(t, dir, "Caddyfile", caddyOptions+block)), &idptest.Log{}
		adapt.Stderr = log
		adapted, err := adapt.Output()
		if err != nil {
			t.Fatalf("caddy adapt: %v\n%s", err, log)
		}
		var config map[string]any
		check(t, json.Unmarshal(adapted, &config))
		config["admin"] = map[string]any{"disabled": true, "config": map[string]any{"persist": false}}
		serve(t, command(dir, program, "run", "--config", write(t, dir, "caddy.json", asJSON(t, config))), s.listen)
	}
}

const traefikOptions = "global: {checkNewVersion: false, sendAnonymousUsage: false}\n"

func traefik(t *testing.T) proxy {
	program := findProgram(t, "traefik", "traefik 3, as from conda-forge")
	return func(t *testing.T, s site, sidekey, app string) {
		dir, blocks := t.TempDir(), recipe{"gate-recipes.md", "Traefik"}.blocks(t, "yaml")
		apps := write(t, dir, "apps.yml", fill(t, blocks[len(blocks)-1],
			"`app.example.com`", "`"+s.name()+"`", "app.example.com", s.host,
			"/etc/ssl/app/cert.pem", s.certFile, "/etc/ssl/app/key.pem", s.keyFile, "127.0.0.1:8080", sidekey, "127.0.0.1:3000", app))
		static := write(t, dir, "traefik.yml", traefikOptions+fill(t, blocks[0], ":443", s.listen, "/etc/traefik/apps.yml", apps))
		serve(t, command(dir, program, "--configFile="+static), s.listen)

		// Traefik listens before it has its certificates and routes.
		client := &http.Client{Transport: transport(t, libraryAddress, s), CheckRedirect: stayPut}
		idptest.Eventually(t, "Traefik has its routes", func() bool {
			reply, err := client.Get(s.url("/"))
			return err == nil && reply.Body.Close() == nil && reply.StatusCode != http.StatusNotFound
		})
	}
}
