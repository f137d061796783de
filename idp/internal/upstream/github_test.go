package upstream_test

import (
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/upstreamtest"
)

func TestGitHubsRateLimitIsWaitedOut(t *testing.T) {
	gitHub, now := upstreamtest.StartGitHub(t), time.Now()
	gitHub.Add(alice)
	u, err := upstream.New(gitHub.Config(), callback, func() time.Time { return now })
	idptest.Check(t, err)
	id := mustSignIn(t, u)
	for _, secondary := range []bool{false, true} {
		gitHub.RateLimit(secondary)
		recheck(t, u, &id, upstream.ErrDown)
		gitHub.Start()
		recheck(t, u, &id, upstream.ErrDown)
		now = now.Add(time.Hour)
		wantGroups(t, recheck(t, u, &id, nil), alice.Groups...)
	}
}

func TestGitHubsExpiringTokensAreRefreshedUntilASuspension(t *testing.T) {
	gitHub := upstreamtest.StartGitHub(t)
	gitHub.Add(upstreamtest.User{Name: "alice"})
	gitHub.ExpireTokens()
	u := open(t, gitHub.Config())
	id := mustSignIn(t, u)
	if id.Subject != "1" || id.Email != "" || id.EmailVerified {
		t.Errorf("a user with only unverified addresses is %+v", id)
	}
	for range 2 {
		gitHub.ExpireTokens()
		recheck(t, u, &id, nil)
	}
	gitHub.Suspend("alice")
	recheck(t, u, &id, upstream.ErrGone)
}
