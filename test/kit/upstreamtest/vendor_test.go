package upstreamtest

import (
	"encoding/base64"
	"fmt"
	"testing"
	"time"
)

const testOffline = "scope=openid profile email offline_access"

func TestEntraRefusesBadRequests(t *testing.T) {
	e := StartEntra(t, testCallback)
	e.Add(testAlice)
	c := newPlainClient(t, e.Issuer)
	c.expect(c.visit("prompt=login consent"), "AADSTS90023")
	c.expect(c.visit("prompt=none"), "error=login_required")
	c.expect(c.visit("redirect_uri=http://localhost/other"), `id="password"`)
	c.expect(c.authorize("redirect_uri=http://localhost/other"), "AADSTS50011")
	c.expect(c.authorize("prompt=consent"), "AADSTS90094")
	c.expect(c.visit("prompt=login"), `id="password"`)
	c.expect(c.token("client_secret=wrong"), "invalid_grant", "AADSTS9002313")
	c.expect(c.token("code_verifier=wrong&code="+c.authorize("").Response().Get("code")), "AADSTS501481")
	own := "grant_type=client_credentials&scope=" + e.GraphURL + "/.default"
	c.expect(c.token(own), "status=200")
	c.expect(c.token(own+"&client_secret=wrong"), "status=401", "AADSTS7000215")
	e.ExpireSecret()
	c.expect(c.token(own), "status=401", "AADSTS7000222")
	c.expect(c.browser.Get(e.URL+"/common/v2.0/.well-known/openid-configuration"), "/{tenantid}/v2.0")
}

func TestEntraTokens(t *testing.T) {
	e := StartEntra(t, testCallback)
	e.Add(testAlice)
	c := newPlainClient(t, e.Issuer)
	c.expect(c.signIn(""), "!refresh_token")
	tokens := c.signIn(testOffline)
	c.expect(c.claims(tokens), `"groups":["staff"]`, "!email_verified", "!auth_time", "!xms_edov", "!given_name")
	c.expect(c.get(c.discovery.Text("userinfo_endpoint"), tokens), `"given_name":"Alice"`, "photo/$value")
	e.SetOptionalClaims("auth_time", "xms_edov")
	c.expect(c.claims(c.refresh(tokens)), "auth_time", `"xms_edov":true`)
	e.RequireInteraction("alice")
	c.expect(c.refresh(tokens), "status=400", "interaction_required")
	e.Disable("alice")
	c.expect(c.refresh(tokens), "invalid_grant", "AADSTS50057")
}

func TestEntraLeavesManyGroupsToGraph(t *testing.T) {
	e := StartEntra(t, testCallback)
	alice := User{Name: "alice"}
	for i := range 201 {
		alice.Groups = append(alice.Groups, fmt.Sprint("group-", i))
	}
	e.Add(alice)
	c := newPlainClient(t, e.Issuer)
	tokens, first := c.signIn(""), e.GraphURL+"/v1.0/me/transitiveMemberOf"
	c.expect(c.claims(tokens), "_claim_names", "!group-0")
	var pages, members int
	for next := first; next != ""; pages++ {
		page := c.get(next, tokens).JSON()
		members, next = members+len(page["value"].([]any)), page.Text("@odata.nextLink")
	}
	if pages != 3 || members != 203 {
		t.Errorf("got %d memberships on %d pages, want the groups, a role and a unit on 3", members, pages)
	}
	e.WithholdUserRead()
	c.expect(c.get(first, tokens), "status=403", "Authorization_RequestDenied")
	c.expect(c.authorize("scope=openid User.Read"), "AADSTS90094")
}

func TestGoogle(t *testing.T) {
	g := StartGoogle(t, testCallback)
	g.Add(testAlice)
	c := newPlainClient(t, g.Issuer)
	c.expect(c.visit(testOffline), "/signin/oauth/error?authError=")
	notFound := "\x0a\x0einvalid_client\x12\x1fThe OAuth client was not found"
	c.expect(c.visit("client_id=other"), base64.URLEncoding.EncodeToString([]byte(notFound)))
	c.expect(c.token("client_secret=wrong"), "status=401", "invalid_client")
	c.expect(c.signIn(""), "!refresh_token")
	c.expect(c.signIn("access_type=offline"), "!refresh_token")
	c.expect(c.visit("prompt=login&max_age=0"), "?code=")
	tokens := c.signIn("access_type=offline&prompt=consent&max_age=0")
	c.expect(c.claims(tokens), `"hd":"example.com"`, "given_name", "!auth_time", "!groups")
	c.expect(c.refresh(tokens), "!refresh_token")
	c.expect(c.claims(c.refresh(tokens)), `"hd"`, "!given_name")
	g.EnableSessionAge()
	c.expect(c.claims(c.signIn(`claims={"id_token":{"auth_time":{"essential":true}}}`)), "auth_time")
	g.Disable("alice")
	c.expect(c.refresh(tokens), "invalid_grant")
	g.AddPersonal(testAlice)
	c.expect(c.claims(c.signIn("")), `"email_verified":true`, `!"hd"`)
}

func TestADFS(t *testing.T) {
	a := StartADFS(t, testCallback)
	a.Add(testAlice)
	c := newPlainClient(t, a.Issuer)
	c.expect(c.visit("redirect_uri=http://localhost/other"), "MSIS9224")
	c.expect(c.visit("prompt=consent"), "error=invalid_request")
	c.expect(c.visit("scope=openid allatclaims"), "MSIS9605")
	c.expect(c.token("client_secret=wrong"), "status=400", "MSIS9622")
	tokens := c.signIn("")
	c.expect(c.claims(tokens), "upn", "unique_name", "auth_time", "!email")
	c.expect(c.get(c.discovery.Text("userinfo_endpoint"), tokens), "status=401")
	c.expect(c.refresh(tokens), "id_token", "!refresh_token")
	a.IssueClaims("group")
	c.expect(c.claims(c.signIn("scope=openid allatclaims")), `"group":"staff"`, `"email"`, "!email_verified")
	a.SetClock(func() time.Time { return time.Now().Add(adfsLifetime) })
	c.expect(c.refresh(tokens), "status=401", "invalid_grant", "MSIS9615")
}
