package approval_test

import (
	"cmp"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/coretest"
	"github.com/sidekey-idp/sidekey/test/kit/flowtest"
)

// The model is the diagram in the package comment. Each action must succeed exactly
// when the model allows it, and the stored request must then agree with the model.
func TestARequestFollowsTheStateMachine(t *testing.T) { //nolint:gocyclo // The model reads best in one piece.
	ctx, now := t.Context(), time.Now()
	flows := coretest.Open(t, func(c *config.Config) { c.Now = func() time.Time { return now } })
	approvals := flows.Approvals
	client, err := flows.Clients.Need(ctx, coretest.ClientID)
	if err != nil {
		t.Fatal(err)
	}
	phones := rapid.SampledFrom([]calls.Caller{coretest.NewCaller(t, flows, "alice"), coretest.NewCaller(t, flows, "bob")})
	reached := map[store.State]bool{}

	flowtest.Property(t, func(t *rapid.T) {
		only := ""
		if rapid.Bool().Draw(t, "hinted") {
			only = phones.Draw(t, "hint").User.ID
		}
		secret, pushTo := seal.NewToken(), ""
		if rapid.Bool().Draw(t, "pushed") {
			pushTo = cmp.Or(only, phones.Draw(t, "known").User.ID)
		}
		r, err := approvals.Begin(ctx, secret, approval.Draft{Way: signin.ByPage, ClientID: "wiki", UserID: only, PushTo: pushTo, Life: 3 * time.Minute})
		if err != nil {
			t.Fatal(err)
		}
		var (
			state           = store.Pending
			deadline        = now.Add(3 * time.Minute)
			owner, shown    string
			code            approval.Code
			codeUntil       time.Time
			earlier, stored = r, r
		)
		expect := func(err error, allowed bool, next store.State) bool {
			if (err == nil) != allowed {
				t.Fatalf("in the state %s, the step to %s gave %v", state, next, err)
			}
			if allowed {
				state = next
			}
			return allowed
		}
		mayAnswer := func(who calls.Caller) bool {
			return state == store.Claimed && owner == who.User.ID || state == store.Pending && pushTo == who.User.ID
		}
		rotate := func(t *rapid.T) {
			if code, err = approvals.NewCode(ctx, r, time.Minute); err != nil {
				t.Fatal(err)
			}
			codeUntil = now.Add(time.Minute)
		}
		rotate(t)
		defer func() { now = now.Add(time.Hour) }() // The next run finds nothing waiting.
		t.Repeat(map[string]func(*rapid.T){
			"rotate": rotate,
			"wait": func(t *rapid.T) {
				now = now.Add(rapid.SampledFrom([]time.Duration{time.Second, 30 * time.Second, time.Minute}).Draw(t, "time"))
				if !now.Before(deadline) && state != store.Denied && state != store.Consumed {
					state = store.Expired
				}
			},
			"claim": func(t *rapid.T) {
				who := phones.Draw(t, "phone")
				q, err := approvals.Claim(ctx, who, approval.Scan{Code: rapid.SampledFrom([]string{code.Payload, code.Short}).Draw(t, "code")})
				if expect(err, state == store.Pending && now.Before(codeUntil) && (only == "" || only == who.User.ID), store.Claimed) {
					owner, shown = who.User.ID, seal.Hash(q.Prompt)
				}
			},
			"approve": func(t *rapid.T) {
				who := phones.Draw(t, "phone")
				if waiting, _ := approvals.Questions(ctx, who); state == store.Pending {
					for _, q := range waiting {
						if q.ID == r.ID {
							shown = seal.Hash(q.Prompt)
						}
					}
				}
				if expect(approvals.Approve(ctx, who, r.ID, approval.Answer{Shown: shown, Number: r.Ask.Number}), mayAnswer(who), store.Approved) {
					owner, deadline = who.User.ID, now.Add(time.Minute)
				}
			},
			"deny or cancel": func(t *rapid.T) {
				switch rapid.IntRange(0, 3).Draw(t, "which") {
				case 1:
					who := phones.Draw(t, "phone")
					expect(approvals.Deny(ctx, who, r.ID, false), mayAnswer(who), store.Denied)
				case 3:
					expect(approvals.Cancel(ctx, stored), state == store.Pending || state == store.Claimed, store.Denied)
				}
			},
			// It collects with the last copy that it saw approved, as a slow racer would.
			"collect": func(*rapid.T) {
				request := signin.Request{Request: earlier, Details: new(signin.Details)}
				request.Way = signin.ByDevice // A page would be given its result again.
				_, err := flows.SignIns.Finish(ctx, signin.Next{Client: client, Request: request}, signin.Browser{}, flows.Grants.NewCode(client, grants.Scope{}))
				expect(err, state == store.Approved, store.Consumed)
			},
			"": func(t *rapid.T) {
				if stored, err = approvals.Collect(ctx, secret, signin.ByPage); err != nil || stored.State != state || owner != "" && stored.UserID != owner {
					t.Fatalf("the request is %s for %q (%v), want %s for %q", stored.State, stored.UserID, err, state, owner)
				}
				if reached[state] = true; state == store.Approved {
					earlier = stored
				}
			},
		})
	})
	if len(reached) != 6 {
		t.Errorf("the runs reached only %v", reached)
	}
}
