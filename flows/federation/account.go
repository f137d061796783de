package federation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// record brings an identity and its user up to date with a sign-in.
func (s *Service) record(in SignedIn, profile store.User, row *store.Identity, u *store.User) {
	now, lapse := store.At(s.Now()), row.Lapse
	if lapse == lapseSignIn || lapse == lapseGone {
		row.Sealed = "" // The upstream has refused it.
	}
	s.follow(row, u, profile)
	s.keepCredential(row, in.Identity.Credential)
	in.remember(row)
	if lapse != "" {
		row.DueAt = now // A ticket may date from before the user left.
	}
	row.SignedInAt = now
}

// signedIn records an upstream sign-in by an identity that exists. confirmed means that
// its user presented it with their phone and PIN.
func (s *Service) signedIn(ctx context.Context, in SignedIn, was store.Identity, profile store.User, confirmed bool) error {
	profile, err := s.withoutOthersEmail(ctx, profile, was)
	if err = cmp.Or(err, checkGroups(in.Identity, was)); err != nil {
		return err
	}
	var (
		lapse string
		user  store.User
	)
	err = s.Store.ChangeIdentity(ctx, was, store.At(s.Now()), func(row *store.Identity, u *store.User) bool {
		lapse = row.Lapse
		if confirmed && in.At > u.LockedDownAt {
			row.Dated = false // The upstream may have stopped giving times.
		}
		s.record(in, profile, row, u)
		user = *u
		return true
	})
	if err != nil || lapse == "" {
		return err
	}
	return s.Trail.Record(ctx, user, store.Event{Kind: audit.UserReturned, Detail: in.UpstreamID})
}

// SignIn returns the user behind an upstream sign-in, and what it proves. The first one makes
// the account, unless a trusted e-mail address joins it to an existing user. It fails with
// ErrStale if the upstream's session is from before the user's lockdown.
func (s *Service) SignIn(ctx context.Context, in SignedIn) (store.User, trust.Evidence, error) {
	profile, err := s.profileOf(ctx, in.UpstreamID, in.Identity)
	if err != nil {
		return store.User{}, trust.Evidence{}, err
	}
	// Each round tries another name, or finds the account that a racing sign-in made.
	for round := range 100 {
		userID, e, err := s.settle(ctx, in, profile, round)
		if errors.Is(err, store.ErrConflict) {
			continue
		} else if err != nil {
			return store.User{}, e, err
		}
		user, err := users.Admitted(ctx, s.Store, userID)
		return user, e, err
	}
	return store.User{}, trust.Evidence{}, fmt.Errorf("no free user name for %q from upstream %s", profile.Name, in.UpstreamID)
}

func (s *Service) settle(ctx context.Context, in SignedIn, profile store.User, round int) (userID string, e trust.Evidence, err error) {
	var user store.User
	row, err := s.Store.Identity(ctx, in.UpstreamID, in.Identity.Subject)
	if err == nil {
		user, err = s.Store.User(ctx, row.UserID)
	} else if errors.Is(err, store.ErrNotFound) {
		user, err = s.byTrustedEmail(ctx, in.UpstreamID, profile.Email)
	}
	if err == nil {
		err = s.checkOutlives(ctx, in, row, user, "")
	}
	switch e = in.evidence(row); {
	case errors.Is(err, ErrStale) && row.Paused && row.Lapse != "":
		// It signs nobody in, but does show that the account is still there. Otherwise no new phone could be enrolled.
		err = cmp.Or(s.signedIn(ctx, in, row, profile, false), err)
	case err != nil:
	case user.ID == "":
		user.ID, err = s.addUser(ctx, in, profile, round)
	case row.UserID != "":
		err = s.signedIn(ctx, in, row, profile, false)
	default:
		joined := store.Event{Kind: audit.UpstreamJoined, UserID: user.ID, UserName: user.Name, Detail: in.UpstreamID}
		err = s.Trail.Along(ctx, joined, func(e store.Event) error { return s.join(ctx, store.Act{Event: e}, in, profile) })
	}
	return user.ID, e, err
}

func (s *Service) addUser(ctx context.Context, in SignedIn, profile store.User, round int) (userID string, err error) {
	row := store.Identity{UpstreamID: in.UpstreamID, Subject: in.Identity.Subject, Owner: true}
	if profile, err = s.withoutOthersEmail(ctx, profile, row); err != nil {
		return "", err
	}
	now := store.At(s.Now())
	user := store.User{ID: seal.NewID(), Name: freeName(nameOf(profile), in.UpstreamID, round), CreatedAt: now, ChangedAt: now}
	if users.CheckNewName(user.Name) != nil {
		return "", store.ErrConflict
	}
	row.UserID = user.ID
	s.record(in, profile, &row, &user)
	if err := s.Store.AddFederatedUser(ctx, user, row); err != nil {
		return "", err
	}
	return user.ID, s.Trail.Record(ctx, user, store.Event{Kind: audit.UserFederated, Detail: in.UpstreamID})
}

// nameOf lets a name be an e-mail address only if that is the user's verified one. A
// login_hint finds a user by either, so any other would stand in for its real holder.
func nameOf(profile store.User) string {
	local, _, isAddress := strings.Cut(store.Fold(profile.Name), "@")
	if !isAddress || sameAddress(profile.Name, profile.Email) {
		return profile.Name
	}
	return cmp.Or(local, "user")
}

// freeName returns the name, then the name with its upstream, and then numbers them.
func freeName(name, upstreamID string, round int) string {
	switch round {
	case 0:
		return name
	case 1:
		return fmt.Sprintf("%.60s.%.60s", name, upstreamID)
	}
	return fmt.Sprintf("%.60s.%.60s.%d", name, upstreamID, round)
}
