package upstream

import (
	"context"
	"errors"
	"net/http"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/zitadel/oidc/v3/pkg/client/rp"

	"github.com/sidekey-idp/sidekey/internal/config"
)

const (
	// freshFor is how long a user may take between authenticating and coming back.
	freshFor = 5 * time.Minute
	// freshSlack allows for times in whole seconds.
	freshSlack = 2 * time.Second
)

// openID is any OpenID provider.
type openID struct {
	config      config.Upstream
	redirectURI string
	client      *http.Client
	now         func() time.Time
	// chosen has each of Sidekey's claims, with the provider's that the admin chose for it, or "".
	chosen map[string]string
	known  atomic.Pointer[provider]
}

func newOpenID(c config.Upstream, redirectURI string, client *http.Client, now func() time.Time) *openID {
	return &openID{config: c, redirectURI: redirectURI, client: client, now: now, chosen: c.Claims.ByName()}
}

func (o *openID) Ping(ctx context.Context) error {
	_, err := o.discover(ctx)
	return err
}

func (o *openID) Finish(ctx context.Context, a Attempt, callback url.Values) (Identity, error) {
	p, err := o.provider(ctx)
	if err != nil {
		return Identity{}, err
	}
	code, err := codeOf(a, callback, p.Issuer, p.NamesIssuer)
	if err != nil {
		return Identity{}, err
	}
	asked := o.now()
	tokens, err := rp.CodeExchange[*idToken](ctx, code, p.party, rp.WithCodeVerifier(a.Verifier))
	if err != nil {
		return Identity{}, tokenError(err, ErrBadResponse)
	}
	token, err := o.verify(ctx, p, tokens.Token)
	switch {
	case err != nil:
		return Identity{}, err
	case a.Nonce == "" || token.Nonce != a.Nonce:
		return Identity{}, because(ErrBadResponse, "the ID token's nonce belongs to another sign-in")
	}
	info, err := o.userinfo(ctx, p, tokens.AccessToken, token.Subject)
	if errors.Is(err, ErrGone) {
		return Identity{}, because(ErrSetup, "userinfo refused the token of a sign-in whose ID token is good; %s", skipUserinfo)
	} else if err != nil {
		return Identity{}, err
	}
	saved := openIDCredential{Claims: o.beyond(p, token.all, info)}
	id, err := o.identity(ctx, p, token.Subject, token.all, info, tokens.AccessToken, &saved)
	if err != nil {
		return Identity{}, err
	}
	o.noteMissingGroups(p, token.all.with(info), &id)
	if id, err = admit(o.config, id); err != nil {
		return Identity{}, err
	}
	id.Level2 = token.provesLevel2(o.config.Level2)
	if !p.undated && token.AuthTime > 0 {
		id.AuthTime = token.GetAuthTime()
		// Both times are the provider's, so its clock need not agree with ours.
		id.JustNow = token.GetIssuedAt().Sub(id.AuthTime) <= min(freshFor, o.now().Sub(a.Began))+freshSlack
	}
	if tokens.RefreshToken != "" {
		saved.renew(tokens.Token, asked)
		id.Credential = encodeCredential(saved)
	}
	return id, nil
}
