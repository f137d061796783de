package oidc

import (
	"encoding/json"
	"net/url"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/signin"
)

// keptParams lists the parameters of an authorization request that are kept until it is answered.
var keptParams = []string{
	"acr_values", "authorization_details", "claims", "client_id", "code_challenge", "code_challenge_method", "id_token_hint",
	"login_hint", "max_age", "nonce", "prompt", "redirect_uri", "response_mode", "response_type", "scope", "state",
}

// packing escapes only what url.ParseQuery would misread. A request had to escape these
// too, so what is stored is never longer than what came.
var packing = strings.NewReplacer("%", "%25", "&", "%26", "+", "%2B", ";", "%3B")

func keptQuery(params url.Values, escape func(string) string) string {
	var pairs []string
	for _, name := range keptParams {
		if value := params.Get(name); value != "" {
			pairs = append(pairs, name+"="+escape(value))
		}
	}
	return strings.Join(pairs, "&")
}

func (s *Server) openQuery(r signin.Request) (url.Values, error) {
	var sealed string
	if err := json.Unmarshal(r.Kept, &sealed); err != nil {
		return nil, err
	}
	query, err := s.sealed.OpenText(sealed, "query")
	if err != nil {
		return nil, err
	}
	return url.ParseQuery(string(query))
}

// RestartURL returns the authorization request that began r, as far as Sidekey knows its parameters.
func (s *Server) RestartURL(r signin.Request) (string, error) {
	params, err := s.openQuery(r)
	return s.Site.Base + authorizePath + "?" + keptQuery(params, url.QueryEscape), err
}

// withQuery adds parameters to a URI and leaves the rest of it as it was registered.
func withQuery(uri string, params url.Values) string {
	switch {
	case len(params) == 0:
		return uri
	case strings.Contains(uri, "?"):
		return uri + "&" + encode(params)
	}
	return uri + "?" + encode(params)
}

// encode writes a space as %20, which apps that only percent-decode also read.
func encode(params url.Values) string { return strings.ReplaceAll(params.Encode(), "+", "%20") }
