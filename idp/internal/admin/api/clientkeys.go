package api

import (
	"cmp"
	"time"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// ClientKeys is a client's config keys, apart from its id and secret. A change leaves what it does not name as it
// is, and an empty text or list removes a setting.
type ClientKeys struct {
	Name    *string `json:"name,omitempty"`
	HomeURL *string `json:"home_url,omitempty"`
	JWKS    *string `json:"jwks,omitempty" doc:"A JSON key set or a PEM public key, as text."`
	JWKSURI *string `json:"jwks_uri,omitempty"`

	RedirectURIs           []string `json:"redirect_uris,omitempty" maxItems:"100"`
	PostLogoutRedirectURIs []string `json:"post_logout_redirect_uris,omitempty" maxItems:"100"`
	BackchannelLogoutURI   *string  `json:"backchannel_logout_uri,omitempty"`
	FrontchannelLogoutURI  *string  `json:"frontchannel_logout_uri,omitempty"`
	CIBANotificationURI    *string  `json:"ciba_notification_uri,omitempty"`
	Gate                   []string `json:"gate,omitempty" maxItems:"100"`

	Grants        []string `json:"grants,omitempty" minItems:"1" maxItems:"100"`
	Scopes        []string `json:"scopes,omitempty" maxItems:"100"`
	AllowedGroups []string `json:"allowed_groups,omitempty" maxItems:"100" doc:"In a change, an empty list admits every user."`
	Places        []string `json:"places,omitempty" maxItems:"100"`
	MinTrust      *int     `json:"min_trust,omitempty" minimum:"1" maximum:"3"`
	IDTokenAlg    *string  `json:"id_token_alg,omitempty" enum:"RS256,ES256"`

	SameNetwork       *bool `json:"same_network,omitempty"`
	Introspect        *bool `json:"introspect,omitempty"`
	Forms             *bool `json:"forms,omitempty"`
	UpstreamSignIn    *bool `json:"upstream_sign_in,omitempty"`
	PhishingResistant *bool `json:"phishing_resistant,omitempty"`
	SharedRefresh     *bool `json:"shared_refresh,omitempty" doc:"A new client has it if it can keep refresh tokens secret."`

	Lifetimes *lifetimes `json:"lifetimes,omitempty" doc:"A new client has 30m and 8h on shared computers."`

	APIs           []string        `json:"apis,omitempty" maxItems:"100"`
	Claims         []clients.Claim `json:"claims,omitempty" maxItems:"100"`
	VisibleGroups  []string        `json:"visible_groups,omitempty" maxItems:"100" doc:"In a change, an empty list shows every group."`
	MinimalIDToken *bool           `json:"minimal_id_token,omitempty"`

	Profile               *string `json:"profile,omitempty" example:"fapi2"`
	RequirePAR            *bool   `json:"require_par,omitempty"`
	RequireSignedRequests *bool   `json:"require_signed_requests,omitempty"`
	RequireDPoP           *bool   `json:"require_dpop,omitempty"`
	KeepRefreshToken      *bool   `json:"keep_refresh_token,omitempty"`
}

type lifetimes struct {
	SharedIdle   *string `json:"shared_idle,omitempty" example:"30m"`
	SharedSignIn *string `json:"shared_sign_in,omitempty" example:"8h"`
	AccessToken  *string `json:"access_token,omitempty" example:"5m"`
	IDToken      *string `json:"id_token,omitempty" example:"5m"`
	RefreshToken *string `json:"refresh_token,omitempty" example:"7d"`
}

func (l *lifetimes) byKey() map[string]**string {
	return map[string]**string{
		"shared_idle": &l.SharedIdle, "shared_sign_in": &l.SharedSignIn, "access_token": &l.AccessToken, "id_token": &l.IDToken, "refresh_token": &l.RefreshToken,
	}
}

func set[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

// apply sets what k names. With clearing, an empty list removes its setting. Otherwise it is kept for the
// check, which refuses an empty list that may have been meant to admit nobody.
func (k ClientKeys) apply(s *clients.Settings, clearing bool) error {
	set(&s.Name, k.Name)
	set(&s.HomeURL, k.HomeURL)
	set(&s.JWKS, k.JWKS)
	set(&s.BackchannelLogoutURI, k.BackchannelLogoutURI)
	set(&s.FrontchannelLogoutURI, k.FrontchannelLogoutURI)
	set(&s.CIBANotificationURI, k.CIBANotificationURI)
	set(&s.IDTokenAlg, k.IDTokenAlg)
	set(&s.SameNetwork, k.SameNetwork)
	set(&s.Introspect, k.Introspect)
	set(&s.Forms, k.Forms)
	set(&s.PhishingResistant, k.PhishingResistant)
	set(&s.SharedRefresh, k.SharedRefresh)
	set(&s.JWKSURI, k.JWKSURI)
	set(&s.MinimalIDToken, k.MinimalIDToken)
	set(&s.Profile, k.Profile)
	set(&s.RequirePAR, k.RequirePAR)
	set(&s.RequireSignedRequests, k.RequireSignedRequests)
	set(&s.RequireDPoP, k.RequireDPoP)
	set(&s.KeepRefreshToken, k.KeepRefreshToken)
	if k.Claims != nil {
		s.Claims = k.Claims
	}
	if s.UpstreamSignIn = cmp.Or(k.UpstreamSignIn, s.UpstreamSignIn); k.MinTrust != nil {
		s.MinTrust = trust.Level(*k.MinTrust)
	}
	for field, given := range map[*[]string][]string{
		&s.RedirectURIs: k.RedirectURIs, &s.PostLogoutRedirectURIs: k.PostLogoutRedirectURIs, &s.Gate: k.Gate,
		&s.Grants: k.Grants, &s.Scopes: k.Scopes, &s.AllowedGroups: k.AllowedGroups, &s.Places: k.Places,
		&s.APIs: k.APIs, &s.VisibleGroups: k.VisibleGroups,
	} {
		if given != nil && len(given) == 0 && clearing {
			*field = nil
		} else if given != nil {
			*field = given
		}
	}
	if k.Lifetimes == nil {
		return nil
	}
	for _, life := range s.Lifetimes.Each() {
		if err := setDuration(life.Value, "lifetimes."+life.Key, *k.Lifetimes.byKey()[life.Key]); err != nil {
			return err
		}
	}
	return nil
}

// setDuration takes an empty text for zero.
func setDuration(field *time.Duration, name string, given *string) (err error) {
	if given == nil {
		return nil
	}
	if *field, err = config.ParseDuration(cmp.Or(*given, "0")); err != nil {
		return refusal.Invalid("api.duration", "%.200s", err).With("field", name)
	}
	return nil
}

func unlessEmpty(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}

func keysOf(s clients.Settings) ClientKeys {
	lives := new(lifetimes)
	for _, life := range s.Lifetimes.Each() {
		*lives.byKey()[life.Key] = unlessEmpty(config.FormatDuration(*life.Value))
	}
	return ClientKeys{
		Name: &s.Name, HomeURL: unlessEmpty(s.HomeURL), JWKS: unlessEmpty(s.JWKS),
		RedirectURIs: s.RedirectURIs, PostLogoutRedirectURIs: s.PostLogoutRedirectURIs, Gate: s.Gate,
		BackchannelLogoutURI: unlessEmpty(s.BackchannelLogoutURI), FrontchannelLogoutURI: unlessEmpty(s.FrontchannelLogoutURI),
		CIBANotificationURI: unlessEmpty(s.CIBANotificationURI),
		Grants:              s.Grants, Scopes: s.Scopes, AllowedGroups: s.AllowedGroups, Places: s.Places, MinTrust: new(int(s.MinTrust)), IDTokenAlg: &s.IDTokenAlg,
		SameNetwork: &s.SameNetwork, Introspect: &s.Introspect, Forms: &s.Forms, UpstreamSignIn: s.UpstreamSignIn,
		PhishingResistant: &s.PhishingResistant, SharedRefresh: &s.SharedRefresh,
		Lifetimes: lives, JWKSURI: unlessEmpty(s.JWKSURI), APIs: s.APIs, Claims: s.Claims, VisibleGroups: s.VisibleGroups, MinimalIDToken: &s.MinimalIDToken,
		Profile: unlessEmpty(s.Profile), RequirePAR: &s.RequirePAR, RequireSignedRequests: &s.RequireSignedRequests, RequireDPoP: &s.RequireDPoP,
		KeepRefreshToken: &s.KeepRefreshToken,
	}
}
