package recovery

import (
	"context"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// codeGroups gives a printed code 120 bits.
const codeGroups = 6

// NewCode returns a code to print, which works once with the PIN. The earlier one stops working.
func (s Service) NewCode(ctx context.Context, who calls.Caller, consent biometric.Consent) (string, error) {
	if _, err := s.Biometrics.Guard(ctx, who, consent); err != nil {
		return "", err
	}
	code := seal.NewTyped(codeGroups)
	return code, who.Act(ctx, s.Trail, audit.RecoveryCodeMade, "", func(a store.Act) error { return s.Store.SetRecoveryCode(ctx, a, seal.HashTyped(code)) })
}

// Reopen lets a user recover by biometric again, on the word of their working phone and its PIN.
func (s Service) Reopen(ctx context.Context, who calls.Caller, givenPIN string) error {
	if err := s.PINs.Check(ctx, who.Phone.ID, givenPIN); err != nil {
		return err
	}
	reopened := store.Event{Kind: audit.RecoveryReopened, UserID: who.User.ID, UserName: who.User.Name, Detail: "phone " + who.Phone.ID}
	return s.Trail.Along(ctx, reopened, func(e store.Event) error { return s.Store.ClearRecoveryFailures(ctx, who.User.ID, e) })
}

// Readiness is how far a user could recover by themselves.
type Readiness struct {
	HasCode bool
	// After too many failures, VoiceClosed refuses voice alone, and Closed refuses every biometric.
	VoiceClosed, Closed bool
}

// Readiness returns how far the user with that id could recover.
func (s Service) Readiness(ctx context.Context, userID string) (Readiness, error) {
	r, err := s.Store.Recovery(ctx, userID)
	return Readiness{HasCode: r.CodeHash != "", VoiceClosed: r.VoiceFailures >= MaxFailures, Closed: r.Failures >= MaxFailures}, err
}
