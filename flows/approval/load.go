package approval

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// Collect returns the request that secret belongs to, if it has one of those ways. Otherwise it fails with ErrGone.
func (s *Service) Collect(ctx context.Context, secret string, ways ...string) (Request, error) {
	r, err := s.decode(s.store.RequestByCollector(ctx, seal.Hash(secret)))
	if err == nil && !slices.Contains(ways, r.Way) {
		return Request{}, ErrGone
	}
	r.secret = secret
	return r, err
}

// Glance is Collect for a requester who waits on the request with that id. It leaves the Ask and the Details empty,
// which saves decoding them. It also saves the read if Watch has just told of a move that this process made.
func (s *Service) Glance(ctx context.Context, id, secret, way string) (Request, error) {
	var err error
	row, known := s.watchers.takeMoved(id)
	if hash := seal.Hash(secret); !known || row.CollectorHash != hash {
		row, err = s.store.RequestByCollector(ctx, hash)
	}
	r, err := s.decodeOutcome(row, err)
	if err == nil && r.Way != way {
		return Request{}, ErrGone
	}
	return r, err
}

// Load returns the request with that id, or ErrGone. An id proves nothing about who asks.
func (s *Service) Load(ctx context.Context, id string) (Request, error) {
	return s.decode(s.store.Request(ctx, id))
}

// Reload returns r as it is now, or ErrGone.
func (s *Service) Reload(ctx context.Context, r Request) (Request, error) {
	now, err := s.Load(ctx, r.ID)
	now.secret = r.secret
	return now, err
}

// decode takes the results of a lookup. A request of a kind that only a later release knows counts as gone.
func (s *Service) decode(row store.Request, err error) (Request, error) {
	r, err := s.decodeOutcome(row, err)
	if err != nil {
		return r, err
	}
	if err = json.Unmarshal([]byte(row.Ask), &r.Ask); err == nil && r.kind.Details != nil {
		r.Details = r.kind.Details()
		err = json.Unmarshal([]byte(row.Ask), r.Details)
	}
	if err != nil {
		return Request{}, fmt.Errorf("request %s: %w", row.ID, err)
	}
	return r, nil
}

func (s *Service) decodeOutcome(row store.Request, err error) (Request, error) {
	if err != nil || s.kinds[row.Way] == nil {
		return Request{}, cmp.Or[error](orGone(err), ErrGone)
	}
	row.State = row.StateAt(store.At(s.now()))
	r := Request{Request: row, kind: s.kinds[row.Way]}
	if err := json.Unmarshal([]byte(row.Answer), &r.Outcome); err != nil {
		return Request{}, fmt.Errorf("request %s: %w", row.ID, err)
	}
	return r, nil
}
