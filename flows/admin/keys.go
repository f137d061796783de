package admin

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file holds the keys of the admin API.

const (
	// keyPrefix lets a scanner of source code recognise a key.
	keyPrefix = "sidekey_admin_"
	// KeyLife is how long a key lasts unless its maker says otherwise.
	KeyLife    = 90 * 24 * time.Hour
	longestKey = 3650 * 24 * time.Hour
	// noteUseEvery saves a write for each call.
	noteUseEvery = time.Minute
)

var keyName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// ErrBadKey means that a call to the admin API has no key that is good.
var ErrBadKey = refusal.New("bad_key", "admin.bad_key", `The key is missing, unknown or revoked. Send one as "Authorization: Bearer KEY".`)

// Key is a key of the admin API, without its secret.
type Key struct {
	Name       string     `json:"name"`
	Role       roles.Role `json:"role" enum:"admin,helpdesk"`
	MadeBy     string     `json:"made_by"`
	CreatedAt  time.Time  `json:"created_at"`
	LastUsedAt time.Time  `json:"last_used_at,omitzero"`
	ExpiresAt  time.Time  `json:"expires_at,omitzero" doc:"It is absent for a key that never expires."`
	// Stopped says why the key does not work. Empty means that it does.
	Stopped string `json:"stopped,omitempty" doc:"Why the key does not work. It is absent while it does."`
}

func keyOf(k store.AdminKey) Key {
	return Key{k.Name, roles.Role(k.Role), k.Actor, utc(k.CreatedAt), utc(k.LastUsedAt), utc(k.ExpiresAt), ""}
}

// ByKey returns the acts of whoever holds a key, or fails with ErrBadKey.
func (p Parts) ByKey(ctx context.Context, secret, address string) (Admin, error) {
	k, err := p.Store.AdminKey(ctx, seal.Hash(secret))
	if errors.Is(err, store.ErrNotFound) {
		return Admin{}, ErrBadKey
	} else if err != nil {
		return Admin{}, err
	}
	if why, err := p.whyStopped(ctx, k); err != nil {
		return Admin{}, err
	} else if why != "" {
		return Admin{}, ErrBadKey.Saying("admin.key_stopped", "The key does not work: %s.", why)
	}
	a := Admin{parts: p, actor: "key " + k.Name, role: roles.Role(k.Role), userID: k.MakerID, address: address, key: &k}
	if now := a.now(); now.Sub(k.LastUsedAt) >= noteUseEvery {
		err = p.Store.NoteAdminKeyUse(ctx, k.ID, now)
	}
	return a, err
}

// whyStopped returns "" for a key that works. A key is no way to keep a role after losing it.
func (p Parts) whyStopped(ctx context.Context, k store.AdminKey) (string, error) {
	if k.ExpiresAt != 0 && store.At(p.Trail.Now()) >= k.ExpiresAt {
		return "it has expired", nil
	}
	if k.MakerID != "" {
		if role, err := p.Roles.Find(ctx, p.Store, k.MakerID); role != roles.Admin {
			return "whoever made it is no longer an admin", err
		}
	}
	if !roles.Admin.Covers(roles.Role(k.Role)) {
		return "only a later release knows its role", nil
	}
	return "", nil
}

// NewKey makes a key, and returns its secret. A life of zero never ends, but no key outlasts one that made it.
func (a Admin) NewKey(ctx context.Context, name string, role roles.Role, life time.Duration) (_ Key, secret string, err error) {
	if err := cmp.Or(a.mustBeAdmin(), a.checkNewKey(ctx, name, role, life)); err != nil {
		return Key{}, "", err
	}
	lasts := "Until it is revoked"
	if life > 0 {
		lasts = inWords(life)
	}
	if err := a.confirm(ctx, Act{Title: "Make a key for the admin API"}.with("Name", name).with("Role", string(role)).with("Lasts", lasts), life); err != nil {
		return Key{}, "", err
	}
	secret = keyPrefix + seal.NewToken()
	k := store.AdminKey{ID: seal.NewID(), Name: name, Hash: seal.Hash(secret), Role: string(role), MakerID: a.userID, Actor: a.actor, CreatedAt: a.now()}
	if life > 0 {
		k.ExpiresAt = k.CreatedAt.Add(life)
	}
	if parent := a.key; parent != nil {
		if k.ParentID = parent.ID; parent.ExpiresAt != 0 {
			k.ExpiresAt = min(cmp.Or(k.ExpiresAt, parent.ExpiresAt), parent.ExpiresAt)
		}
	}
	err = a.act(ctx, audit.AdminKeyMade, User{}, name+", role "+k.Role, func(e store.Event) error { return a.parts.Store.AddAdminKey(ctx, k, e) })
	if errors.Is(err, store.ErrRevoked) {
		err = ErrBadKey
	}
	if err != nil {
		return Key{}, "", orRefusal(err, errKeyTaken)
	}
	return keyOf(k), secret, nil
}

var errKeyTaken = refusal.New("taken", "admin.key_taken", "Another key has that name. Revoke it, or choose another name.").With("field", "name")

func (a Admin) checkNewKey(ctx context.Context, name string, role roles.Role, life time.Duration) error {
	switch {
	case !a.parts.Roles.On():
		return ErrOff
	case !keyName.MatchString(name):
		return refusal.Invalid("admin.key_name", "A key’s name is 1 to 64 letters, digits and ._-, and begins with a letter or digit.").With("field", "name")
	case role != roles.Admin && role != roles.HelpDesk:
		return refusal.Invalid("admin.key_role", "A key’s role is admin or helpdesk.").With("field", "role")
	case life < 0 || life > longestKey:
		return refusal.Invalid("admin.key_life", "A key can last for up to 3650 days, or never expire.").With("field", "expires_in")
	}
	switch _, err := a.parts.Store.AdminKeyNamed(ctx, name); {
	case err == nil:
		return errKeyTaken
	case errors.Is(err, store.ErrNotFound):
		return nil
	default:
		return err
	}
}

// AdminKeys returns a page of the keys, by name.
func (a Admin) AdminKeys(ctx context.Context, p Paging) (Page[Key], error) {
	after, err := p.position()
	if err = cmp.Or(a.mustBeAdmin(), err); err != nil {
		return Page[Key]{}, err
	}
	rows, err := a.parts.Store.AdminKeys(ctx, after, p.Limit+1)
	list := make([]Key, len(rows))
	for i := 0; i < len(rows) && err == nil; i++ {
		list[i] = keyOf(rows[i])
		list[i].Stopped, err = a.parts.whyStopped(ctx, rows[i])
	}
	return pageOf(list, p, func(i int) string { return list[i].Name }), err
}

// RevokeKey deletes a key, and the keys that it has made.
func (a Admin) RevokeKey(ctx context.Context, name string) error {
	unknown := refusal.New("not_found", "admin.unknown_key", "No key has the name %.80q.", name)
	if err := a.mustBeAdmin(); err != nil {
		return err
	} else if !keyName.MatchString(name) {
		return unknown
	}
	return a.act(ctx, audit.AdminKeyRevoked, User{}, name, func(e store.Event) error {
		return orRefusal(a.parts.Store.DeleteAdminKey(ctx, name, e), unknown)
	})
}
