// Package federation turns what upstreams say into accounts, and takes access from
// those who have left. It is not an API.
package federation

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
)

// What an upstream can say of a user, apart from that all is well.
var (
	// ErrGone means that the user has left, is disabled, or is locked out for good.
	ErrGone = errors.New("the upstream no longer has the user")
	// ErrNotAllowed means that allowed_domains or allowed_groups keeps the user out.
	ErrNotAllowed = errors.New("the user is not allowed in")
	// ErrCannotRecheck means that only a new sign-in can tell whether the user is still there.
	ErrCannotRecheck = errors.New("the user must sign in upstream again")
	// ErrExpired is ErrCannotRecheck for a credential that has lasted as long as the upstream said
	// that it would. That says nothing of the user, who is then like one who never had a credential.
	ErrExpired = fmt.Errorf("%w in time", ErrCannotRecheck)
)

// Identity is a user as an upstream knows them, mapped and admitted by the config.
type Identity struct {
	// Subject never changes. Name is the user name, and is never empty.
	Subject, Name, Email, DisplayName, PhoneNumber string
	EmailVerified                                  bool
	Groups                                         []string
	// GroupsUnread means that Groups is empty because they came in a form that Sidekey cannot read.
	GroupsUnread bool `json:",omitempty"`
	// Attributes holds the other standard profile claims, such as given_name, as users.SetAttribute leaves them.
	Attributes map[string]string `json:",omitempty"`
	// Warnings says what the upstream sent that could not be used, and why. They are for the log.
	Warnings []string `json:",omitempty"`
	// Level2, AuthTime and JustNow describe a sign-in, so a recheck leaves them zero.
	Level2 bool
	// AuthTime is zero if the upstream does not tell.
	AuthTime time.Time
	// JustNow means that AuthTime falls within this visit to the upstream.
	JustNow bool
	// Credential is the secret that a recheck needs. Empty means that there is none.
	Credential string
}

// Source is one configured upstream.
type Source struct {
	ID, Name string
	// TrustEmail lets a verified address join the user who has it.
	TrustEmail bool
	// MapsGroups means that a group_map names every group that it gives.
	MapsGroups bool
	// Every is the time between rechecks, and Grace how long they may fail.
	Every, Grace time.Duration
	// SignInEvery is how long a sign-in is good for a user who cannot be rechecked.
	SignInEvery time.Duration
	// Recheck returns the user as they are now. Any error but this package's is an
	// outage. A Credential that comes back replaces the old one, even beside an error.
	Recheck func(ctx context.Context, subject, credential string) (Identity, error)
}

// Service keeps federated accounts.
type Service struct {
	Store   *store.Store
	Now     func() time.Time
	Trail   audit.Trail
	Sources map[string]Source
	// Roles says whose accounts no address can join.
	Roles roles.Rules

	biometrics *biometric.Service
	box        seal.Box
}

// New returns a Service.
func New(st *store.Store, now func() time.Time, trail audit.Trail, biometrics *biometric.Service, sources map[string]Source, rules roles.Rules) *Service {
	return &Service{st, now, trail, sources, rules, biometrics, st.Key().Box("federation")}
}

func credentialContext(row store.Identity) string { return row.UpstreamID + " " + row.Subject }

func (s *Service) keepCredential(row *store.Identity, credential string) {
	if credential != "" {
		row.Sealed = s.box.SealText([]byte(credential), credentialContext(*row))
	}
}
