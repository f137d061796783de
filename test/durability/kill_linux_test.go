package durability

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// ledger is what the server has acknowledged.
type ledger struct {
	mu                sync.Mutex
	enrolled, revoked []*phone.Phone
	entries           []string
	signIns           []signIn
}

type signIn struct {
	code string
	tokens
}

func note[T any](l *ledger, list *[]T, item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	*list = append(*list, item)
}

func (l *ledger) hasEveryKind() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.enrolled) > 0 && len(l.revoked) > 0 && len(l.entries) > 0 && len(l.signIns) > 0
}

func (l *ledger) enrolAndRevoke(ctx context.Context, r *replica, link string, revoke bool) error {
	p, err := r.enrol(ctx, link)
	if err != nil {
		return err
	}
	if !revoke {
		note(l, &l.enrolled, p)
	} else if err = p.Remove(ctx); err == nil {
		note(l, &l.revoked, p)
	}
	return err
}

func (l *ledger) signInAndRefresh(ctx context.Context, r *replica, p *phone.Phone) error {
	code, first, err := r.signIn(ctx, p, ownComputer)
	if err != nil {
		return err
	}
	// After a refresh that got no reply, either refresh token may be the current one.
	next, err := r.refresh(first.Refresh)
	note(l, &l.signIns, signIn{code, tokens{Access: first.Access, Refresh: next.Refresh}})
	return err
}

func (l *ledger) checkPhones(t *testing.T) {
	t.Helper()
	for _, p := range l.enrolled {
		if _, err := p.Me(t.Context()); err != nil {
			t.Errorf("an enrolled phone is lost: %v", err)
		}
	}
	for _, p := range l.revoked {
		if _, err := p.Me(t.Context()); refusal(err).Code != "unknown_phone" {
			t.Errorf("a revoked phone got %v", err)
		}
	}
}

// checkSignIns ends by replaying each code, which revokes its tokens.
func (l *ledger) checkSignIns(t *testing.T, r *replica) {
	t.Helper()
	for _, in := range l.signIns {
		if status := r.status("/userinfo", in.Access); status != http.StatusOK {
			t.Errorf("an access token is lost: status %d", status)
		}
		if in.Refresh != "" {
			if _, err := r.refresh(in.Refresh); err != nil {
				t.Errorf("a refresh token is lost: %v", err)
			}
		}
		if _, err := r.exchange(in.code); !errors.Is(err, errInvalidGrant) {
			t.Errorf("a spent code got %v", err)
		}
	}
}

func TestNothingAcknowledgedIsLostToFiftyKills(t *testing.T) {
	site := newSite(t, "")
	killUnderLoad(t, site, 1, 50, func(int) {})
	site.checkIntegrity()
}

func TestNothingAcknowledgedIsLostToKillsOfTwoReplicasAndPostgreSQL(t *testing.T) {
	postgres := pgtest.Start(t)
	killUnderLoad(t, newSite(t, postgres.URL), 2, 24, func(kill int) {
		if kill%6 == 5 {
			postgres.Crash()
			postgres.Resume()
		}
	})
}

// killUnderLoad kills all the servers in the middle of writes, and calls alsoKill at the same moment.
func killUnderLoad(t *testing.T, site *site, servers, kills int, alsoKill func(kill int)) {
	const linksEach = 6
	ctx, links := t.Context(), site.links(kills*linksEach)
	replicas := site.serve(servers)
	r := replicas[0]
	alice := r.newPhone("alice")
	var (
		all   ledger
		vault *phone.Vault
	)
	for kill := range kills {
		if kill%10 == 0 {
			vault = unlock(t, alice)
		}
		var (
			round  ledger
			load   sync.WaitGroup
			steps  atomic.Int64
			killed atomic.Bool
		)
		repeat := func(times int, step func(i int) error) {
			load.Go(func() {
				for i := range times {
					if err := step(i); err != nil {
						if !killed.Load() {
							t.Errorf("before kill %d: %v", kill, err)
						}
						return
					}
					steps.Add(1)
				}
			})
		}
		const endless = 1 << 30
		repeat(linksEach, func(i int) error { return round.enrolAndRevoke(ctx, r, links[kill*linksEach+i], i%2 == 0) })
		for i := range 2 + servers {
			on := replicas[i%servers]
			p := on.reachedBy(alice)
			repeat(endless, func(int) error { return round.signInAndRefresh(ctx, on, p) })
		}
		repeat(90, func(int) error { // Fifty rounds must fit one vault.
			account, err := addEntry(ctx, vault)
			if err == nil {
				note(&round, &round.entries, account)
			}
			return err
		})
		idptest.Eventually(t, "every kind of write was acknowledged", func() bool { return t.Failed() || round.hasEveryKind() })
		last := steps.Load() + rand.Int64N(10)
		idptest.Eventually(t, "a few more were", func() bool { return t.Failed() || steps.Load() >= last })
		killed.Store(true)
		var killing sync.WaitGroup
		for _, r := range replicas {
			killing.Go(r.kill)
		}
		alsoKill(kill)
		killing.Wait()
		load.Wait()

		for _, r := range replicas {
			r.restart()
		}
		round.checkPhones(t)
		if round.checkSignIns(t, r); t.Failed() {
			t.Fatalf("after kill %d", kill)
		}
		all.enrolled, all.revoked = append(all.enrolled, round.enrolled...), append(all.revoked, round.revoked...)
		all.entries, all.signIns = append(all.entries, round.entries...), append(all.signIns, round.signIns...)
	}
	r.restart()
	all.checkPhones(t)
	vaultHolds(t, alice, all.entries...)
	for _, in := range all.signIns {
		if status := r.status("/userinfo", in.Access); status != http.StatusUnauthorized {
			t.Errorf("a revoked token got status %d", status)
		}
	}
	r.kill()
	t.Logf("%d enrolments, %d revocations, %d vault entries, %d sign-ins", len(all.enrolled), len(all.revoked), len(all.entries), len(all.signIns))
}
