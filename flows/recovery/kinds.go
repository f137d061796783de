package recovery

import (
	"context"
	"errors"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/store"
)

// The ways in which a new phone collects its enrolment.
const (
	// byPairing is a request that a working phone scans and approves.
	byPairing = "new_phone"
	// byProof is a recovery that has been proved, and may wait. The user's phones can veto it meanwhile.
	byProof = store.RecoveryWay
)

// NewPhone describes the phone that a request would enrol.
type NewPhone struct {
	Name    string `json:"name"`
	Replace bool   `json:"replace"`
	Stolen  bool   `json:"stolen,omitempty"`
	// ReadyAt is the end of a recovery's hold.
	ReadyAt    store.Millis `json:"ready_at,omitempty"`
	NeedsAdmin bool         `json:"needs_admin,omitempty"`
}

// details is what a request of either kind stores.
type details struct {
	NewPhone NewPhone `json:"new_phone"`
	// Kept is a sealed value of the type kept. The phones are not shown it.
	Kept string `json:"protocol,omitempty"`
}

func detailsOf(r approval.Request) *details { return r.Details.(*details) }

// Kinds returns the kinds of request that enrol a new phone.
func (s Service) Kinds() []approval.Kind {
	pairing := approval.Kind{
		Way: byPairing, Name: "add_phone", Details: func() any { return new(details) }, Sensitive: true,
		Show: func(r approval.Request, _ calls.Caller, _ *approval.Prompt) any {
			return details{NewPhone: detailsOf(r).NewPhone}
		},
	}
	proved := pairing
	proved.Way, proved.Name, proved.Authenticated, proved.Patient, proved.Veto = byProof, "recovery", true, true, s.veto
	return []approval.Kind{pairing, proved}
}

// veto denies all of the user's recoveries, or an impostor could begin more than anyone would answer.
func (s Service) veto(ctx context.Context, who calls.Caller, r approval.Request) error {
	return errors.Join(s.Store.DenyRecoveries(ctx, who.User.ID), s.Trail.Record(ctx, who.User, r.Event(audit.RecoveryDenied)))
}
