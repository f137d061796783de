package oidc

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/sidekey-idp/sidekey/internal/config"
)

// SetClients replaces every client at once, or none if it fails. A call that is
// under way keeps the client that it has found. One that is left out loses its tokens for good.
func (s *Server) SetClients(configured []config.Client) error {
	clients := make(map[string]*Client, len(configured))
	for _, c := range configured {
		client, err := newClient(c, s.app.Config.Upstreams)
		if err != nil {
			return err
		}
		clients[c.ID] = client
	}
	if err := s.app.SignIns.RevokeOthers(context.Background(), slices.Collect(maps.Keys(clients))); err != nil {
		return fmt.Errorf("revoking the tokens of clients that have left the config: %w", err)
	}
	s.clients.Store(&clients)
	return nil
}

// client returns nil if the config has none with that id.
func (s *Server) client(id string) *Client { return (*s.clients.Load())[id] }
