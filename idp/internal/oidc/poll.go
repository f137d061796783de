package oidc

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/signin"
)

const (
	pollInterval = 2 * time.Second
	// pollSlack forgives a client whose earlier poll was slow to arrive.
	pollSlack = 500 * time.Millisecond
)

var errSpent = grants.ErrGrant.Saying("oidc.spent", "the request is unknown, used, or another client's")

// polled is what a request of the device grant or of CIBA keeps until its client is answered.
type polled struct {
	grants.Scope
	// Ping is a sealed ping. Empty means that the client gets none.
	Ping string `json:"ping,omitempty"`
}

// poll answers a client that asks for the result of such a request.
func (s *Server) poll(c echo.Context, client *clients.Client, way, secret string) (any, error) {
	ask, err := s.parseAsk(c, client)
	if err != nil {
		return nil, err
	}
	code, err := s.collect(c.Request().Context(), client, way, secret, ask)
	if errors.Is(err, approval.ErrGone) {
		return nil, errSpent
	} else if err != nil {
		return nil, err
	}
	// The request is spent, so the exchange must not be cut short.
	ctx := context.WithoutCancel(c.Request().Context())
	g, err := s.Grants.Exchange(ctx, client, code.Text, "", "", ask)
	if err != nil {
		return nil, err
	}
	return s.issue(ctx, client, g, ask.Key)
}

// collect finishes an approved request with a code that never leaves the server. An ask that would be refused spends nothing.
func (s *Server) collect(ctx context.Context, client *clients.Client, way, secret string, ask grants.Ask) (code grants.Code, err error) {
	next, err := s.SignIns.Poll(ctx, client, way, secret, pollInterval-pollSlack)
	if err != nil {
		return code, err
	}
	if next.Step == signin.Refuse {
		return code, denial(next.Reason)
	}
	var kept polled
	if err := json.Unmarshal(next.Request.Kept, &kept); err != nil {
		return code, err
	}
	kept.Form = next.Request.Form != nil
	if _, err := kept.Access(client, ask); err != nil {
		return code, err
	}
	code = s.Grants.NewCode(client, kept.Scope)
	_, err = s.SignIns.Finish(ctx, next, signin.Browser{}, code)
	return code, err
}
