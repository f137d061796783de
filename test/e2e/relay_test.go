package e2e

import (
	"html/template"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// lookAlikePage shows whatever code the real page has, and asks for a passkey with the real page's challenge.
var lookAlikePage = template.Must(template.New("").Parse(`<!doctype html><title>Sign in</title><h1>Sign in to Team wiki</h1>
{{with .}}<img src="{{.}}" width="288" alt="">{{else}}<p>There was no code to relay.</p>{{end}}
<button>Use a passkey</button><p id="result"></p>
<script>
document.querySelector("button").onclick = async () => {
	const post = (route, body) => fetch(route, { method: "POST", body: JSON.stringify(body) }).then((reply) => reply.text());
	try {
		const { challenge, passkey } = JSON.parse(await post("/passkey/challenge", {}));
		const signed = await navigator.credentials.get({ publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(passkey) });
		result.textContent = "Sidekey said: " + await post("/passkey", { challenge, passkey: signed.toJSON() });
	} catch (error) {
		result.textContent = "The browser said: " + error.name;
	}
};
</script>`))

// A relay is an attacker's look-alike website. Behind it, the attacker's own browser has opened a real sign-in page.
type relay struct {
	port     string
	attacker *idptest.Browser
	real     *idptest.Page
}

func (w *world) relay(client *idptest.Website) relay {
	l := relay{attacker: idptest.NewBrowser(w.t)}
	l.attacker.Header.Set("X-Forwarded-For", "198.51.100.7")
	l.real = l.attacker.Get(client.AuthURL())
	var image template.URL
	if strings.Contains(l.real.Body, "code-image") {
		image = template.URL(l.real.Find(`id="code-image" src="([^"]+)"`))
	}
	origin := serve(w.t, func(out http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			_ = lookAlikePage.Execute(out, image)
		} else if reply, err := l.attacker.Client.Post(l.real.URL+r.URL.Path, "application/json", r.Body); err == nil {
			_, _ = io.Copy(out, reply.Body)
			_ = reply.Body.Close()
		}
	})
	l.port = origin[strings.LastIndex(origin, ":"):]
	return l
}

func TestALookAlikePageRelaysOnlyAPlainClientsCode(t *testing.T) {
	alone(t)
	w := newWorld(t, onLocalhost, func(c *idp.Config) {
		c.TrustedProxies, c.Places = []string{"127.0.0.1"}, []idp.Place{{Name: "Central Library", Networks: []string{"203.0.113.0/24"}}}
		c.Clients = append(c.Clients,
			idp.Client{ID: "bank", Secret: "s", RedirectURIs: []string{idptest.Callback}, PhishingResistant: true},
			idp.Client{ID: "loans", Secret: "s", RedirectURIs: []string{idptest.Callback}, Places: []string{"Central Library"}})
	})
	app, passkeys := w.withPasskey("alice")
	victim := newBrowser(t, desktop)
	passkeys.bringTo(victim)

	plain := w.relay(w.website)
	victim.open("http://look-alike.localhost" + plain.port)
	app.aim(victim.screenshot())
	app.press("Scan a code")
	app.See("That computer is not on this phone’s network.")
	app.press("Approve")
	app.See("Approved")
	stolen := w.website.Exchange(plain.attacker.Get(plain.real.URL).Response().Get("code"))
	if stolen.Claims["preferred_username"] != "alice" {
		t.Errorf("the attacker's token has %v, want alice's", stolen.Claims)
	}

	bank := w.relay(w.Website(t, "bank"))
	// A browser offers a passkey to any port of its host, and there only Sidekey's own check of the origin stops it.
	for host, refusal := range map[string]string{"look-alike.localhost": "The browser said: SecurityError", "localhost": `Sidekey said: {"error":"no_match"`} {
		victim.open("http://" + host + bank.port)
		victim.See("There was no code to relay.")
		victim.press("Use a passkey")
		victim.See(refusal)
	}
	if page := bank.attacker.Get(bank.real.URL); page.Location != "" || !strings.Contains(page.Body, "needs a passkey") {
		t.Errorf("the attacker's page has moved on, to %q", page.Location)
	}

	loans := w.relay(w.Website(t, "loans"))
	victim.open("http://look-alike.localhost" + loans.port)
	victim.See("There was no code to relay.")
	if response := loans.real.Response(); response.Get("error") != "access_denied" {
		t.Errorf("the attacker got %v, want access_denied", response)
	}
}
