package federation

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
)

// ErrTaken means that an identity cannot be joined to a user.
var ErrTaken = refusal.New("identity_taken", "federation.taken",
	"That sign-in belongs to another Sidekey account, or yours is joined to a different one there. Ask your admin.")

// sameAddress is stricter than store.Fold, under which "ß" is "ss": that is another mailbox.
func sameAddress(a, b string) bool {
	lower := func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}
	return strings.Map(lower, a) == strings.Map(lower, b)
}

// byTrustedEmail returns the user whom a verified address may join, or an empty one.
func (s *Service) byTrustedEmail(ctx context.Context, upstreamID, email string) (store.User, error) {
	if email == "" || !s.Sources[upstreamID].TrustEmail {
		return store.User{}, nil
	}
	user, err := s.Store.FindUser(ctx, email)
	if errors.Is(err, store.ErrNotFound) || err == nil && !sameAddress(user.Email, email) {
		return store.User{}, nil
	} else if err != nil {
		return user, err
	}
	rows, err := s.Store.Identities(ctx, user.ID)
	// Another subject here is another person, who has been given the address. And an
	// account from an untrusted upstream may have been made to lie in wait.
	if slices.ContainsFunc(rows, func(row store.Identity) bool {
		return row.UpstreamID == upstreamID || row.Owner && !s.Sources[row.UpstreamID].TrustEmail
	}) {
		return store.User{}, err
	}
	// Whoever can set an address at the upstream would otherwise become an admin, with no group_map.
	if err == nil && s.Roles.IsStaff(user) {
		return store.User{}, ErrTaken.Saying("federation.staff", "That address is an admin’s or the help desk’s. Join this account from the app on your phone.")
	}
	return user, err
}

// join ties the identity of a sign-in to the user of a's event.
func (s *Service) join(ctx context.Context, a store.Act, in SignedIn, profile store.User) error {
	keys := store.Identity{UpstreamID: in.UpstreamID, Subject: in.Identity.Subject, UserID: a.Event.UserID}
	profile, err := s.withoutOthersEmail(ctx, profile, keys)
	if err != nil {
		return err
	}
	return s.Store.JoinIdentity(ctx, a, keys, func(row *store.Identity, u *store.User) bool {
		row.Paused = false
		s.record(in, profile, row, u)
		return true
	})
}

// Link joins an identity to a user who has approved that on their phone, or renews one
// that is theirs. An account that it made gives way, and is removed, if that never had a phone.
func (s *Service) Link(ctx context.Context, who calls.Caller, consent biometric.Consent, claim Claim) error {
	if _, err := s.biometrics.Guard(ctx, who, consent); err != nil {
		return err
	}
	in, err := s.Redeem(ctx, claim)
	if err != nil {
		return err
	}
	profile, err := s.profileOf(ctx, in.UpstreamID, in.Identity)
	if err != nil {
		return err
	}
	switch row, lookup := s.Store.Identity(ctx, in.UpstreamID, in.Identity.Subject); {
	case lookup != nil && !errors.Is(lookup, store.ErrNotFound):
		return lookup
	case row.UserID == who.User.ID && !row.Paused:
		err = s.signedIn(ctx, in, row, profile, true)
	default:
		if err := s.checkJoinable(ctx, in, row, who.User.ID); err != nil {
			return err
		}
		err = who.Act(ctx, s.Trail, audit.UpstreamJoined, in.UpstreamID, func(a store.Act) error { return s.join(ctx, a, in, profile) })
	}
	if errors.Is(err, store.ErrConflict) {
		return ErrTaken
	}
	return err
}

// checkJoinable keeps an old cookie from moving an identity, and its groups, to another user for good.
func (s *Service) checkJoinable(ctx context.Context, in SignedIn, was store.Identity, joiner string) (err error) {
	if err := in.checkFresh(was); err != nil {
		return err
	}
	var holder store.User
	if was.UserID != "" && was.UserID != joiner {
		if holder, err = s.Store.User(ctx, was.UserID); err != nil {
			return err
		}
	}
	return s.checkOutlives(ctx, in, was, holder, joiner)
}

// Joined returns the ids of the upstreams that a user is tied to, and of those among them that count
// again only once the user has joined them anew.
func (s *Service) Joined(ctx context.Context, userID string) (joined, paused []string, err error) {
	identities, err := s.Store.Identities(ctx, userID)
	joined, paused = []string{}, []string{}
	for _, id := range identities {
		if joined = append(joined, id.UpstreamID); id.Paused {
			paused = append(paused, id.UpstreamID)
		}
	}
	return joined, paused, err
}
