package clients

import (
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/internal/uris"
	"github.com/sidekey-idp/sidekey/store"
)

// This file changes the clients that are kept in the database.

// Why a stored client is not changed.
var (
	ErrConfigured = refusal.New("in_config", "clients.configured", "That client is in the config file; change it there.")
	ErrRegistered = refusal.New("self_registered", "clients.registered", "That client has registered itself, so it can be removed but not changed.")
	ErrNotStored  = refusal.New("not_found", "clients.not_stored", "No stored client has that id.")
	ErrTaken      = refusal.New("taken", "clients.taken", "Another client has that id; choose another.").With("field", "id")
)

// Stored returns the stored client with that id, or fails with ErrConfigured, ErrRegistered or ErrNotStored.
func (r *Registry) Stored(ctx context.Context, id string) (*Client, error) {
	switch c, err := r.Find(ctx, id); {
	case err != nil:
		return nil, err
	case c == nil || !IsID(id):
		return nil, ErrNotStored
	case c.Registration != nil:
		return nil, ErrRegistered
	case c.Version == "":
		return nil, ErrConfigured
	default:
		return c, nil
	}
}

// Check returns settings as they would be stored, or fails with Faults.
func (r *Registry) Check(ctx context.Context, s Settings) (_ Settings, err error) {
	s = s.WithDefaults()
	faults := slices.Concat(s.Check(), s.CheckPlaces(r.Places()), s.CheckAPIs(r.APIs()), s.CheckApartFrom(r.server.Issuer))
	for i, origin := range s.Gate {
		if uris.Origin(origin) == "" {
			continue
		}
		if other, err := r.Gated(ctx, origin); err != nil {
			return s, err
		} else if other != nil && other.ID != s.ID {
			faults.add(entry("gate", i), "the client %q has %s behind the gate already; an origin belongs to one client", other.ID, origin)
		}
	}
	if len(faults) > 0 {
		return s, faults
	}
	if s.JWKS != "" {
		s.JWKS, err = PublicKeySet(s.JWKS)
	}
	return s, err
}

// noSecret is stored as the hash of a client that has only a jwks_uri. It matches no secret, and keeps a
// replica of an earlier release, which ignores that setting, from taking the client for a public one.
const noSecret = "none"

func encode(s Settings) ([]byte, error) {
	if s.JWKSURI != "" && s.SecretHash == "" {
		s.SecretHash = noSecret
	}
	return json.Marshal(s)
}

// Add stores a new client, which Check has returned, along with e. It fails with ErrTaken.
func (r *Registry) Add(ctx context.Context, s Settings, e store.Event) error {
	if r.inConfig(s.ID) != nil {
		return ErrTaken
	}
	text, err := encode(s)
	if err == nil {
		err = r.store.AddClient(ctx, store.Client{ID: s.ID, Settings: string(text)}, store.At(r.now()), e)
	}
	if errors.Is(err, store.ErrConflict) {
		return ErrTaken
	}
	return err
}

// Replace gives a stored client the settings that Check has returned, along with e. It fails with
// store.ErrStale if the client has changed since was was read.
func (r *Registry) Replace(ctx context.Context, was *Client, s Settings, e store.Event) error {
	text, err := encode(s)
	if err != nil {
		return err
	}
	return r.store.ReplaceClient(ctx, store.Client{ID: was.ID, Settings: string(text)}, was.stored, e)
}

// Remove deletes a stored or self-registered client and ends its tokens, along with e.
func (r *Registry) Remove(ctx context.Context, id string, e store.Event) error {
	_, err := r.Stored(ctx, id)
	if err == nil {
		err = r.store.DeleteClient(ctx, id, store.At(r.now()), e)
	} else if errors.Is(err, ErrRegistered) {
		err = r.store.DeleteRegistration(ctx, id, e)
	}
	if errors.Is(err, store.ErrConflict) {
		return ErrNotStored
	}
	return err
}
