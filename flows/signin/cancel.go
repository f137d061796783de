package signin

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/store"
)

// Cancel gives up a page's sign-in, even one that a phone has just approved, and any request that has
// replaced its own. The step that follows is Refuse. It fails with a *clients.Mismatch if the client is
// gone, but has cancelled all the same.
func (s *Service) Cancel(ctx context.Context, r Request) (Next, error) {
	if err := s.withdraw(ctx, r); err != nil {
		return Next{}, err
	}
	client, err := s.parts.Clients.Need(ctx, r.ClientID)
	return Next{Step: Refuse, Client: client, Request: r, Reason: approval.Cancelled}, err
}

func (s *Service) withdraw(ctx context.Context, r Request) (err error) {
	for err == nil && (r.Waiting() || r.State == approval.Approved) {
		if err = s.parts.Approvals.Reject(ctx, &r.Request, approval.Cancelled); errors.Is(err, approval.ErrGone) {
			r, err = s.reload(ctx, r) // A phone has just moved it on.
		}
	}
	switch {
	case err != nil:
		return err
	case r.State == approval.Consumed:
		return s.revokeUnused(ctx, r.Outcome.Yield)
	case r.Outcome.Reason != Replaced:
		return nil
	}
	if r, _, err = s.successor(ctx, r); err != nil {
		return err
	}
	return s.withdraw(ctx, r)
}

// revokeUnused revokes a grant unless its client has used it, so that a repeated Finish gives nothing.
func (s *Service) revokeUnused(ctx context.Context, grantID string) error {
	grant, _, err := s.store.Grant(ctx, grantID)
	if errors.Is(err, store.ErrNotFound) || err == nil && grant.Generation > 0 {
		return nil
	} else if err != nil {
		return err
	}
	return s.store.RevokeGrant(context.WithoutCancel(ctx), grant.ID, store.At(s.now()))
}
