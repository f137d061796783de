// Package upstream asks OpenID providers, GitHub and LDAP directories who a user
// is. It keeps no accounts, and is not an API.
package upstream

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"time"

	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// Every error of an Upstream wraps one of these, and holds no secret.
var (
	// ErrDown is an outage or a rate limit, and never a departure.
	ErrDown = errors.New("the upstream is unavailable")
	// ErrSetup is a mistake in the config or at the upstream, which waiting will not mend. Its text
	// names the cure. A recheck counts it as an outage.
	ErrSetup = errors.New("the upstream is not set up to match")
	// These decide whether a user gets in, so package federation defines and describes them.
	ErrGone               = federation.ErrGone
	ErrNotAllowed         = federation.ErrNotAllowed
	ErrCannotRecheck      = federation.ErrCannotRecheck
	ErrWrongPassword      = federation.ErrWrongPassword
	ErrPasswordMustChange = federation.ErrPasswordMustChange
	ErrPasswordExpired    = federation.ErrPasswordExpired
	// ErrDenied means that the user or the upstream declined the sign-in.
	ErrDenied = errors.New("the sign-in was denied upstream")
	// ErrBadResponse means that a response is not the answer to this attempt.
	ErrBadResponse = errors.New("the upstream's response was refused")
)

const (
	// timeout bounds one HTTP request, or one LDAP connection.
	timeout = 15 * time.Second
	// maxReply bounds the bytes read in the same span.
	maxReply = 4 << 20
)

const undatedAdvice = "It does not say when it authenticated the user, so a website that sends max_age or prompt=login also needs their phone."

// Identity is a user as the upstream knows them, mapped and admitted by the config.
type Identity = federation.Identity

// Upstream is a Redirector or a PasswordChecker.
type Upstream interface {
	// Ping fails with ErrDown or ErrSetup unless the upstream answers now. It is cheap.
	Ping(ctx context.Context) error
	// Check finds what mistakes of set-up it can with no user's help. The warnings are sentences
	// about what works, but may not be what the admin wants.
	Check(ctx context.Context) (warnings []string, err error)
	// Recheck returns the user as they are now. It may spend the credential, so
	// calls for one user must not overlap, and a Credential that comes back
	// replaces the old one even beside an error.
	Recheck(ctx context.Context, subject, credential string) (Identity, error)
}

// Attempt is one sign-in at a Redirector. Its strings are random, and used once.
type Attempt struct {
	// Verifier is for PKCE, and has 43 to 128 characters.
	State, Nonce, Verifier string
	// Fresh asks an OpenID provider to authenticate the user anew, and Identity.JustNow says
	// whether it did. GitHub has no means to, and leaves AuthTime zero.
	Fresh bool
	// Hint is the name or address of the user who is expected. Empty means anyone.
	Hint string
	// Began is when the browser was sent. An authentication after it is JustNow.
	Began time.Time
}

// A Redirector signs users in on its own pages.
type Redirector interface {
	Upstream
	// AuthURL returns where to send the browser.
	AuthURL(ctx context.Context, a Attempt) (string, error)
	// Finish takes the parameters with which the browser came back.
	Finish(ctx context.Context, a Attempt, callback url.Values) (Identity, error)
	// Advise returns what an admin should know of a sign-in that Finish has accepted.
	Advise(id Identity) []string
}

// A PasswordChecker signs users in by what they type into Sidekey.
type PasswordChecker interface {
	Upstream
	// If the name finds an account, Login first calls try with a key that is the same for all its
	// names. If try fails, Login returns that error and leaves the password untried.
	Login(ctx context.Context, name, password string, try func(account string) error) (Identity, error)
}

// RedirectURI returns where the upstream with that id sends browsers back.
func RedirectURI(issuer, id string) string { return issuer + "/upstream/" + id + "/callback" }

// New returns the upstream of a resolved config. It does not use the network.
func New(c config.Upstream, redirectURI string, now func() time.Time) (Upstream, error) {
	roots, err := c.Roots()
	if err != nil {
		return nil, fmt.Errorf("upstream %q: %w", c.ID, err)
	}
	trust := &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	switch c.Type {
	case config.UpstreamOIDC:
		return newOpenID(c, redirectURI, newClient(trust), now), nil
	case config.UpstreamGitHub:
		return newGitHub(c, redirectURI, newClient(trust), now), nil
	case config.UpstreamLDAP:
		return &Directory{config: c, trust: trust, now: now}, nil
	}
	return nil, fmt.Errorf("upstream %q: unknown type %q; use oidc, github or ldap", c.ID, c.Type)
}

func because(kind error, format string, args ...any) error {
	return fmt.Errorf("%w: %s", kind, fmt.Sprintf(format, args...))
}
