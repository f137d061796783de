package clients

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// Why a stored client is not changed.
var (
	ErrConfigured = refusal.Invalid("clients.configured", "That client is in the config file; change it there.")
	ErrNotStored  = refusal.New("not_found", "clients.not_stored", "No stored client has that id.")
)

// Registry finds clients. One in the config hides a stored one with the same id. Stored clients are
// read at each use, so a change to one holds on every replica at once.
type Registry struct {
	store      *store.Store
	now        func() time.Time
	upstreams  []string
	configured atomic.Pointer[map[string]*Client]
}

// NewRegistry takes the config's clients, and the ids of the upstreams that sign-in pages may offer.
func NewRegistry(st *store.Store, now func() time.Time, configured []Settings, upstreams []string) (*Registry, error) {
	r := &Registry{store: st, now: now, upstreams: upstreams}
	byID, err := r.prepareAll(configured)
	r.configured.Store(&byID)
	return r, err
}

func (r *Registry) prepare(s Settings) (*Client, error) {
	c := &Client{Settings: s.WithDefaults()}
	if *c.UpstreamSignIn {
		c.Upstreams = r.upstreams
	}
	if c.JWKS != "" {
		if err := json.Unmarshal([]byte(c.JWKS), &c.Keys); err != nil {
			return nil, fmt.Errorf("client %q: jwks: %w", c.ID, err)
		}
	}
	return c, nil
}

func (r *Registry) prepareAll(list []Settings) (byID map[string]*Client, err error) {
	byID = make(map[string]*Client, len(list))
	for _, s := range list {
		if byID[s.ID], err = r.prepare(s); err != nil {
			return nil, err
		}
	}
	return byID, nil
}

// Configure replaces the config's clients all at once, or none if it fails. A call that is under
// way keeps the client that it has found. It revokes the tokens of every id that then names no client,
// so that a later client with that id does not find them. Tokens go with the id, so they outlast a
// client's move between the config and the database.
func (r *Registry) Configure(ctx context.Context, configured []Settings) error {
	byID, err := r.prepareAll(configured)
	if err != nil {
		return err
	}
	if err := r.store.RevokeOthersGrants(ctx, slices.Collect(maps.Keys(byID)), store.At(r.now())); err != nil {
		return fmt.Errorf("revoking the tokens of clients that have left the config: %w", err)
	}
	r.configured.Store(&byID)
	return nil
}

func (r *Registry) inConfig(id string) *Client { return (*r.configured.Load())[id] }

// Find returns the client with that id, or nil if there is none. The id may be any text.
func (r *Registry) Find(ctx context.Context, id string) (*Client, error) {
	if c := r.inConfig(id); c != nil || !IsID(id) {
		return c, nil
	}
	row, err := r.store.Client(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var s Settings
	if err := json.Unmarshal([]byte(row.Settings), &s); err != nil {
		return nil, fmt.Errorf("client %q: %w", id, err)
	}
	return r.prepare(s)
}

// Need is Find for a browser's request. It fails with a *Mismatch if there is no such client.
func (r *Registry) Need(ctx context.Context, id string) (*Client, error) {
	c, err := r.Find(ctx, id)
	if c == nil {
		return nil, cmp.Or[error](err, unknown(id))
	}
	return c, nil
}

// Save adds or replaces a stored client, along with e. It fails with Faults or ErrConfigured.
func (r *Registry) Save(ctx context.Context, s Settings, e store.Event) (err error) {
	if r.inConfig(s.ID) != nil {
		return ErrConfigured
	}
	s = s.WithDefaults()
	if faults := s.Check(); len(faults) > 0 {
		return faults
	}
	if s.JWKS != "" {
		if s.JWKS, err = PublicKeySet(s.JWKS); err != nil {
			return err
		}
	}
	text, err := json.Marshal(s)
	if err != nil {
		return err
	}
	return r.store.SetClient(ctx, store.Client{ID: s.ID, Settings: string(text)}, e)
}

// Remove deletes a stored client and revokes its tokens, along with e.
func (r *Registry) Remove(ctx context.Context, id string, e store.Event) error {
	switch {
	case r.inConfig(id) != nil:
		return ErrConfigured
	case !IsID(id):
		return ErrNotStored
	}
	err := r.store.DeleteClient(ctx, id, store.At(r.now()), e)
	if errors.Is(err, store.ErrConflict) {
		return ErrNotStored
	}
	return err
}

// SpendAssertion reports whether this is the first use of a client's assertion with that jti. It
// remembers the jti until the assertion would be refused anyway.
func (r *Registry) SpendAssertion(ctx context.Context, c *Client, jti string, until time.Time) (first bool, err error) {
	err = r.store.Spend(ctx, "assertion "+seal.Hash(c.ID+" "+jti), store.At(until))
	if errors.Is(err, store.ErrConflict) {
		return false, nil
	}
	return err == nil, err
}
