package oidc

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/idp/internal/outbound"
)

// This file checks what a client has signed, with the keys in its settings or at its jwks_uri.

const (
	// keysLife is how long fetched keys are used, and so how long one that the client withdraws still works.
	keysLife = 5 * time.Minute
	// refetchAfter is the least time between two fetches, which anyone can bring about with a wrong signature.
	refetchAfter = 10 * time.Second
	fetchTimeout = 5 * time.Second
	maxKeySet    = 64 << 10
	// maxKeys bounds the signatures that one call can have checked, and maxKeySets the clients whose keys are kept.
	maxKeys, maxKeySets = 20, 500
)

var (
	clientAlgorithms = []jose.SignatureAlgorithm{
		jose.RS256, jose.RS384, jose.RS512, jose.PS256, jose.PS384, jose.PS512, jose.ES256, jose.ES384, jose.ES512, jose.EdDSA,
	}
	// fapiAlgorithms is from section 5.4.1 of the profile.
	fapiAlgorithms = []jose.SignatureAlgorithm{jose.PS256, jose.ES256, jose.EdDSA}
)

func algorithmsOf(client *clients.Client) []jose.SignatureAlgorithm {
	if client.FAPI() {
		return fapiAlgorithms
	}
	return clientAlgorithms
}

// mediaType returns a token's typ header in its short form (RFC 7515, section 4.1.9).
func mediaType(token *jwt.JSONWebToken) string {
	typ, _ := token.Headers[0].ExtraHeaders[jose.HeaderType].(string)
	return strings.TrimPrefix(strings.ToLower(typ), "application/")
}

// callerFor returns what calls the addresses in a client's settings.
func (s *Server) callerFor(client *clients.Client) outbound.Do {
	if client.Registration != nil {
		return s.Outbound.Do
	}
	return outbound.Trusted
}

// checkSignature returns nil if the client has signed the token. Its error completes a sentence that begins with the token's name.
func (s *Server) checkSignature(r *http.Request, client *clients.Client, token *jwt.JSONWebToken) error {
	alg := token.Headers[0].Algorithm
	if !slices.Contains(algorithmsOf(client), jose.SignatureAlgorithm(alg)) {
		return fmt.Errorf("must be signed with one of %s", names(algorithmsOf(client)))
	}
	signedBy := func(key jose.JSONWebKey) bool {
		return (key.Algorithm == "" || key.Algorithm == alg) && token.Claims(key.Key) == nil
	}
	if client.JWKSURI == "" {
		if !slices.ContainsFunc(client.Keys.Keys, signedBy) {
			return errors.New("is signed with none of the keys in the client's jwks")
		}
		return nil
	}
	name, fresh := client.ID+" "+client.JWKSURI, &keySet{turn: make(chan struct{}, 1)}
	set, found, _ := s.keySets.PeekOrAdd(name, fresh)
	if !found {
		set = fresh
	}
	var checked time.Time
	signs := func(known *fetchedKeys) bool {
		if known == nil || known.at.Equal(checked) || s.Site.Now().Sub(known.at) >= keysLife {
			return false
		}
		checked = known.at
		return slices.ContainsFunc(known.keys, signedBy)
	}
	if signs(set.latest.Load()) {
		return nil
	}
	switch known := s.refetch(r, client, set); {
	case signs(&known):
		return nil
	case known.failed:
		return errors.New("cannot be checked, as the client's jwks_uri gave no keys just now; the cause is in the server's log")
	}
	return errors.New("is signed with none of the keys at the client's jwks_uri")
}

// keySet is what is known of one jwks_uri. Whoever fetches it holds the turn.
type keySet struct {
	turn   chan struct{}
	latest atomic.Pointer[fetchedKeys]
}

type fetchedKeys struct {
	// keys came at a time. They outlast a later try that has failed.
	keys      []jose.JSONWebKey
	at, tried time.Time
	failed    bool
}

// refetch returns the client's keys, fetched anew unless that has just been tried.
func (s *Server) refetch(r *http.Request, client *clients.Client, set *keySet) (known fetchedKeys) {
	select {
	case set.turn <- struct{}{}:
		defer func() { <-set.turn }()
	case <-r.Context().Done():
		return fetchedKeys{failed: true}
	}
	if latest := set.latest.Load(); latest != nil {
		known = *latest
	}
	if s.Site.Now().Sub(known.tried) < refetchAfter {
		return known
	}
	if client.Registration != nil && s.fetches.Take(r) != nil {
		known.failed = true
		return known
	}
	// The fetch serves every caller that waits, so it outlives this one.
	keys, err := s.fetchKeys(context.WithoutCancel(r.Context()), client)
	if known.tried, known.failed = s.Site.Now(), err != nil; err == nil {
		known.keys, known.at = keys, known.tried
	} else if skipped, admitted := s.refusals.Admit(known.tried); admitted {
		s.Site.Log().WarnContext(r.Context(), "cannot read a client's jwks_uri", "client", client.ID, "cause", err, skipped)
	}
	set.latest.Store(new(known))
	return known
}

func (s *Server) fetchKeys(ctx context.Context, client *clients.Client) ([]jose.JSONWebKey, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	r, err := http.NewRequestWithContext(ctx, http.MethodGet, client.JWKSURI, nil)
	if err != nil {
		return nil, err
	}
	r.Header.Set("Accept", "application/jwk-set+json, application/json")
	reply, err := s.callerFor(client)(r)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(io.LimitReader(reply.Body, maxKeySet+1))
	switch {
	case err != nil:
		return nil, err
	case reply.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("it answered %d", reply.StatusCode)
	case len(text) > maxKeySet:
		return nil, fmt.Errorf("its answer is larger than %d bytes", maxKeySet)
	}
	most := maxKeys
	if client.Registration != nil {
		most = clients.MaxRegisteredKeys
	}
	keys, err := clients.SigningKeys(text)
	if len(keys) > most {
		return nil, fmt.Errorf("it has more than %d signing keys", most)
	}
	return keys, err
}
