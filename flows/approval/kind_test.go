package approval_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/extension"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/coretest"
)

// doorKind is a whole kind of request, as docs/architecture.md describes one. It asks which door to open.
func doorKind(approvals *approval.Service) approval.Kind {
	return approval.Kind{
		Way: "door", Name: "open_door", Details: func() any { return new(doors) },
		Show: func(r approval.Request, _ calls.Caller, _ *approval.Prompt) any { return r.Details },
		Enclose: func(_ context.Context, _ calls.Caller, r *approval.Request, a approval.Answer) error {
			var chosen struct{ Door string }
			if err := a.Decode(&chosen); err != nil {
				return err
			}
			if !slices.Contains(r.Details.(*doors).Doors, chosen.Door) {
				return errNoDoor
			}
			r.Enclosed = approvals.Seal([]byte(chosen.Door), r.ClientID)
			return nil
		},
	}
}

type doors struct {
	Doors []string `json:"doors"`
}

var errNoDoor = refusal.Invalid("test.no_door", "Choose one of the doors.")

func TestAKindNeedsNothingButItsRegistration(t *testing.T) {
	flows, ctx, secret := coretest.Open(t), t.Context(), seal.NewToken()
	approvals, alice := flows.Approvals, coretest.NewCaller(t, flows, "alice")
	draft := approval.Draft{
		Way: "door", ClientID: "lock", UserID: alice.User.ID, PushTo: alice.User.ID, Life: time.Minute,
		Ask: approval.Ask{ClientName: "The lock", Trust: trust.Demand{Min: 2}}, Details: &doors{[]string{"front", "back"}},
	}
	if _, err := approvals.Begin(ctx, secret, draft); err == nil {
		t.Fatal("a request began before its kind was registered")
	}
	approvals.Register(doorKind(approvals))
	pending, err := approvals.Begin(ctx, secret, draft)
	if err != nil {
		t.Fatal(err)
	}
	if err := approvals.Consume(ctx, pending); !errors.Is(err, approval.ErrGone) {
		t.Fatalf("consuming it before the answer gave %v", err)
	}
	if err := approvals.Settle(ctx, &pending, approval.Approved); !errors.Is(err, approval.ErrGone) {
		t.Fatalf("approving it with no evidence gave %v", err)
	}
	questions, err := approvals.Questions(ctx, alice)
	if err != nil || len(questions) != 1 {
		t.Fatalf("the phone has %v (%v)", questions, err)
	}
	var shown struct {
		Kind, PIN string
		Doors     []string
	}
	if err := json.Unmarshal([]byte(questions[0].Prompt), &shown); err != nil || shown.Kind != "open_door" || shown.PIN != "required" || len(shown.Doors) != 2 {
		t.Fatalf("the prompt is %s (%v)", questions[0].Prompt, err)
	}

	for _, step := range []struct{ members, code string }{
		{`"door": "back"`, "pin_required"},
		{`"pin": "1234", "door": "side"`, errNoDoor.Code},
		{`"pin": "1234", "door": 7`, refusal.BadRequest},
		{`"pin": "1234", "door": "back", "values": {"a": "b"}`, "bad_value"},
		{`"pin": "1234", "door": "back"`, ""},
	} {
		var answer approval.Answer
		if err := json.Unmarshal(fmt.Appendf(nil, `{"shown": %q, %s}`, seal.Hash(questions[0].Prompt), step.members), &answer); err != nil {
			t.Fatal(err)
		}
		if err := approvals.Approve(ctx, alice, questions[0].ID, answer); refusal.CodeOf(err) != step.code || step.code == "" && err != nil {
			t.Fatalf("the answer %s gave %v, want %q", step.members, err, step.code)
		}
	}
	r, err := approvals.Collect(ctx, secret, "door")
	if err != nil {
		t.Fatal(err)
	}
	if door, err := approvals.Unseal(r.Enclosed, "lock"); r.State != approval.Approved || string(door) != "back" {
		t.Errorf("the request is %s with the door %q (%v)", r.State, door, err)
	}
	if first, second := approvals.Consume(ctx, r), approvals.Consume(ctx, r); first != nil || !errors.Is(second, approval.ErrGone) {
		t.Errorf("consuming it twice gave %v, and then %v", first, second)
	}
}

func TestARequestOfAKindFromALaterReleaseIsLeftAlone(t *testing.T) {
	var shared config.Config
	later := coretest.Open(t, func(c *config.Config) { shared = *c })
	earlier, ctx := coretest.Open(t, func(c *config.Config) { *c = shared }), t.Context()
	alice := coretest.NewCaller(t, later, "alice")
	later.Approvals.Register(doorKind(later.Approvals))
	r, err := later.Approvals.Begin(ctx, seal.NewToken(), approval.Draft{Way: "door", PushTo: alice.User.ID, Life: time.Minute, Details: &doors{}})
	if err != nil {
		t.Fatal(err)
	}
	questions, err := earlier.Approvals.Questions(ctx, alice)
	if approved := earlier.Approvals.Approve(ctx, alice, r.ID, approval.Answer{}); err != nil || len(questions) > 0 || !errors.Is(approved, approval.ErrGone) {
		t.Errorf("the earlier release lists %v (%v), and its approval gave %v", questions, err, approved)
	}
}

func TestAKindCannotHideAnotherOrTheAsk(t *testing.T) {
	approvals := coretest.Open(t).Approvals
	for _, kind := range []approval.Kind{extension.PairKind, {Way: "weak", Details: func() any { return new(struct{ Trust int }) }}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("the kind %s was registered", kind.Way)
				}
			}()
			approvals.Register(kind)
		}()
	}
}
