package upstream_test

import (
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

type (
	script = upstreamtest.Script
	object = map[string]any
	status = map[string]int
)

func TestAFaultySignInIsRefused(t *testing.T) {
	bad, down, past := upstream.ErrBadResponse, upstream.ErrDown, time.Now().Add(-time.Hour).Unix()
	for name, tc := range map[string]struct {
		script script
		want   error
	}{
		"state":               {script{Callback: object{"state": "other"}}, bad},
		"another's callback":  {script{Callback: object{"iss": "https://other.example"}}, bad},
		"no iss":              {script{Callback: object{"iss": nil}}, bad},
		"unknown code":        {script{Callback: object{"code": "other"}}, bad},
		"denied":              {script{Callback: object{"error": "access_denied"}}, upstream.ErrDenied},
		"nonce":               {script{IDToken: object{"nonce": "other"}}, bad},
		"issuer":              {script{IDToken: object{"iss": "https://other.example"}}, bad},
		"audience":            {script{IDToken: object{"aud": "other"}}, bad},
		"expired":             {script{IDToken: object{"exp": past}}, bad},
		"no ID token":         {script{Token: object{"id_token": nil}}, bad},
		"signature":           {script{Forge: true}, bad},
		"another's userinfo":  {script{Userinfo: object{"sub": "bob-id"}}, bad},
		"huge userinfo":       {script{Userinfo: object{"name": strings.Repeat("a", 5<<20)}}, down},
		"no keys":             {script{Status: status{"/keys": 503}}, down},
		"discovered issuer":   {script{Discovery: object{"issuer": "https://other.example"}}, upstream.ErrSetup},
		"busy":                {script{Callback: object{"error": "temporarily_unavailable"}}, down},
		"wrong scope":         {script{Callback: object{"error": "invalid_scope", "error_description": "hunter2"}}, upstream.ErrSetup},
		"clock ahead":         {script{IDToken: object{"iat": past + 7200}}, upstream.ErrSetup},
		"forged userinfo":     {script{SignUserinfo: true, ForgeUserinfo: true}, bad},
		"userinfo's audience": {script{SignUserinfo: true, Userinfo: object{"aud": "other"}}, bad},
		"userinfo's issuer":   {script{SignUserinfo: true, Userinfo: object{"iss": "https://other.example"}}, bad},
		"unverified":          {script{IDToken: object{"email_verified": "false"}}, upstream.ErrNotAllowed},
		"look-alike domain":   {script{IDToken: object{"email": "alice@notexample.com"}}, upstream.ErrNotAllowed},
		"unvouched-for email": {script{Userinfo: object{"email": "bob@example.com"}}, upstream.ErrNotAllowed},
	} {
		t.Run(name, func(t *testing.T) {
			mock := upstreamtest.StartOIDCMock(t)
			mock.Play(tc.script)
			c := mock.Config()
			c.AllowedDomains = []string{"example.com"}
			_, err := signIn(t, open(t, c))
			wantError(t, err, tc.want)
		})
	}
}

func TestASignInIsJustNowOnlyIfTheProviderSaysSo(t *testing.T) {
	mock, now := upstreamtest.StartOIDCMock(t), time.Now().Unix()
	u := open(t, mock.Config())
	for authTime, want := range map[any]bool{now: true, now - 3600: false, nil: false} {
		mock.Play(script{IDToken: object{"auth_time": authTime}})
		if id := mustSignIn(t, u); id.JustNow != want || id.AuthTime.IsZero() != (authTime == nil) {
			t.Errorf("auth_time %v gave %+v", authTime, id)
		}
	}
}

func TestAProviderIsAskedForAuthTimeInAWayThatItKnows(t *testing.T) {
	for takesClaims, want := range map[bool]string{true: "auth_time", false: "max_age=31536000"} {
		mock := upstreamtest.StartOIDCMock(t)
		mock.Play(script{Discovery: object{"claims_parameter_supported": takesClaims}})
		address, err := open(t, mock.Config()).(upstream.Redirector).AuthURL(t.Context(), upstream.Attempt{})
		if err != nil || !strings.Contains(address, want) || strings.Contains(address, "login") {
			t.Errorf("got %s and %v, want %s and no prompt=login", address, err, want)
		}
	}
}

func TestWhatRealProvidersSendIsAccepted(t *testing.T) {
	mock := upstreamtest.StartOIDCMock(t)
	c := mock.Config()
	u := open(t, c)
	mock.Play(script{IDToken: object{"email_verified": "true", "groups": "Domain Users", "acr": "gold", "locale": 5}})
	for _, keyID := range []string{"first", "second", "second"} {
		mock.RotateKey(keyID)
		id := mustSignIn(t, u)
		if wantGroups(t, id, "Domain Users"); !id.EmailVerified || id.Level2 {
			t.Errorf("got %+v", id)
		}
	}

	c.Claims, c.GroupMap = idp.UpstreamClaims{Groups: "realm.roles", Email: "upn"}, map[string]string{"eng": "staff"}
	c.Level2.ACR = []string{"gold"}
	mock.Play(script{IDToken: object{"acr": "gold", "upn": "a@example.com"}, Userinfo: object{"realm": object{"roles": []string{"eng", "admins"}}}})
	id := mustSignIn(t, open(t, c))
	if wantGroups(t, id, "staff"); !id.Level2 || id.Email != "a@example.com" || id.EmailVerified {
		t.Errorf("got %+v", id)
	}
}

func TestOnlyAMethodThatAMRListsProvesLevel2(t *testing.T) {
	mock := upstreamtest.StartOIDCMock(t)
	c := mock.Config()
	c.Level2.AMR = []string{"mfa"}
	u := open(t, c)
	for _, tc := range []struct {
		amr  any
		want bool
	}{
		{[]string{"pwd", "mfa"}, true},
		{"mfa", true},
		{[]string{"pwd"}, false},
		{nil, false},
		{object{"mfa": object{"passed": false}}, false},
	} {
		mock.Play(script{IDToken: object{"amr": tc.amr}})
		if id, err := signIn(t, u); id.Level2 != tc.want {
			t.Errorf("amr %v gave level 2: %v, and %v", tc.amr, id.Level2, err)
		}
	}
}

func TestSignedUserinfoIsRead(t *testing.T) {
	mock := upstreamtest.StartOIDCMock(t)
	mock.Play(script{SignUserinfo: true, Userinfo: object{"groups": []string{"staff"}}})
	u := open(t, mock.Config())
	id := mustSignIn(t, u)
	wantGroups(t, id, "staff")
	wantGroups(t, recheck(t, u, &id, nil), "staff")
}

func TestGroupsAreReadInEveryShapeOrRefused(t *testing.T) {
	const zitadel = "urn:zitadel:iam:org:project:roles"
	sent := object{
		zitadel: object{"admin": object{"1": "example.com"}, "staff": object{"1": "example.com"}},
		"flags": object{"ops": true}, "teams": []object{{"name": "a"}, {"name": "b"}}, "ids": []int64{9007199254740993},
		"realm": object{"roles": []string{"x"}}, "off": object{"admin": false},
	}
	for claim, want := range map[string][]string{
		zitadel: {"admin", "staff"}, "flags": {"ops"}, "teams.name": {"a", "b"}, "ids": {"9007199254740993"}, "absent": {},
		"teams": nil, "teams.title": nil, "realm": nil, "off": nil,
	} {
		mock := upstreamtest.StartOIDCMock(t)
		mock.Play(script{IDToken: sent})
		c := mock.Config()
		c.Claims.Groups = claim
		u := open(t, c)
		id, err := signIn(t, u)
		if want == nil {
			wantError(t, err, upstream.ErrSetup)
			continue
		}
		wantError(t, err, nil)
		wantGroups(t, id, want...)
		mock.Play(script{Token: object{"id_token": nil}})
		wantGroups(t, recheck(t, u, &id, nil), want...)
	}
}

func TestAnAddressThatARefreshLeavesOutIsNotKept(t *testing.T) {
	mock := upstreamtest.StartOIDCMock(t)
	c := mock.Config()
	c.AllowedDomains, c.Claims.Username = []string{"example.com"}, "email"
	u := open(t, c)
	id := mustSignIn(t, u)
	mock.Play(script{Token: object{"id_token": nil}})
	recheck(t, u, &id, nil)
	mock.Play(script{IDToken: object{"email": nil}})
	recheck(t, u, &id, upstream.ErrNotAllowed)
}

func TestTheAdminsWordNeverOverrulesTheProviders(t *testing.T) {
	mock := upstreamtest.StartOIDCMock(t)
	c := mock.Config()
	c.AssumeEmailVerified = true
	u := open(t, c)
	for _, s := range []script{
		{IDToken: object{"email": []string{alice.Email}, "email_verified": false}},
		{IDToken: object{"email_verified": []string{"false"}}},
		{IDToken: object{"email_verified": object{"value": false}}},
		{IDToken: object{"email": "ALICE@example.com", "email_verified": false}, Userinfo: object{"email": alice.Email}},
		{IDToken: object{"email_verified": false}},
		{IDToken: object{"email": nil, "email_verified": false}, Userinfo: object{"email": alice.Email}},
		{IDToken: object{"email_verified": nil}, Userinfo: object{"email_verified": false}},
	} {
		mock.Play(s)
		id := mustSignIn(t, u)
		mock.Play(script{IDToken: object{"email": nil, "email_verified": nil}, Userinfo: object{"email": alice.Email}})
		if id.Email != alice.Email || id.EmailVerified || recheck(t, u, &id, nil).EmailVerified || recheck(t, u, &id, nil).EmailVerified {
			t.Errorf("%v gave a verified address, at once or at a recheck", s)
		}
	}
	if !mustSignIn(t, u).EmailVerified {
		t.Error("an address of which the provider says nothing is not verified")
	}
}

func TestAFlagOfTheAdminsChoiceVouchesForOneAddress(t *testing.T) {
	mock := upstreamtest.StartOIDCMock(t)
	c := mock.Config()
	c.Claims.EmailVerified = "mail_ok"
	u := open(t, c)
	mock.Play(script{IDToken: object{"mail_ok": true}})
	id := mustSignIn(t, u)
	mock.Play(script{Token: object{"id_token": nil}, Userinfo: object{"email": "bob@example.com"}})
	if !id.EmailVerified || recheck(t, u, &id, nil).EmailVerified || recheck(t, u, &id, nil).EmailVerified {
		t.Error("the first address is not verified, or the second is")
	}
}

func TestAMappedAMRIsLevel2(t *testing.T) {
	provider := upstreamtest.StartOIDCProvider(t, callback)
	provider.Add(alice)
	c := provider.Config()
	c.Level2.AMR = []string{"mfa"}
	before := mustSignIn(t, open(t, c))
	provider.SetAMR("alice", "pwd", "mfa")
	if after := mustSignIn(t, open(t, c)); before.Level2 || !after.Level2 {
		t.Errorf("level 2 was %v without mfa, and %v with it", before.Level2, after.Level2)
	}
}

func TestARecheckTellsADepartureFromAnOutage(t *testing.T) {
	mock := upstreamtest.StartOIDCMock(t)
	u := open(t, mock.Config())
	mock.Play(script{IDToken: object{"groups": []string{"staff"}}})
	id := mustSignIn(t, u)
	mock.Play(script{Token: object{"id_token": nil}})
	wantGroups(t, recheck(t, u, &id, nil), "staff")

	// Each step works only if the one before handed back the rotated token.
	for _, step := range []struct {
		script script
		want   error
	}{
		{script{Status: status{"/userinfo": 503}}, upstream.ErrDown},
		{script{Status: status{"/userinfo": 403}, Userinfo: object{"error": "insufficient_scope"}}, upstream.ErrSetup},
		{script{Status: status{"/userinfo": 401}}, upstream.ErrGone},
		{script{Status: status{"/token": 429}}, upstream.ErrDown},
		{script{Status: status{"/token": 401}, Token: object{"error": "invalid_client", "error_description": "hunter2"}}, upstream.ErrSetup},
		{script{IDToken: object{"sub": "bob-id"}}, upstream.ErrBadResponse},
		{script{Forge: true}, upstream.ErrBadResponse},
		{script{}, nil},
	} {
		mock.Play(step.script)
		wantGroups(t, recheck(t, u, &id, step.want))
	}

	mock.Play(script{Token: object{"refresh_token": nil}})
	if id = mustSignIn(t, u); id.Credential != "" {
		t.Error("there is a credential without a refresh token")
	}
	recheck(t, u, &id, upstream.ErrCannotRecheck)
}
