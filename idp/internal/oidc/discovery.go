package oidc

import (
	"maps"
	"slices"

	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/form"
	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/flows/trust"
)

type discovery struct {
	oidc.DiscoveryConfiguration
	IssuerInResponse    bool     `json:"authorization_response_iss_parameter_supported"`
	CIBAEndpoint        string   `json:"backchannel_authentication_endpoint"`
	CIBAModes           []string `json:"backchannel_token_delivery_modes_supported"`
	DetailTypes         []string `json:"authorization_details_types_supported"`
	FrontChannel        bool     `json:"frontchannel_logout_supported"`
	FrontChannelSession bool     `json:"frontchannel_logout_session_supported"`
}

// discovery lists what works, and nothing else.
func (s *Server) discovery() discovery {
	issuer := s.Site.Issuer
	authenticated := []oidc.AuthMethod{oidc.AuthMethodBasic, oidc.AuthMethodPost, oidc.AuthMethodPrivateKeyJWT}
	anyClient := append(slices.Clone(authenticated), oidc.AuthMethodNone)
	var levels []string
	for l := trust.Level(1); l <= s.SignIns.Highest(); l++ {
		levels = append(levels, l.ACR())
	}
	if s.SignIns.CanMeet(trust.Demand{Passkey: true}) {
		levels = append(levels, trust.PHR)
	}
	core := oidc.DiscoveryConfiguration{
		Issuer:                      issuer,
		AuthorizationEndpoint:       issuer + authorizePath,
		TokenEndpoint:               issuer + tokenPath,
		UserinfoEndpoint:            issuer + userinfoPath,
		JwksURI:                     issuer + keysPath,
		IntrospectionEndpoint:       issuer + introspectPath,
		RevocationEndpoint:          issuer + revokePath,
		EndSessionEndpoint:          issuer + logoutPath,
		DeviceAuthorizationEndpoint: issuer + deviceAuthPath,

		ScopesSupported:                  clients.StandardScopes,
		ClaimsSupported:                  supportedClaims(),
		ClaimsParameterSupported:         true,
		ResponseTypesSupported:           []string{"code"},
		ResponseModesSupported:           responseModes,
		GrantTypesSupported:              slices.Sorted(maps.Keys(grantNames)),
		ACRValuesSupported:               levels,
		SubjectTypesSupported:            []string{"public"},
		IDTokenSigningAlgValuesSupported: names(keys.Algorithms),
		CodeChallengeMethodsSupported:    []oidc.CodeChallengeMethod{oidc.CodeChallengeMethodS256},

		TokenEndpointAuthMethodsSupported:                  anyClient,
		RevocationEndpointAuthMethodsSupported:             anyClient,
		IntrospectionEndpointAuthMethodsSupported:          authenticated,
		TokenEndpointAuthSigningAlgValuesSupported:         names(assertionAlgorithms),
		RevocationEndpointAuthSigningAlgValuesSupported:    names(assertionAlgorithms),
		IntrospectionEndpointAuthSigningAlgValuesSupported: names(assertionAlgorithms),

		BackChannelLogoutSupported:        true,
		BackChannelLogoutSessionSupported: true,
	}
	return discovery{
		DiscoveryConfiguration: core, IssuerInResponse: true, FrontChannel: true, FrontChannelSession: true,
		CIBAEndpoint: issuer + cibaPath, CIBAModes: []string{"poll", "ping"}, DetailTypes: []string{form.Type},
	}
}

func names[T ~string](values []T) []string {
	list := make([]string, len(values))
	for i, value := range values {
		list[i] = string(value)
	}
	return list
}
