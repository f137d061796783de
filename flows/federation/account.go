package federation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// profileOf returns what of an identity is fit to be a user's. A malformed detail is
// left out, but groups decide access, so a fault in them is an error.
func profileOf(id Identity) (store.User, error) {
	u := store.User{Name: "user", Groups: id.Groups}
	if err := users.Tidy(&u); err != nil {
		return u, refusal.Invalid("%s Ask your admin to narrow the groups with group_map.", err)
	}
	for _, set := range []func(*store.User){
		func(u *store.User) { u.Name = id.Name },
		func(u *store.User) { u.Email = id.Email },
		func(u *store.User) { u.DisplayName = id.DisplayName },
		func(u *store.User) { u.PhoneNumber = id.PhoneNumber },
	} {
		trial := u
		if set(&trial); users.Tidy(&trial) == nil {
			u = trial
		}
	}
	if !id.EmailVerified {
		u.Email, u.UnverifiedEmail = "", u.Email
	}
	return u, nil
}

// withoutOthersEmail drops an address that is another user's, as many websites go by it.
func (s *Service) withoutOthersEmail(ctx context.Context, profile store.User, userID string) (store.User, error) {
	other, err := s.Store.FindUser(ctx, profile.Email+profile.UnverifiedEmail)
	if errors.Is(err, store.ErrNotFound) {
		return profile, nil
	} else if err == nil && other.ID != userID {
		profile.Email, profile.UnverifiedEmail = "", ""
	}
	return profile, err
}

// follow brings a user up to date with an upstream that has just vouched for them.
// The name stays, since websites show it and some go by it.
func (s *Service) follow(row *store.Identity, u *store.User, profile store.User) {
	was, now := *u, store.At(s.Now())
	own := slices.DeleteFunc(slices.Clone(u.Groups), func(g string) bool { return slices.Contains(row.Groups, g) })
	row.Groups = slices.DeleteFunc(slices.Clone(profile.Groups), func(g string) bool { return slices.Contains(own, g) })
	u.Groups = append(own, row.Groups...) //nolint:gocritic // own is a copy.
	if row.Owner {
		u.Email, u.UnverifiedEmail, u.DisplayName, u.PhoneNumber = profile.Email, profile.UnverifiedEmail, profile.DisplayName, profile.PhoneNumber
	}
	if u.Email != was.Email || u.DisplayName != was.DisplayName || u.PhoneNumber != was.PhoneNumber || !slices.Equal(u.Groups, was.Groups) {
		u.ChangedAt = now
	}
	row.DueAt, row.DownSince, row.Lapse = now.Add(s.Sources[row.UpstreamID].Every), 0, ""
}

// signedIn records an upstream sign-in for a user who exists.
func (s *Service) signedIn(ctx context.Context, upstreamID, userID string, id Identity, profile store.User) error {
	profile, err := s.withoutOthersEmail(ctx, profile, userID)
	if err != nil {
		return err
	}
	var (
		lapse string
		user  store.User
	)
	now := store.At(s.Now())
	err = s.Store.ChangeIdentity(ctx, store.Identity{UpstreamID: upstreamID, Subject: id.Subject, UserID: userID}, now, func(row *store.Identity, u *store.User) bool {
		if lapse = row.Lapse; lapse == lapseSignIn || lapse == lapseGone {
			row.Sealed = "" // The upstream has refused it.
		}
		s.follow(row, u, profile)
		s.keepCredential(row, id.Credential)
		if lapse != "" {
			row.DueAt = now // A ticket may date from before the user left.
		}
		row.SignedInAt, user = now, *u
		return true
	})
	if err != nil || lapse == "" {
		return err
	}
	return s.Trail.Record(ctx, user, store.Event{Kind: audit.UserReturned, Detail: upstreamID})
}

// SignIn returns the user behind an upstream sign-in. The first one makes the account,
// unless a trusted e-mail address joins it to an existing user.
func (s *Service) SignIn(ctx context.Context, upstreamID string, id Identity) (store.User, error) {
	profile, err := profileOf(id)
	if err != nil {
		return store.User{}, err
	}
	// Each round tries another name, or finds the account that a racing sign-in made.
	for round := range 100 {
		userID, err := s.settle(ctx, upstreamID, id, profile, round)
		if errors.Is(err, store.ErrConflict) {
			continue
		} else if err != nil {
			return store.User{}, err
		}
		return users.Admitted(ctx, s.Store, userID)
	}
	return store.User{}, fmt.Errorf("no free user name for %q from upstream %s", profile.Name, upstreamID)
}

func (s *Service) settle(ctx context.Context, upstreamID string, id Identity, profile store.User, round int) (userID string, err error) {
	if row, err := s.Store.Identity(ctx, upstreamID, id.Subject); err == nil {
		return row.UserID, s.signedIn(ctx, upstreamID, row.UserID, id, profile)
	} else if !errors.Is(err, store.ErrNotFound) {
		return "", err
	}
	user, err := s.byTrustedEmail(ctx, upstreamID, profile.Email)
	if err != nil {
		return "", err
	}
	if user.ID != "" {
		return user.ID, s.join(ctx, user, upstreamID, id, profile)
	}
	if profile, err = s.withoutOthersEmail(ctx, profile, ""); err != nil {
		return "", err
	}
	now := store.At(s.Now())
	user = store.User{ID: seal.NewID(), Name: freeName(nameOf(profile), upstreamID, round), CreatedAt: now, ChangedAt: now}
	row := store.Identity{UpstreamID: upstreamID, Subject: id.Subject, UserID: user.ID, Owner: true, SignedInAt: now}
	s.follow(&row, &user, profile)
	s.keepCredential(&row, id.Credential)
	if err := s.Store.AddFederatedUser(ctx, user, row); err != nil {
		return "", err
	}
	return user.ID, s.Trail.Record(ctx, user, store.Event{Kind: audit.UserFederated, Detail: upstreamID})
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
