package api

import (
	"net/http"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/idp/internal/admin/export"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// This file holds the overview, the audit trail and the API's own keys.

type (
	overview struct {
		admin.Overview
		UpstreamsDown []string `json:"upstreams_down" nullable:"false"`
	}
	// EventFilter picks events.
	EventFilter struct {
		User   string    `query:"user" doc:"A user name, e-mail address or id. A user who has been removed is found by name."`
		Kind   []string  `query:"kind" maxItems:"100"`
		Client string    `query:"client"`
		Actor  string    `query:"actor"`
		Since  time.Time `query:"since"`
		Until  time.Time `query:"until" doc:"It is not included."`
	}
	eventQuery struct {
		Paged
		EventFilter
	}
	newKey struct {
		Name      string     `json:"name"`
		Role      roles.Role `json:"role" enum:"admin,helpdesk"`
		ExpiresIn *string    `json:"expires_in,omitempty" example:"30d" doc:"It is 90d by default, or else a length of time or never. No key outlasts the one that made it."`
	}
	madeKey struct {
		admin.Key
		Secret string `json:"key" doc:"It is shown once."`
	}
	keyPath struct {
		Key string `path:"key" doc:"The key's name."`
	}
)

func (f EventFilter) query() admin.EventQuery {
	q := admin.EventQuery{User: unlessEmpty(f.User), Client: f.Client, Actor: f.Actor, Since: f.Since, Until: f.Until}
	if len(f.Kind) > 0 {
		q.Kinds = f.Kind
	}
	return q
}

func (s *server) routeOversight() {
	add(s, operation{line: "GET /overview", id: "get-overview", summary: "Show what needs attention", role: roles.HelpDesk},
		func(c call, _ *nothing) (*reply[overview], error) {
			o, err := c.Overview(c.ctx)
			return replyWith(overview{o, s.Upstreams.Failing()}, err)
		})
	add(s, operation{line: "GET /audit", id: "list-events", summary: "List the audit trail, newest first", role: roles.HelpDesk},
		func(c call, in *eventQuery) (*reply[admin.Page[admin.Event]], error) {
			return replyWith(c.Events(c.ctx, in.query(), in.paging()))
		})
	add(s, operation{line: "GET /audit.csv", id: "export-events", summary: "Export the audit trail for a spreadsheet", role: roles.HelpDesk}, s.exportEvents)

	add(s, operation{line: "GET /keys", id: "list-keys", summary: "List the API's keys, by name", role: roles.Admin},
		func(c call, in *Paged) (*reply[admin.Page[admin.Key]], error) {
			return replyWith(c.AdminKeys(c.ctx, in.paging()))
		})
	add(s, operation{line: "POST /keys", id: "add-key", summary: "Make a key", role: roles.Admin, status: http.StatusCreated}, addKey)
	add(s, operation{line: "DELETE /keys/{key}", id: "revoke-key", summary: "Revoke a key, and the keys that it has made", role: roles.Admin},
		func(c call, in *keyPath) (*nothing, error) { return nil, c.RevokeKey(c.ctx, in.Key) })
}

func (s *server) exportEvents(c call, in *EventFilter) (*huma.StreamResponse, error) {
	write, err := export.Events(c.ctx, c.Admin, in.query())
	return &huma.StreamResponse{Body: func(huma.Context) { export.Send(c.echo, s.Site, write) }}, err
}

func addKey(c call, in *struct{ Body newKey }) (*reply[madeKey], error) {
	life := admin.KeyLife
	if given := in.Body.ExpiresIn; given != nil {
		var err error
		if life, err = config.ParseLife(*given); err != nil {
			return nil, refusal.Invalid("api.key_life", "%.200s", err).With("field", "expires_in")
		}
	}
	key, secret, err := c.NewKey(c.ctx, in.Body.Name, in.Body.Role, life)
	return replyWith(madeKey{key, secret}, err)
}
