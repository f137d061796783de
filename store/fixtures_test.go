package store_test

import (
	"context"
	"errors"

	"gorm.io/gorm"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// These are the changes that the tests of concurrency combine. A user's rows are all named after them.

const now, later, muchLater store.Millis = 1e12, 2e12, 3e12

var background = context.Background()

func all(moves ...move) move {
	return func(st *store.Store) (err error) {
		for i := 0; i < len(moves) && err == nil; i++ {
			err = moves[i](st)
		}
		return err
	}
}

func eventOf(user string) store.Event {
	return store.Event{ID: seal.NewID(), UserID: user, At: now, ExpiresAt: muchLater}
}

func addUser(name, email string) move {
	return func(st *store.Store) error {
		return st.AddUser(background, store.User{ID: name, Name: name, Email: email})
	}
}

func identityOf(upstream, user string) store.Identity {
	return store.Identity{UpstreamID: upstream, Subject: user, UserID: user}
}

func addFederated(name string) move {
	id := identityOf("corp", name)
	id.Owner, id.Groups = true, []string{}
	return func(st *store.Store) error {
		return st.AddFederatedUser(background, store.User{ID: name, Name: name}, id)
	}
}

// join ties an upstream's subject to a user.
func join(upstream, subject, user string) move {
	return func(st *store.Store) error {
		keys := store.Identity{UpstreamID: upstream, Subject: subject, UserID: user}
		return st.JoinIdentity(background, store.Act{Event: eventOf(user)}, keys, func(id *store.Identity, _ *store.User) bool {
			id.Groups = []string{}
			return true
		})
	}
}

func recheck(upstream, user string, change func(*store.Identity, *store.User)) move {
	return func(st *store.Store) error {
		return st.ChangeIdentity(background, identityOf(upstream, user), now, func(id *store.Identity, u *store.User) bool {
			change(id, u)
			return true
		})
	}
}

func giveGroup(group string) func(*store.Identity, *store.User) {
	return func(id *store.Identity, u *store.User) {
		id.Groups, u.Groups = []string{group}, append(u.Groups, group)
	}
}

func setLapse(why string) func(*store.Identity, *store.User) {
	return func(id *store.Identity, _ *store.User) { id.Lapse = why }
}

func setLink(user string, firstOnly bool) move {
	return func(st *store.Store) error {
		return st.SetLink(background, store.Link{Hash: user, UserID: user, FirstOnly: firstOnly, ExpiresAt: muchLater})
	}
}

func arrival(user, phone string, replace bool) store.Arrival {
	return store.Arrival{
		Phone:   store.Phone{ID: phone, UserID: user, PublicKey: phone, LinkHash: user, CreatedAt: now},
		Replace: replace, Event: eventOf(user),
	}
}

func enrollByLink(user, phone string, replace bool) move {
	return func(st *store.Store) error { return st.EnrollPhone(background, arrival(user, phone, replace)) }
}

// withPhone gives a user a phone whose id is their name.
func withPhone(user string) move { return all(setLink(user, false), enrollByLink(user, user, false)) }

func approvedBy(id, user, phone string) store.Request {
	return store.Request{ID: id, CollectorHash: id, State: store.Approved, UserID: user, PhoneID: phone, ExpiresAt: muchLater}
}

func addRequest(r store.Request) move {
	return func(st *store.Store) error { return st.AddRequest(background, r) }
}

func enrollByRequest(r store.Request, phone string, replace bool) move {
	return func(st *store.Store) error {
		return st.EnrollByRequest(background, r, nil, "", arrival(r.UserID, phone, replace))
	}
}

// signInOf is what a request turns into. The session and the grant have the request's id.
func signInOf(r store.Request) store.SignIn {
	return store.SignIn{
		Request: r, Event: eventOf(r.UserID),
		Session: store.Session{ID: r.ID, UserID: r.UserID, StartedAt: now, ExpiresAt: now},
		Grant:   store.Grant{ID: r.ID, SessionID: r.ID, ClientID: "wiki", ExpiresAt: muchLater},
	}
}

func finish(in store.SignIn) move {
	return func(st *store.Store) error { return st.ConsumeRequest(background, in, now) }
}

func signIn(id, user, phone string) move {
	r := approvedBy(id, user, phone)
	return all(addRequest(r), finish(signInOf(r)))
}

func joinSession(user, session, client string) move {
	return func(st *store.Store) error {
		return st.AddGrant(background, user, store.Grant{ID: seal.NewID(), SessionID: session, ClientID: client, ExpiresAt: muchLater})
	}
}

func endSession(user, session string) move {
	return func(st *store.Store) error { return st.EndSession(background, user, session, now) }
}

func disable(user string) move {
	return func(st *store.Store) error { return st.SetUserDisabled(background, user, true, now) }
}

func sweep(st *store.Store) error {
	_, err := st.Sweep(background, later)
	return err
}

// lost reports whether err is how a change says that another came first.
func lost(err error) bool {
	return errors.Is(err, store.ErrConflict) || errors.Is(err, store.ErrRevoked) || errors.Is(err, store.ErrNotFound) ||
		errors.Is(err, gorm.ErrForeignKeyViolated) || errors.Is(err, store.ErrStale) || errors.Is(err, store.ErrLastAdmin)
}
