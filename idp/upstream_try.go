package idp

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/idp/internal/upstream"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
)

// UpstreamReport is what CheckUpstream found.
type UpstreamReport struct {
	// Claims are those that the user would get. Nil means that no user was tried.
	Claims map[string]any
	// Warnings are sentences about what works, but may not be what the admin wants.
	Warnings []string
}

// CheckUpstream looks for mistakes in an upstream's set-up, and fails with the first and its
// cure. It touches no data.
//
// A directory then looks up the named user, if there is one. Any other upstream calls signIn
// with the address of its sign-in page, for the address at which the browser ended, or "" to
// try no user. The user is also rechecked once.
func CheckUpstream(ctx context.Context, c Config, id, user string, signIn func(address string) (string, error)) (UpstreamReport, error) {
	c, err := c.Resolve()
	if err != nil {
		return UpstreamReport{}, err
	}
	i := slices.IndexFunc(c.Upstreams, func(u Upstream) bool { return u.ID == id })
	if i < 0 {
		return UpstreamReport{}, fmt.Errorf("no upstream has the id %q; use one that the config lists under upstreams", id)
	}
	u, err := upstream.New(c.Upstreams[i], upstream.RedirectURI(c.Issuer, id), c.Now)
	if err != nil {
		return UpstreamReport{}, err
	}
	report, err := checkUpstream(ctx, u, user, signIn)
	if err != nil {
		return UpstreamReport{}, fmt.Errorf("upstream %q: %w", id, err)
	}
	return report, nil
}

// TryUpstream is CheckUpstream for a caller who wants only the claims.
func TryUpstream(ctx context.Context, c Config, id, user string, signIn func(address string) (string, error)) (map[string]any, error) {
	report, err := CheckUpstream(ctx, c, id, user, signIn)
	return report.Claims, err
}

func checkUpstream(ctx context.Context, u upstream.Upstream, user string, signIn func(string) (string, error)) (report UpstreamReport, err error) {
	if report.Warnings, err = u.Check(ctx); err != nil {
		return report, err
	}
	who, err := tryUser(ctx, u, user, signIn)
	if err != nil || who.Subject == "" {
		return report, err
	}
	profile, warnings, err := federation.ProfileOf(who)
	if err != nil {
		return report, err
	}
	_, isDirectory := u.(*upstream.Directory)
	canRecheck := isDirectory || who.Credential != ""
	if canRecheck {
		again, err := u.Recheck(ctx, who.Subject, who.Credential)
		if err != nil {
			return report, fmt.Errorf("the user would get in, but then fail their first recheck: %w", err)
		}
		for _, warning := range again.Warnings {
			if !slices.Contains(warnings, warning) {
				warnings = append(warnings, warning)
			}
		}
	}
	report.Warnings = append(report.Warnings, warnings...)
	level := 1
	if who.Level2 {
		level = 2
	}
	report.Claims = map[string]any{
		"upstream_subject": who.Subject, "preferred_username": profile.Name, "name": profile.DisplayName,
		"email": profile.Email + profile.UnverifiedEmail, "email_verified": profile.Email != "", "phone_number": profile.PhoneNumber,
		"groups": profile.Groups, "trust_level": level, "can_recheck": canRecheck,
	}
	for name, value := range profile.Attributes {
		report.Claims[name] = value
	}
	return report, nil
}

func tryUser(ctx context.Context, u upstream.Upstream, user string, signIn func(string) (string, error)) (upstream.Identity, error) {
	switch u := u.(type) {
	case *upstream.Directory:
		if user != "" {
			return u.Lookup(ctx, user)
		}
	case upstream.Redirector:
		if user != "" {
			return upstream.Identity{}, errors.New("only a directory can look a user up; name none, and sign in as them")
		}
		return trySignIn(ctx, u, signIn)
	}
	return upstream.Identity{}, nil
}

func trySignIn(ctx context.Context, u upstream.Redirector, signIn func(string) (string, error)) (upstream.Identity, error) {
	attempt := upstream.Attempt{State: rand.Text(), Nonce: rand.Text(), Verifier: rand.Text() + rand.Text()}
	address, err := u.AuthURL(ctx, attempt)
	if err != nil {
		return upstream.Identity{}, err
	}
	ended, err := signIn(address)
	if ended = strings.TrimSpace(ended); err != nil || ended == "" {
		return upstream.Identity{}, err
	}
	var params url.Values
	if callback, err := url.Parse(ended); err == nil {
		params, _ = web.ParseQuery(callback.RawQuery) // What does not parse is left out.
	}
	if !params.Has("state") {
		return upstream.Identity{}, errors.New(`that is not the callback; paste the whole address, with its "state="`)
	}
	who, err := u.Finish(ctx, attempt, params)
	if err == nil {
		who.Warnings = append(who.Warnings, u.Advise(who)...)
	}
	return who, err
}
