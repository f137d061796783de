package oidc

import (
	"context"
	"encoding/json"
	"errors"
	"time"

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
func (s *Server) poll(ctx context.Context, client *clients.Client, way, secret string) (tokenResponse, error) {
	code, err := s.collect(ctx, client, way, secret)
	if errors.Is(err, approval.ErrGone) {
		return tokenResponse{}, errSpent
	} else if err != nil {
		return tokenResponse{}, err
	}
	// The request is spent, so the exchange must not be cut short.
	return s.exchangeCode(context.WithoutCancel(ctx), client, code.Text, "", "")
}

// collect finishes an approved request with a code that never leaves the server.
func (s *Server) collect(ctx context.Context, client *clients.Client, way, secret string) (code grants.Code, err error) {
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
	code = s.Grants.NewCode(client, kept.Scope)
	_, err = s.SignIns.Finish(ctx, next, signin.Browser{}, code)
	return code, err
}
