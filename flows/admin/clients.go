package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// This file manages the clients that are kept in the database.

// LongestOverlap is how long a replaced secret can go on working.
const LongestOverlap = 30 * 24 * time.Hour

// Clients returns a page of the clients, by id. Of those that have registered themselves, it has the ones that a user has signed in to.
func (a Admin) Clients(ctx context.Context, p Paging) (Page[*clients.Client], error) {
	after, err := p.position()
	if err = cmp.Or(a.mustBeAdmin(), err); err != nil {
		return Page[*clients.Client]{}, err
	}
	all, err := a.parts.Clients.All(ctx)
	if err != nil {
		return Page[*clients.Client]{}, err
	}
	registered, err := a.parts.Clients.Registered(ctx)
	all = slices.DeleteFunc(append(all, registered...), func(c *clients.Client) bool { return c.ID <= after })
	slices.SortFunc(all, func(a, b *clients.Client) int { return cmp.Compare(a.ID, b.ID) })
	return pageOf(all, p, func(i int) string { return all[i].ID }), err
}

// Client returns the client with that id, from the config or the database.
func (a Admin) Client(ctx context.Context, id string) (*clients.Client, error) {
	if err := a.mustBeAdmin(); err != nil {
		return nil, err
	}
	c, err := a.parts.Clients.Find(ctx, id)
	if err == nil && (c == nil || !clients.IsID(id)) {
		return nil, refusal.New("not_found", "admin.unknown_client", "No client has that id.")
	}
	return c, err
}

// Places returns the names that a client's places can have.
func (a Admin) Places() []string { return a.parts.Clients.Places() }

// APIs returns the ids that a client's apis can have.
func (a Admin) APIs() []string { return a.parts.Clients.APIs().IDs() }

// AddClient stores a new client. With newSecret it makes the client's secret, and returns it. It fails with clients.Faults.
func (a Admin) AddClient(ctx context.Context, s clients.Settings, newSecret bool) (secret string, err error) {
	if err := a.mustBeAdmin(); err != nil {
		return "", err
	}
	if newSecret {
		secret = clients.NewSecret()
		s.SecretHash = clients.HashSecret(secret)
	}
	if s, err = a.parts.Clients.Check(ctx, s); err != nil {
		return "", err
	}
	if other, err := a.parts.Clients.Find(ctx, s.ID); err != nil || other != nil {
		return "", cmp.Or[error](err, clients.ErrTaken)
	}
	asked := s
	if newSecret {
		asked.SecretHash = "new" // Each try makes another.
	}
	if err := a.confirm(ctx, clientAct("Add an app", clients.Settings{}.WithDefaults(), s), asked); err != nil {
		return "", err
	}
	if err := a.onClient(ctx, audit.ClientSaved, s.ID, "added", func(e store.Event) error { return a.parts.Clients.Add(ctx, s, e) }); err != nil {
		return "", err
	}
	return secret, nil
}

// ChangeClient has edit change a stored client, which must still be at that version. It fails with clients.Faults.
func (a Admin) ChangeClient(ctx context.Context, id, version string, edit func(*clients.Settings) error) error {
	was, err := a.stored(ctx, id, version)
	if err != nil {
		return err
	}
	s := was.Settings
	if err := edit(&s); err != nil {
		return err
	} else if s.ID != id {
		return clients.Faults{{Setting: "id", Cause: "id cannot be changed; add another client"}}
	}
	if s.SecretHash != was.SecretHash {
		s.OldSecret = clients.OldSecret{}
	}
	if s, err = a.parts.Clients.Check(ctx, s); err != nil {
		return err
	}
	if err := a.confirm(ctx, clientAct("Change an app", was.Settings, s), s, was.Version); err != nil {
		return err
	}
	return a.onClient(ctx, audit.ClientSaved, id, "changed", func(e store.Event) error { return a.parts.Clients.Replace(ctx, was, s, e) })
}

func (a Admin) stored(ctx context.Context, id, version string) (*clients.Client, error) {
	if err := a.mustBeAdmin(); err != nil {
		return nil, err
	}
	c, err := a.parts.Clients.Stored(ctx, id)
	if err == nil && version != AnyVersion && version != c.Version {
		return nil, ErrStale
	}
	return c, err
}

