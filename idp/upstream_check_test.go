package idp_test

import (
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

const checkedIssuer = "https://id.example.com"

func callbackOf(id string) string { return checkedIssuer + "/upstream/" + id + "/callback" }

// A mistake is a change to a config that works, and what "upstream test" must then say.
type mistake struct {
	change func(*idp.Upstream)
	// signIn means that only a sign-in can find it, and warning that it is no failure.
	signIn, warning bool
	says            string
}

func (m mistake) isFound(t *testing.T, u idp.Upstream) {
	t.Helper()
	if m.change != nil {
		m.change(&u)
	}
	report, err := idp.CheckUpstream(t.Context(), idp.Config{Issuer: checkedIssuer, Upstreams: []idp.Upstream{u}}, u.ID, "", func(address string) (string, error) {
		if !m.signIn {
			return "", nil
		}
		return upstreamtest.SignIn(idptest.NewBrowser(t), address, "bob").Location, nil
	})
	said := strings.Join(report.Warnings, "\n")
	if err != nil {
		said = err.Error()
	}
	if m.warning != (err == nil) || !strings.Contains(said, m.says) || m.says == "" && said != "" || strings.Contains(said, "unavailable") {
		t.Errorf("got %q and the error %v, want %q", report.Warnings, err, m.says)
	}
}

// flawless expects neither a failure nor a warning.
var flawless = mistake{signIn: true, warning: true}

func wrongSecret(u *idp.Upstream) { u.ClientSecret = "wrong" }
func wrongClient(u *idp.Upstream) { u.ClientID = "wrong" }
func wrongID(u *idp.Upstream)     { u.ID = "wrong" }
func staffOnly(u *idp.Upstream)   { u.AllowedGroups = []string{"staff"} }

func TestUpstreamTestFindsEntrasMistakes(t *testing.T) {
	t.Parallel()
	entra := upstreamtest.StartEntra(t, callbackOf("entra"))
	entra.Add(namedBob)
	tenant := func(name string) func(*idp.Upstream) {
		return func(u *idp.Upstream) { u.Issuer = entra.URL + "/" + name + "/v2.0" }
	}
	for _, m := range []mistake{
		flawless,
		{change: wrongSecret, says: "not its Secret ID"},
		{change: wrongClient, says: "Application (client) ID"},
		{change: tenant("common"), says: "your own tenant's id"},
		{change: tenant(upstreamtest.EntraDomain), says: upstreamtest.EntraTenant},
		{change: tenant("unknown"), says: "check issuer"},
		{change: onlyExample, warning: true, says: "xms_edov"},
		{change: onlyExample, signIn: true, says: "xms_edov"},
		{change: func(u *idp.Upstream) { u.AuthParams = map[string]string{"prompt": "login consent"} }, says: "AADSTS90023"},
		{change: func(u *idp.Upstream) { u.OfflineAccess = new(false) }, signIn: true, warning: true, says: "no refresh token"},
	} {
		m.isFound(t, entra.Config())
	}
	entra.SetGroups("bob")
	mistake{change: staffOnly, signIn: true, says: "add a groups claim"}.isFound(t, entra.Config())
	entra.SetGroups("bob", objectIDs(201)...)
	mistake{signIn: true, says: "group_map"}.isFound(t, entra.Config())
	byName := func(u *idp.Upstream) { u.GroupMap = map[string]string{"Staff": "staff"} }
	mistake{change: byName, signIn: true, says: "Graph gives only their ids"}.isFound(t, entra.Config())
	entra.WithholdUserRead()
	mistake{signIn: true, says: "User.Read"}.isFound(t, entra.Config())
	entra.ExpireSecret()
	mistake{says: "client_secret has expired"}.isFound(t, entra.Config())
}

func TestUpstreamTestFindsGooglesMistakes(t *testing.T) {
	t.Parallel()
	google := upstreamtest.StartGoogle(t, callbackOf("google"))
	google.Add(namedBob)
	c := google.Config()
	c.Provider = "google"
	for _, m := range []mistake{
		{change: onlyExample, warning: true},
		{warning: true, says: "Anyone with an account"},
		{signIn: true, warning: true, says: "does not say when"},
		{change: wrongSecret, says: "client_secret"},
		{change: wrongID, says: callbackOf("wrong")},
		{change: staffOnly, says: "gives no groups"},
		{change: func(u *idp.Upstream) { u.Scopes = []string{"groups"} }, says: "scopes"},
	} {
		m.isFound(t, c)
	}
}

func TestUpstreamTestFindsTheMistakesOfADFS(t *testing.T) {
	t.Parallel()
	adfs := upstreamtest.StartADFS(t, callbackOf("adfs"))
	adfs.Add(namedBob)
	for _, m := range []mistake{
		{warning: true},
		{signIn: true, warning: true, says: "ends in 8h"},
		{change: wrongSecret, says: "client_secret"},
		{change: wrongID, says: callbackOf("wrong")},
		{change: staffOnly, signIn: true, says: "allatclaims"},
		{change: func(u *idp.Upstream) { u.Scopes = []string{"allatclaims"} }, says: "permit the client"},
		{change: func(u *idp.Upstream) { u.Userinfo = new(true) }, signIn: true, says: "userinfo: false"},
	} {
		m.isFound(t, adfs.Config())
	}
}

func TestUpstreamTestFindsTheMistakesOfAnyProvider(t *testing.T) {
	t.Parallel()
	provider, gitHub := upstreamtest.StartOIDCProvider(t, callbackOf("corp")), upstreamtest.StartGitHub(t)
	provider.Add(namedBob)
	untrusted := httptest.NewTLSServer(nil)
	defer untrusted.Close()
	issuer := func(address string) func(*idp.Upstream) { return func(u *idp.Upstream) { u.Issuer = address } }
	for _, m := range []mistake{
		flawless,
		{change: wrongSecret, says: "client_secret"},
		{change: wrongID, says: callbackOf("wrong")},
		{change: issuer(provider.Issuer + "/"), says: "correct issuer"},
		{change: issuer(provider.Issuer + "/realm"), says: "check issuer"},
		{change: issuer(untrusted.URL), says: "ca_file"},
		{change: func(u *idp.Upstream) { u.Claims.Groups = "roles" }, signIn: true, warning: true, says: "no groups in the claim roles"},
	} {
		m.isFound(t, provider.Config())
	}
	mistake{change: wrongSecret, says: "client_secret"}.isFound(t, gitHub.Config())
	mistake{change: staffOnly, warning: true}.isFound(t, gitHub.Config())
}
