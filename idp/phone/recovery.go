package phone

import (
	"context"
	"net/http"
	"time"
)

// NewRecoveryCode returns a code to print, which works once with the PIN. The earlier one stops working.
func (p *Phone) NewRecoveryCode(ctx context.Context, c Consent) (string, error) {
	var reply struct{ Code string }
	err := p.call(ctx, http.MethodPost, "/recovery/code", c, &reply)
	return reply.Code, err
}

// ReopenRecovery allows recovery by biometric again, after failures have closed it.
func (p *Phone) ReopenRecovery(ctx context.Context, pin string) error {
	return p.call(ctx, http.MethodPost, "/recovery/reopen", Consent{PIN: pin}, nil)
}

// A Notice tells of an attempt at recovery, or of a change to what signs the user in.
type Notice struct {
	ID string `json:"id"`
	// Kind is one of those in docs/notices.md, such as "recovery_failed".
	Kind    string    `json:"kind"`
	At      time.Time `json:"at"`
	Browser string    `json:"browser"`
	Address string    `json:"address"`
}

// Notices returns those of the last 30 days, newest first.
func (p *Phone) Notices(ctx context.Context) (list []Notice, err error) {
	err = p.call(ctx, http.MethodGet, "/notices", nil, &list)
	return list, err
}