// clientAct shows every setting that differs from was, so that none can ride along unseen.
func clientAct(title string, was, next clients.Settings) Act {
	before, after := settingWords(was), settingWords(next)
	act := Act{Title: title}.with("App", next.ID)
	if was.ID == "" && len(next.AllowedGroups) == 0 {
		act = act.with("Admits", "Every user")
	}
	for _, key := range differing(before, after) {
		if !slices.Contains([]string{"id", "old_secret", "recipe"}, key) {
			label := settingLabels.Replace(key)
			act = act.with(strings.ToUpper(label[:1])+label[1:], cmp.Or(after[key], "Removed"))
		}
	}
	return act
}

var settingLabels = strings.NewReplacer("_uri", " URI", "_url", " URL", "_par", " PAR", "_dpop", " DPoP", "apis", "APIs", "_", " ")

// settingWords returns each setting that has a value, in words.
func settingWords(s clients.Settings) map[string]string {
	var values map[string]any
	text, _ := json.Marshal(s) // Settings are stored as JSON, so both steps work.
	_ = json.Unmarshal(text, &values)
	words := map[string]string{}
	for key, value := range values {
		switch list, isList := value.([]any); {
		case key == "jwks":
			words[key] = "Keys with the fingerprint " + seal.Hash(s.JWKS)[:12]
		case key == "secret_hash":
			words["secret"] = "Yes" // Only a rotation, which has its own act, changes it in the console.
		case key == "lifetimes":
			life := s.Lifetimes
			words[key] = "Shared sign-ins: idle " + exactly(life.Idle) + ", in all " + exactly(life.SignIn)
			if life.TokenLifetimes != (clients.TokenLifetimes{}) {
				words["token_lifetimes"] = "Access " + exactly(life.AccessToken) + ", ID " + exactly(life.IDToken) + ", refresh " + exactly(life.RefreshToken)
			}
		case key == "claims":
			rules, _ := json.Marshal(s.Claims)
			words[key] = string(rules)
		case value == true:
			words[key] = "Yes"
		case value == false:
			words[key] = "No"
		case isList:
			entries := make([]string, len(list))
			for i, entry := range list {
				entries[i] = fmt.Sprint(entry)
			}
			words[key] = strings.Join(entries, ", ")
		default:
			words[key] = fmt.Sprint(value)
		}
	}
	return words
}

func (a Admin) onClient(ctx context.Context, kind, id, detail string, save func(store.Event) error) error {
	e := a.event(kind, User{}, detail)
	e.ClientID = id
	return refusalOf(a.parts.Trail.Along(ctx, e, save))
}

// RotateSecret gives a stored client a new secret, and returns it. The present one goes on working for the overlap.
func (a Admin) RotateSecret(ctx context.Context, id string, overlap time.Duration) (string, error) {
	was, err := a.stored(ctx, id, AnyVersion)
	switch {
	case err != nil:
		return "", err
	case was.SecretHash == "":
		return "", refusal.Invalid("admin.no_secret", "That client has no secret.")
	case overlap < 0 || overlap > LongestOverlap:
		return "", refusal.Invalid("admin.overlap", "The overlap can be up to 30 days.").With("field", "overlap")
	}
	secret, s, ends := clients.NewSecret(), was.Settings, "stops at once"
	if s.SecretHash, s.OldSecret = clients.HashSecret(secret), (clients.OldSecret{}); overlap > 0 {
		s.OldSecret, ends = clients.OldSecret{Hash: was.SecretHash, Until: utc(a.now().Add(overlap))}, "works for "+inWords(overlap)+" more"
	}
	if err := a.confirm(ctx, Act{Title: "Make a new secret for an app"}.with("App", s.Name).with("Id", id).with("The old secret", ends), overlap, was.Version); err != nil {
		return "", err
	}
	err = a.onClient(ctx, audit.SecretRotated, id, "the old secret "+ends, func(e store.Event) error { return a.parts.Clients.Replace(ctx, was, s, e) })
	if err != nil {
		return "", err
	}
	return secret, nil
}

// EndOverlap stops the secret that a rotation has replaced.
func (a Admin) EndOverlap(ctx context.Context, id string) error {
	was, err := a.stored(ctx, id, AnyVersion)
	if err != nil {
		return err
	}
	s := was.Settings
	s.OldSecret = clients.OldSecret{}
	return a.onClient(ctx, audit.ClientSaved, id, "the old secret has stopped", func(e store.Event) error { return a.parts.Clients.Replace(ctx, was, s, e) })
}

// RemoveClient deletes a client from the database, and revokes its tokens.
func (a Admin) RemoveClient(ctx context.Context, id string) error {
	if err := a.mustBeAdmin(); err != nil {
		return err
	}
	return a.onClient(ctx, audit.ClientRemoved, id, "", func(e store.Event) error { return a.parts.Clients.Remove(ctx, id, e) })
}
