package store

import (
	"context"
	"errors"
	"slices"

	"gorm.io/gorm"
)

// ErrLastAdmin means that a change was undone, because it would have left no admin.
var ErrLastAdmin = errors.New("no admin would be left")

// Admins says who is one.
type Admins struct {
	// Groups narrows the search to their members. Empty means that there are no admins to keep.
	Groups []string
	Is     func(User, []Identity) bool
	// WithPhone counts only those who have a phone, unless the admin who goes has none either.
	WithPhone bool
}

type keeping struct {
	Admins
	userID string
}

type keepingKey struct{}

// adminsLock is the subject that makes such changes take turns, so that two admins cannot each remove the other.
const adminsLock = "admins"

// KeepingAnAdmin returns a context under which a change fails with ErrLastAdmin if that user was an admin
// before it, and nobody is one after it.
func KeepingAnAdmin(ctx context.Context, userID string, admins Admins) context.Context {
	if len(admins.Groups) == 0 {
		return ctx
	}
	return context.WithValue(ctx, keepingKey{}, keeping{admins, userID})
}

// guard returns c with the check that KeepingAnAdmin describes.
func (k keeping) guard(c change) change {
	guarded := change{locks: c.locks, apply: func(tx *gorm.DB) error {
		who, was, err := k.peers(tx)
		if err == nil {
			err = c.runIn(tx)
		}
		if err != nil || !was {
			return err
		}
		for _, group := range k.Groups {
			if left, err := k.anyOf(tx, inGroup(tx.Where(who), group)); err != nil || left {
				return err
			}
		}
		return ErrLastAdmin
	}}
	guarded.locks.subjects = append(slices.Clone(c.locks.subjects), adminsLock)
	return guarded
}

// peers reports whether the user is an admin, and returns the condition on those who could take their place.
func (k keeping) peers(tx *gorm.DB) (condition string, isAdmin bool, err error) {
	if condition = notStaged + " AND " + livePhones + " > 0"; k.WithPhone {
		if isAdmin, err = k.anyOf(tx, tx.Where(condition).Where("id = ?", k.userID)); isAdmin || err != nil {
			return condition, isAdmin, err
		}
	}
	isAdmin, err = k.anyOf(tx, tx.Where("id = ?", k.userID))
	return notStaged, isAdmin, err
}

// anyOf reports whether a query of users finds an admin.
func (k keeping) anyOf(tx, query *gorm.DB) (bool, error) {
	candidates, err := find[User](query)
	for _, u := range candidates {
		identities, err := find[Identity](tx.Where("user_id = ?", u.ID))
		if err != nil || k.Is(u, identities) {
			return err == nil, err
		}
	}
	return false, err
}
