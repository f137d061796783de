package oidc

import (
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// This file reads signed request objects (RFC 9101).

const typeRequest = "oauth-authz-req+jwt"

// maxSignedLife is the limit of FAPI 2.0 Message Signing, section 5.3.1.
const maxSignedLife = time.Hour

var errSigned = refusal.New("invalid_request_object", "oidc.signed", "the request object is not valid")

// readSigned returns the parameters in a request object. No others count (section 6.3).
func (s *Server) readSigned(r *http.Request, client *clients.Client, object string) (url.Values, error) {
	if !client.HasKeys() {
		return nil, refusal.New("request_not_supported", "oidc.request_object",
			"a request object must be signed, and the client has no jwks or jwks_uri; send plain parameters")
	}
	token, err := jwt.ParseSigned(object, clientAlgorithms)
	if err != nil {
		return nil, errSigned.Saying("oidc.signed_form", "the request object must be a JWT, signed with one of %s", names(algorithmsOf(client)))
	}
	if err := s.limitStranger(r, client); err != nil {
		return nil, err
	}
	if err := s.checkSignature(r, client, token); err != nil {
		return nil, errSigned.Saying("oidc.signed_key", "the request object %v", err)
	}
	var (
		claims  jwt.Claims
		members map[string]json.RawMessage
	)
	if token.UnsafeClaimsWithoutVerification(&claims, &members) != nil {
		return nil, errSigned.Saying("oidc.signed_claims", "the request object is no JSON object, or a claim has the wrong type")
	}
	params := url.Values{}
	for name, value := range members {
		params[name] = paramOf(name, value)
	}
	switch {
	case !slices.Contains([]string{"", "jwt", typeRequest}, mediaType(token)):
		return nil, errSigned.Saying("oidc.signed_type", "the request object's typ must be %s", typeRequest)
	case claims.Issuer != "" && claims.Issuer != client.ID, params.Has("client_id") && params.Get("client_id") != client.ID:
		return nil, errSigned.Saying("oidc.signed_client", "the request object's iss and client_id must be the client's id")
	case !claims.Audience.Contains(s.Site.Issuer):
		return nil, errSigned.Saying("oidc.signed_audience", "the request object's aud must be %s", s.Site.Issuer)
	case params.Has("request") || params.Has("request_uri"):
		return nil, errSigned.Saying("oidc.signed_nested", "a request object cannot hold request or request_uri")
	}
	params.Set("client_id", client.ID)
	params.Set(signedMark, "signed")
	return params, checkSignedTimes(client, claims, s.Site.Now())
}

func checkSignedTimes(client *clients.Client, claims jwt.Claims, now time.Time) error {
	from, until := claims.NotBefore.Time(), claims.Expiry.Time()
	switch {
	case claims.Expiry != nil && now.After(until.Add(clockSkew)):
		return errSigned.Saying("oidc.signed_expired", "the request object has expired")
	case from.After(now.Add(clockSkew)) || claims.IssuedAt.Time().After(now.Add(clockSkew)):
		return errSigned.Saying("oidc.signed_future", "the request object is dated in the future; check the client's clock")
	case client.RequireSignedRequests && (claims.Expiry == nil || until.After(now.Add(maxSignedLife+clockSkew))):
		return errSigned.Saying("oidc.signed_endless", "the request object needs an exp that is at most an hour away")
	case client.FAPI() && (claims.NotBefore == nil || claims.Expiry == nil || until.Sub(from) > maxSignedLife):
		return errSigned.Saying("oidc.signed_life", "fapi2 needs the request object to have an nbf, and an exp at most an hour after it")
	}
	return nil
}

// paramOf returns a member of a request object as a query would hold it, where a number or a structure is JSON.
func paramOf(name string, value json.RawMessage) (values []string) {
	var text string
	switch {
	case json.Unmarshal(value, &text) == nil:
		return []string{text}
	case slices.Contains(targetParams, name) && json.Unmarshal(value, &values) == nil:
		return values
	}
	return []string{string(value)}
}
