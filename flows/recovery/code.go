package recovery

import (
	"context"
	"crypto/rand"
	"strings"
	"unicode"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// A printed code is six groups of four base32 characters: 120 bits.
const codeGroups, groupLength = 6, 4

// misread undoes what the eye does to letters, as base32 has no 0, 1 or 8.
var misread = strings.NewReplacer("0", "O", "1", "I", "8", "B")

func hashCode(typed string) string {
	return seal.Hash(misread.Replace(strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.Is(unicode.Dash, r) {
			return -1
		}
		return unicode.ToUpper(r)
	}, typed)))
}

// NewCode returns a code to print, which works once with the PIN. The earlier one stops working.
func (s Service) NewCode(ctx context.Context, who calls.Caller, consent biometric.Consent) (string, error) {
	if _, err := s.Biometrics.Guard(ctx, who, consent); err != nil {
		return "", err
	}
	random, groups := rand.Text(), make([]string, codeGroups)
	for i := range groups {
		groups[i] = random[i*groupLength:][:groupLength]
	}
	code := strings.Join(groups, "-")
	return code, who.Act(ctx, s.Trail, audit.RecoveryCodeMade, "", func(a store.Act) error { return s.Store.SetRecoveryCode(ctx, a, hashCode(code)) })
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
