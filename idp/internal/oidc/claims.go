package oidc

import (
	"cmp"
	"encoding/json"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
	"github.com/sidekey-idp/sidekey/flows/users"
)

// A userClaim is released by its scope. A value of nil or "" leaves it out.
type userClaim struct {
	scope, name string
	value       func(users.User) any
}

// userClaims lists each claim about a user, in order of scope.
var userClaims = append(attributeClaims(), []userClaim{
	{"profile", "name", func(u users.User) any { return cmp.Or(u.DisplayName, u.Name) }},
	{"profile", "preferred_username", func(u users.User) any { return u.Name }},
	{"profile", "updated_at", func(u users.User) any { return u.ChangedAt.Time().Unix() }},
	{"email", "email", func(u users.User) any { return cmp.Or(u.Email, u.UnverifiedEmail) }},
	// An admin who sets the address vouches for it, and an upstream says whether it does.
	{"email", "email_verified", func(u users.User) any { return given(u.Email+u.UnverifiedEmail, u.Email != "") }},
	{"groups", "groups", func(u users.User) any { return u.Groups }},
	{"address", "address", func(u users.User) any { return given(u.Address, map[string]string{"formatted": u.Address}) }},
	{"phone", "phone_number", func(u users.User) any { return u.PhoneNumber }},
	{"phone", "phone_number_verified", func(u users.User) any { return given(u.PhoneNumber, false) }},
}...)

func attributeClaims() []userClaim {
	list := make([]userClaim, len(users.ProfileClaims))
	for i, name := range users.ProfileClaims {
		list[i] = userClaim{"profile", name, func(u users.User) any { return u.Attributes[name] }}
	}
	return list
}

func given(field string, value any) any {
	if field == "" {
		return nil
	}
	return value
}

func supportedClaims() []string {
	list := []string{"iss", "sub", "aud", "exp", "iat", "auth_time", "nonce", "acr", "amr", "trust_level", "own_computer", "sid"}
	for _, claim := range userClaims {
		list = append(list, claim.name)
	}
	return list
}

// claimsAbout returns sub, the claims that the scopes release, those that were named, and the client's own for that place.
func claimsAbout(client *clients.Client, u users.User, scopes, named []string, in string) map[string]any {
	claims := client.OwnClaims(u, in)
	claims["sub"], u = u.ID, client.Sees(u)
	for _, claim := range userClaims {
		if slices.Contains(scopes, claim.scope) || slices.Contains(named, claim.name) {
			if value := claim.value(u); value != nil && value != "" {
				claims[claim.name] = value
			}
		}
	}
	return claims
}

// shares returns what the phone tells the user that a client will learn, and then the other scopes that it will be given.
func shares(client *clients.Client, s grants.Scope) []string {
	var list []string
	told := slices.Concat(s.Scopes, client.ClaimScopes())
	for _, claim := range userClaims {
		if slices.Contains(told, claim.scope) || slices.Contains(s.IDClaims, claim.name) || slices.Contains(s.UserinfoClaims, claim.name) {
			list = append(list, claim.scope)
		}
	}
	list = append(list, slices.DeleteFunc(slices.Clone(s.Scopes), isStandard)...)
	for _, api := range s.APIs {
		list = append(list, api.Scopes...)
	}
	return distinct(list)
}

// claimsRequest is the claims parameter (OpenID Connect Core, section 5.5).
type claimsRequest struct {
	IDToken  claimRequests `json:"id_token"`
	Userinfo claimRequests `json:"userinfo"`
}

type claimRequests map[string]claimRequest

// UnmarshalJSON takes [] for {}, which is how PHP writes an empty map.
func (requests *claimRequests) UnmarshalJSON(data []byte) error {
	if string(data) == "[]" {
		return nil
	}
	return json.Unmarshal(data, (*map[string]claimRequest)(requests))
}

type claimRequest struct {
	Essential bool  `json:"essential"`
	Value     any   `json:"value"`
	Values    []any `json:"values"`
}

func parseClaims(text string) (claimsRequest, error) {
	var parsed claimsRequest
	if text != "" && json.Unmarshal([]byte(text), &parsed) != nil {
		return parsed, errRequest.Saying("oidc.claims_form",
			"claims must be a JSON object whose id_token and userinfo map each claim to null or an object")
	}
	return parsed, nil
}

// known returns the requested claims that a user can have.
func (requests claimRequests) known() []string {
	var list []string
	for _, claim := range userClaims {
		if _, ok := requests[claim.name]; ok {
			list = append(list, claim.name)
		}
	}
	return list
}

// wanted returns the acceptable values. One that is no string becomes "", which matches nothing.
func (r claimRequest) wanted() []string {
	values := r.Values
	if r.Value != nil {
		values = append([]any{r.Value}, values...)
	}
	list := make([]string, len(values))
	for i, value := range values {
		list[i], _ = value.(string)
	}
	return list
}
