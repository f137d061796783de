package config

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

const (
	issuerLine = "issuer: https://id.example.com\n"
	// wiki ends on line 4, so a line added to the client is line 5.
	wiki = issuerLine + "clients:\n  - id: wiki\n    redirect_uris: [https://wiki.example.com/cb]\n"
	// library ends on line 3.
	library = issuerLine + "places:\n  - {name: Library, networks: [203.0.113.0/24]}\n"
)

func write(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

// load needs t.Chdir first.
func load(t *testing.T, text string) (Config, error) {
	t.Helper()
	write(t, "config.yaml", text)
	c, err := Load("config.yaml")
	c.Now = nil // Functions never compare equal.
	return c, err
}

func mustLoad(t *testing.T, text string) Config {
	t.Helper()
	c, err := load(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestTheIssuerAloneIsEnough(t *testing.T) {
	t.Chdir(t.TempDir())
	for issuer, listen := range map[string]string{
		"http://localhost:9000":      "127.0.0.1:9000",
		"http://[::1]:9000/":         "[::1]:9000",
		"https://id.example.com/sso": "127.0.0.1:8080",
		"https://id.example.com\ntls: {acme: {accept_terms: true}}": ":443",
	} {
		c := mustLoad(t, "issuer: "+issuer)
		if c.Listen != listen || strings.HasSuffix(c.Issuer, "/") {
			t.Errorf("%s: issuer %q listens on %q, want %q", issuer, c.Issuer, c.Listen, listen)
		}
		if !*c.RateLimits || c.Lifetimes.AccessToken != 15*time.Minute || filepath.Base(c.DataDir) != "data" {
			t.Errorf("%s: defaults are %+v", issuer, c)
		}
	}
}

func TestAMistakeNamesItsLineAndCause(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, tc := range []struct{ text, want string }{
		{"", "config.yaml: the file has no settings"},
		{"listen: :80", "config.yaml: issuer is missing"},
		{"isuer: https://id.example.com", `config.yaml:1: unknown key "isuer"; did you mean "issuer"?`},
		{"\n# A comment.\nissuer: http://id.example.com", "config.yaml:3: issuer uses http"},
		{"issuer: https://id.example.com/.well-known/openid-configuration", ":1: issuer is the discovery URL"},
		{issuerLine + issuerLine, ":2: issuer is already set on line 1"},
		{issuerLine + "---\nlisten: :80", ":2: a second YAML document"},
		{issuerLine + "lifetimes:\n\tlink: 1d", ":3: YAML does not allow a tab"},
		{issuerLine + "lifetimes:\n  link: 3", ":3: lifetimes: link must be a length of time"},
		{issuerLine + "lifetimes:\n  signing_key: 1m", ":3: lifetimes: signing_key is too short"},
		{issuerLine + "lifetimes:\n  sign_in: 1m", ":3: lifetimes: sign_in is too short"},
		{issuerLine + "pin:\n  min_length: 13", ":3: pin: min_length is 13; make it from 4 to 12"},
		{issuerLine + "pin: {min_length: 0}", ":2: pin: min_length is 0"},
		{issuerLine + "listen: 8080", ":2: listen is not an address and a port"},
		{issuerLine + "rate_limits: maybe", ":2: rate_limits must be true or false"},
		{issuerLine + "trusted_proxies:\n  - 10.0.0.1\n  - 0.0.0.0/0", `:4: trusted proxy "0.0.0.0/0" would let anyone`},
		{issuerLine + "templates_dir: nowhere", "nowhere is not a directory"},
		{issuerLine + "database: mysql://db", ":2: the database is no PostgreSQL URL"},
		{issuerLine + "database: postgres://a:12/3@db/x", ":2: the database URL does not parse"},
		{issuerLine + "min_trust: 2", ":2: min_trust does not belong here; move it into an entry of clients"},
		{issuerLine + "tls:\n  cert_file: a.pem", ":2: tls: cert_file needs key_file"},
		{issuerLine + "tls:\n  acme:\n    email: a@example.com", ":3: tls: acme needs your consent"},
		{issuerLine + "clients:\n  - id: wiki\n    redirect_uri: [https://a.example/cb]", `:4: client "wiki": unknown key "redirect_uri"; did you mean "redirect_uris"?`},
		{issuerLine + "clients:\n  - id: wiki\n    redirect_uris:\n      - https://a.example/cb\n      - https://a.example/cb#top", `:6: client "wiki": redirect URI has a fragment; remove "#top"`},
		{issuerLine + "clients:\n  - id: wiki\n    redirect_uris: ['javascript:x']", `:4: client "wiki": redirect URI has the scheme "javascript"`},
		{wiki + "    client_secret: x", `:5: client "wiki": unknown key "client_secret"; did you mean "secret"?`},
		{wiki + "    secret:", `:5: client "wiki": secret has no value`},
		{wiki + "    secret_env: SIDEKEY_TEST_UNSET", `:5: client "wiki": secret_env: the variable SIDEKEY_TEST_UNSET is unset`},
		{wiki + "    min_trust: 0", `:5: client "wiki": min_trust is 0`},
		{wiki + "    allowed_groups: []", `:5: client "wiki": allowed_groups is empty`},
		{wiki + "    grants: [authorisation_code]", `did you mean "authorization_code"?`},
		{wiki + "    grants: [client_credentials]", `:5: client "wiki": client_credentials needs a client that can authenticate`},
		{wiki + "    grants: [ciba, refresh_token]", `:5: client "wiki": ciba needs a client that can authenticate`},
		{wiki + "    ciba_notification_uri: http://wiki.example.com/ping", `:5: client "wiki": ciba_notification_uri receives a token`},
		{wiki + "    ciba_notification_uri: https://wiki.example.com/ping", `:5: client "wiki": ciba_notification_uri needs the grant ciba`},
		{library + "  - {name: Annex, networks: [10.0.0.0/8, 203.0.113.128/25]}", `:4: place "Annex": network "203.0.113.128/25" overlaps 203.0.113.0/24 of place "Library"`},
		{library + "  - {name: library, networks: [10.0.0.0/8]}", `:4: place "library": an earlier place has the same name`},
		{library + "  - {name: Annex}", `:4: place "Annex": networks is missing`},
		{library + "  - {networks: [10.0.0.0/8]}", `:4: place number 2: name is missing`},
		{library + "  - {name: \"A\\u202eB\", networks: [10.0.0.0/8]}", `name must be one line`},
		{library + "  - {name: Annex, networks: [10.0.0.1-10.0.0.9]}", `:4: place "Annex": network "10.0.0.1-10.0.0.9" is no IP address or range`},
		{library + "  - {name: Annex, networks: ['::/0']}", `is the whole internet`},
		{library + "  - {name: Annex, networks: ['::ffff:10.0.0.0/104']}", `is IPv4 in the form of IPv6`},
		{library + "clients:\n  - {id: a, gate: [https://a.example], places: [Libary]}", `:5: client "a": unknown place "Libary"; did you mean "Library"?`},
		{wiki + "    places: [Library]", `:5: client "wiki": unknown place "Library"; give its name and networks under places`},
		{wiki + "    places: []", `:5: client "wiki": places is empty`},
		{wiki + "    gate: [https://a.example/app]", `:5: client "wiki": a gate origin is a scheme, a host`},
		{wiki + "    gate: [a.example]", `:5: client "wiki": a gate origin is a scheme, a host`},
		{wiki + "    gate: ['https://*.example']", `:5: client "wiki": a gate origin is a scheme, a host`},
		{wiki + "    gate: [https://id.example.com]", `:5: client "wiki": that gate origin is Sidekey's own`},
		{wiki + "    gate: [https://a.example]\n  - {id: b, gate: ['HTTPS://A.example:443/']}", `:6: client "b": client "wiki" has the same gate origin`},
		{wiki + "    shared_refresh: true", `:5: client "wiki": shared_refresh would leave a public client's refresh token`},
		{wiki + "    shared_refresh: true\n    secret: s\n    grants: [authorization_code]", `:5: client "wiki": shared_refresh needs the grant refresh_token`},
		{wiki + "    lifetimes: {shared_idle: 30s}", `:5: client "wiki": shared_idle is out of range; make it from 2m`},
		{issuerLine + "lifetimes:\n  shared_sign_in: 1m", ":3: lifetimes: shared_sign_in is out of range; make it from 5m"},
		{wiki + "    frontchannel_logout_uri: https://other.example.com/out", `:5: client "wiki": frontchannel_logout_uri must have the scheme, host and port`},
		{issuerLine + "push:\n  contact: admin@example.com", ":3: push: contact is no mailto or https URL"},
		{issuerLine + "push:\n  allow_endpoints: [http://127.0.0.1:9000/push]", ":3: push: an entry of allow_endpoints is no origin"},
		{issuerLine + "push:\n  fcm:\n    project_id: shop", ":3: push: fcm needs credentials_file"},
		{issuerLine + "push:\n  fcm:\n    credentials_file: none.json", "none.json: no such file"},
		{issuerLine + "push:\n  fcm:\n    endpoint: http://127.0.0.1:9000/v1", ":3: push: fcm needs project_id"},
		{issuerLine + "push:\n  fcm: {project_id: shop, endpoint: 'http://fcm.example.com'}", ":3: push: endpoint is not an https URL"},
		{issuerLine + "voice:\n  service_url: http://voice.example.com", ":3: voice: service_url is not an https URL"},
		{issuerLine + "voice: {model: m, service_url: 'https://voice.example.com'}", "service_url"},
		{issuerLine + "recovery:\n  policy: strict", `:3: recovery: unknown policy "strict"`},
		{issuerLine + "recovery:\n  policy: heightened", ":3: recovery: the policy heightened needs voice"},
		{issuerLine + "recovery:\n  hold: 31d", ":3: recovery: hold must be between"},
		{issuerLine + "recovery:\n  standing: 400d", ":3: recovery: standing must be between"},
		{issuerLine + "recovery:\n  voice_threshold: 55", ":3: recovery: voice_threshold must be"},
		{issuerLine + "recovery:\n  voice_threshold: high", ":3: "},
		{issuerLine + "recovery:\n  groups:\n    - confirm: true", "group is missing"},
		{issuerLine + "recovery:\n  groups:\n    - {group: staff, voice_threshold: 0.1}", `:4: recovery for group "staff": voice_threshold`},
		{issuerLine + "recovery:\n  webhook: {url: 'http://example.com', secret: sixteen-letters-long}", "url is not an https URL"},
		{issuerLine + "recovery:\n  webhook: {url: 'https://example.com', secret: short}", "at least 16 characters"},
		{issuerLine + "recovery:\n  webhook: {url: 'https://example.com', secret_file: none}", "none: no such file"},
		{issuerLine + "recovery:\n  webhook: {url: 'https://example.com', secret: whsec_this is not base64}", "the rest is not base64"},
		{wiki + "  - {id: wiki, grants: [device_code]}", `:5: client "wiki": an earlier client has the same id`},
		{issuerLine + "registration: true", `:2: registration is "true"; write open or off`},
		{issuerLine + "apis:\n  - name: Orders", "API number 1: id is missing"},
		{issuerLine + "apis:\n  - id: https://id.example.com/", `:3: API "https://id.example.com/": that id is the audience of Sidekey's own`},
		{issuerLine + "apis:\n  - id: https://a.example\n  - id: https://A.example/", `:4: API "https://A.example/": an earlier API has the same id`},
		{issuerLine + "apis:\n  - {id: a, token_alg: HS256}", `token_alg "HS256" is not supported`},
		{issuerLine + "apis:\n  - {id: a, token_type: jwt}", `use at+jwt or JWT`},
		{issuerLine + "apis:\n  - {id: a, scopes: [email]}", `email is a standard scope`},
		{wiki + "    apis: [order]\napis: [{id: orders}]", `:5: client "wiki": unknown API "order"; did you mean "orders"?`},
		{wiki + "apis: [{id: wiki}]", `:3: client "wiki": an API has the same id`},
		{wiki + "    token_alg: RS256", "move it into an entry of apis"},
		{wiki + "    lifetimes: {access_token: 4000d}", `:5: client "wiki": access_token is out of range`},
		{wiki + "    keep_refresh_token: true", "a public client's token was stolen"},
		{wiki + "    jwks_uri: http://wiki.example.com/keys", "http works only on localhost"},
		{wiki + "    require_signed_requests: true", "give it jwks or jwks_uri"},
		{wiki + "    profile: fapi", `unknown profile "fapi"`},
		{wiki + "    profile: fapi2", "authenticates by private_key_jwt; give it jwks"},
		{wiki + "    profile: fapi2\n    jwks_uri: https://a.example\n    secret: s", "remove its secret"},
		{wiki + "    profile: fapi2\n    jwks_uri: https://a.example\n    id_token_alg: RS256", ":7: client \"wiki\": fapi2 does not allow RS256"},
		{wiki + "    profile: fapi2\n    jwks_uri: https://a.example\n    grants: [authorization_code, ciba]", "remove ciba"},
		{wiki + "    visible_groups: []", "visible_groups is empty"},
		{wiki + "    claims:\n      - {name: role}", `:6: client "wiki": the claim "role" needs exactly one of`},
		{wiki + "    claims:\n      - {name: Groups, value: a}", ":6: client \"wiki\": the claim Groups is reserved"},
		{wiki + "    claims:\n      - {name: a, value: a, groups: []}", "groups is empty"},
		{wiki + "    claims:\n      - {name: a, value: one, type: number}", `"one" is no number`},
		{wiki + "    claims:\n      - {name: a, value: a, in: [token]}", `cannot go in "token"`},
		{wiki + "    claims:\n      - {name: a, value: a}\n      - {name: a, values: [b]}", ":7: client \"wiki\": the claim \"a\" is a list in one rule"},
		{wiki + "    minimal_id_token: true\n    claims: [{name: a, value: a, in: [id_token]}]", "minimal_id_token keeps the claim"},
		{"issuer:\u00a0https://id.example.com\nlisten: :80", ":1: this line has a non-breaking space"},
		{issuerLine + "lifetimes:\n\u00a0\u00a0link: 1d", ":3: this line has a non-breaking space"},
		{"```yaml\n" + issuerLine + "```", ":1: this is a Markdown code fence"},
		{issuerLine + "# caf\xe9", "line 2 is not UTF-8 text"},
		{strings.Repeat("#", maxFileSize+1), "larger than 1 MiB"},
	} {
		_, err := load(t, tc.text)
		if err == nil || !strings.Contains(err.Error(), tc.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.200q\n got: %v\nwant one mistake, with: %s", tc.text, err, tc.want)
		}
	}
}

func TestAGroupInheritsTheRecoverySettingsThatItLeavesOut(t *testing.T) {
	t.Chdir(t.TempDir())
	c := mustLoad(t, issuerLine+`recovery:
  confirm: true
  voice_threshold: 0.6
  groups: [{group: staff, policy: code_only}, {group: guests, hold: 1h, confirm: false}]`)
	want := []RecoveryGroup{{"staff", "code_only", day, new(true), 0.6, new(false)}, {"guests", "basic", time.Hour, new(false), 0.6, new(false)}}
	if !reflect.DeepEqual(c.Recovery.Groups, want) {
		t.Errorf("got %+v", c.Recovery.Groups)
	}
}

func TestAllMistakesAreListedInTheFilesOrder(t *testing.T) {
	t.Chdir(t.TempDir())
	_, err := load(t, "listen: x\nissuer: id.example.com\ndatadir: x\n")
	if err == nil {
		t.Fatal("the file loaded")
	}
	var got []string
	for line := range strings.Lines(err.Error()) {
		got = append(got, strings.Fields(line)[0])
	}
	if want := []string{"config.yaml:1:", "config.yaml:2:", "config.yaml:3:"}; !slices.Equal(got, want) {
		t.Errorf("got:\n%v", err)
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAFileLoadsAlikeHoweverItWasSaved(t *testing.T) {
	t.Chdir(t.TempDir())
	const text = wiki + "    name: Café 🔑\n    secret_file: secret\n"
	write(t, "secret", "s3cret\n")
	want := mustLoad(t, text)
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	for name, save := range map[string]func(string) string{
		"BOM":             func(s string) string { return "\ufeff" + s },
		"CRLF":            crlf,
		"CR":              strings.NewReplacer("\n", "\r").Replace,
		"UTF-16LE":        func(s string) string { return inUTF16(binary.LittleEndian, "\ufeff"+crlf(s)) },
		"UTF-16BE":        func(s string) string { return inUTF16(binary.BigEndian, "\ufeff"+s) },
		"UTF-16LE no BOM": func(s string) string { return inUTF16(binary.LittleEndian, s) },
	} {
		write(t, "secret", save("s3cret\n"))
		if got, err := load(t, save(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
		if _, err := load(t, save(text+"    min_trust: 9\n")); err == nil || !strings.HasPrefix(err.Error(), "config.yaml:7: ") {
			t.Errorf("%s: got %v, want a mistake on line 7", name, err)
		}
	}
}

func TestPathsAreRelativeToTheFile(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "secret"), "s3cret")
	write(t, filepath.Join(dir, "c.yaml"), wiki+"    secret_file: secret\ndata_dir: state\n")
	c, err := Load(filepath.Join(dir, "c.yaml"))
	if err != nil || c.DataDir != filepath.Join(dir, "state") || c.Clients[0].Secret != "s3cret" {
		t.Errorf("got %+v, %v", c, err)
	}
	if _, err := Load(filepath.Join(dir, "other.yaml")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing file gave %v", err)
	}
}

func TestClientsShareSettingsThroughAnchors(t *testing.T) {
	t.Chdir(t.TempDir())
	c := mustLoad(t, issuerLine+"clients:\n  - &a {id: a, min_trust: 2, grants: [device_code]}\n  - {<<: *a, id: b}\n")
	if b := c.Clients[1]; b.ID != "b" || b.MinTrust != 2 {
		t.Errorf("got %+v", b)
	}
	if _, err := load(t, issuerLine+"clients:\n  - &a {id: a, <<: *a}\n"); err == nil {
		t.Error("an anchor that contains itself loaded")
	}
}

func TestResolvingTwiceChangesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Setenv("WIKI_SECRET", "s3cret")
	t.Setenv("MASTER", strings.Repeat("_", 42)+"8")
	once := mustLoad(t, wiki+"    secret_env: WIKI_SECRET\nmaster_key_env: MASTER\nlifetimes: {link: 1.5d}\n")
	if once.Clients[0].Secret != "s3cret" || once.MasterKey != strings.Repeat("/", 42)+"8=" || once.Lifetimes.Link != 36*time.Hour {
		t.Errorf("got %+v", once)
	}
	twice, err := once.Resolve()
	if twice.Now = nil; err != nil || !reflect.DeepEqual(once, twice) {
		t.Errorf("got %+v, %v; want %+v", twice, err, once)
	}
}

func FuzzLoad(f *testing.F) {
	f.Add(wiki + "    secret: x\nlifetimes: {link: 1d}\n")
	f.Add(issuerLine + "clients: [&a {id: a, jwks: {keys: []}}, {<<: [*a]}]")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "_file") {
			t.Skip("it would read outside the test's directory")
		}
		path := filepath.Join(t.TempDir(), "config.yaml")
		write(t, path, text)
		c, err := Load(path)
		if err != nil && !strings.HasPrefix(err.Error(), path) {
			t.Errorf("the error does not name the file: %v", err)
		}
		if _, again := c.Resolve(); err == nil && again != nil {
			t.Errorf("it loads, but then fails to resolve: %v", again)
		}
	})
}
