package durability

import (
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// race runs try n times at once, on the replicas in turn, and returns how often it reported true.
func race(replicas []*replica, n int, try func(*replica) bool) int {
	var (
		racing sync.WaitGroup
		wins   atomic.Int64
	)
	for i := range n {
		racing.Go(func() {
			if try(replicas[i%len(replicas)]) {
				wins.Add(1)
			}
		})
	}
	racing.Wait()
	return int(wins.Load())
}

// finishOnce has every replica finish an approved page at once, and then spend the codes.
func finishOnce(t *testing.T, replicas []*replica, p *page) {
	t.Helper()
	codes := make(chan string, 4)
	race(replicas, cap(codes), func(r *replica) bool {
		code, err := p.finish(r)
		if err == nil {
			codes <- code
		}
		return err == nil
	})
	close(codes)
	uses := 0
	for code := range codes {
		uses += race(replicas, 4, func(r *replica) bool { _, err := r.exchange(code); return err == nil })
	}
	if uses != 1 {
		t.Errorf("a page's codes gave tokens %d times", uses)
	}
}

func TestThreeReplicasThatStartAtOnceActAsOne(t *testing.T) {
	replicas := newSite(t, pgtest.Required(t)).serve(3)
	first, second, third := replicas[0], replicas[1], replicas[2]

	t.Run("the page, the phone and the exchange are each on another", func(t *testing.T) {
		page, err := first.openPage()
		check(t, err)
		approved := page.watch(t, first)
		_, err = second.newPhone("alice").Scan(t.Context(), page.payload, phone.Answer{PIN: idptest.PIN})
		if check(t, err); !approved() {
			t.Fatal("the page never heard of the approval")
		}
		code, err := page.finish(first)
		check(t, err)
		got, err := third.exchange(code)
		check(t, err)
		for i, r := range replicas {
			if status := r.status("/userinfo", got.Access); status != http.StatusOK {
				t.Errorf("replica %d takes the token with status %d", i, status)
			}
		}
	})
	t.Run("attempts are counted together", func(t *testing.T) {
		bob := first.newPhone("bob")
		on := map[*replica]*phone.Phone{first: bob, second: second.reachedBy(bob), third: third.reachedBy(bob)}
		if n := race(replicas, 30, func(r *replica) bool { return refusal(on[r].CheckPIN(t.Context(), "000000")).Code != "pin_locked" }); n != 5 {
			t.Errorf("%d PINs were checked, want 5", n)
		}
		guess := func(p *phone.Phone) bool {
			_, err := p.Claim(t.Context(), "BCDF-GHJK")
			return refusal(err).Status != http.StatusTooManyRequests
		}
		carol := first.newPhone("carol")
		alone := race(replicas[:1], 60, func(*replica) bool { return guess(carol) })
		if n := race(replicas, 60, func(r *replica) bool { return guess(on[r]) }); n != alone || n == 0 || n == 60 {
			t.Errorf("of 60 typed codes, three replicas checked %d and one checked %d", n, alone)
		}
	})
}

func TestSignInsOutliveAReplicaAndARestartOfPostgreSQL(t *testing.T) {
	postgres, ctx := pgtest.Start(t), t.Context()
	replicas := newSite(t, postgres.URL).serve(2)
	doomed, survivor := replicas[0], replicas[1]
	alice := survivor.newPhone("alice")

	// Other sign-ins go on all along, so that the failures hit open transactions.
	var (
		others ledger
		load   sync.WaitGroup
		done   atomic.Bool
		count  atomic.Int64
	)
	stopLoad := func() { done.Store(true); load.Wait() }
	defer stopLoad()
	for _, r := range []*replica{doomed, survivor, survivor} {
		p := r.reachedBy(alice)
		load.Go(func() {
			for !done.Load() {
				if err := others.signInAndRefresh(ctx, r, p); err == nil {
					count.Add(1)
				} else if r == doomed {
					return
				}
			}
		})
	}
	goesOn := func() {
		enough := count.Load() + 10
		idptest.Eventually(t, "sign-ins succeed", func() bool { return count.Load() >= enough })
	}
	goesOn()

	// Each replica began a page that is pending, one that is claimed, and one that is approved.
	pages, answer := make([]*page, 6), make([]func() error, 6)
	for i := range pages {
		p, err := replicas[i%2].openPage()
		check(t, err)
		pages[i], answer[i] = p, func() error { _, err := alice.Scan(ctx, p.payload, ownComputer); return err }
		switch i / 2 {
		case 1:
			_, err = alice.Claim(ctx, p.payload)
		case 2:
			err, answer[i] = answer[i](), func() error { return nil }
		}
		check(t, err)
	}
	doomed.kill()
	goesOn()
	postgres.Crash()
	if status := survivor.status("/readyz", ""); status != http.StatusServiceUnavailable {
		t.Errorf("/readyz without a database: status %d", status)
	}
	postgres.Resume()
	goesOn()
	stopLoad()

	doomed.restart()
	for i, p := range pages {
		approved := p.watch(t, replicas[i%2])
		if check(t, answer[i]()); !approved() {
			t.Fatalf("page %d never heard of the approval", i)
		}
		finishOnce(t, replicas, p)
	}
	others.checkSignIns(t, doomed)
}

func TestServersGoOnThroughARotationOfTheMasterKey(t *testing.T) {
	site, ctx := newSite(t, pgtest.Required(t)), t.Context()
	old := site.serve(1)[0]
	alice := old.newPhone("alice")
	before, err := addEntry(ctx, unlock(t, alice))
	check(t, err)

	site.run("master-key", "rotate")
	fresh := site.serve(1)[0]
	moved := fresh.reachedBy(alice)
	// Each reads what the other seals: QR codes, refresh tokens and vault entries.
	_, _, errOld := old.signIn(ctx, moved, phone.Answer{PIN: idptest.PIN})
	_, got, errFresh := fresh.signIn(ctx, alice, ownComputer)
	_, errRefresh := old.refresh(got.Refresh)
	onOld, errAddOld := addEntry(ctx, unlock(t, alice))
	onFresh, errAddFresh := addEntry(ctx, unlock(t, moved))
	check(t, errors.Join(errOld, errFresh, errRefresh, errAddOld, errAddFresh))
	vaultHolds(t, alice, before, onOld, onFresh)
	vaultHolds(t, moved, before, onOld, onFresh)
}
