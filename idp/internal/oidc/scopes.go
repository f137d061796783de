package oidc

import (
	"net/url"
	"slices"
	"strings"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/grants"
)

// This file reads what a client asks for: its scopes, and the APIs that it names.

const scopeOpenID = "openid"

// targetParams name an API. The first is from RFC 8707, and many libraries send the second instead.
var targetParams = []string{"resource", "audience"}

const maxTargets = 20

// words splits a list that should have spaces between its entries. Clients also put commas and semicolons
// there, and a plus is a space that was encoded twice.
func words(list string) []string {
	return strings.Fields(separators.Replace(list))
}

var separators = strings.NewReplacer(",", " ", ";", " ", "+", " ")

// parseScopes is words for the scope parameter, in which a known scope keeps any separator that it has.
func parseScopes(client *clients.Client, list string) (scopes []string) {
	for word := range strings.FieldsSeq(list) {
		if client.KnowsScope(word) {
			scopes = append(scopes, word)
		} else {
			scopes = append(scopes, words(word)...)
		}
	}
	return scopes
}

func isStandard(scope string) bool { return slices.Contains(clients.StandardScopes, scope) }

// among returns those of the asked scopes that are in the list, once each.
func among(list, asked []string) []string {
	return distinct(slices.DeleteFunc(slices.Clone(asked), func(name string) bool { return !slices.Contains(list, name) }))
}

// distinct returns the scopes in their order, once each.
func distinct(scopes []string) []string {
	found := []string{}
	for _, name := range scopes {
		if !slices.Contains(found, name) {
			found = append(found, name)
		}
	}
	return found
}

// grantable passes over scopes that mean nothing here (OpenID Connect Core, section 3.1.2.1).
func grantable(client *clients.Client, asked []string) []string {
	if len(asked) == 0 {
		return []string{scopeOpenID}
	}
	return distinct(client.Allowed(asked))
}

// parseTargets returns the APIs that a request names, and whether it names Sidekey itself.
func (s *Server) parseTargets(client *clients.Client, params url.Values) (apis clients.APIs, own bool, err error) {
	named := strings.Fields(strings.Join(slices.Concat(params["resource"], params["audience"]), " "))
	if len(named) > maxTargets {
		return nil, false, grants.ErrTarget.Saying("oidc.too_many_apis", "a request can name at most %d APIs", maxTargets)
	}
	for _, name := range named {
		api, allowed := client.API(name)
		_, repeated := apis.Find(name)
		switch {
		case repeated, client.PassesOver(name):
		case allowed:
			apis = append(apis, api)
		case clients.SameAudience(name, s.Site.Issuer), name == clients.UserinfoAudience(s.Site.Issuer):
			own = true
		default:
			return nil, false, grants.ErrTarget.Saying("oidc.api_unknown", "the client may ask for no API with the id '%.200s'", name)
		}
	}
	return apis, own, nil
}

// accessTo returns what a client asks of each API. One that names no scope at all asks for all of them.
func accessTo(apis clients.APIs, asked []string) (list []clients.Access) {
	for _, api := range apis {
		scopes := among(api.Scopes, asked)
		if len(asked) == 0 {
			scopes = distinct(api.Scopes)
		}
		list = append(list, clients.Access{ID: api.ID, Name: api.Name, Scopes: scopes})
	}
	return list
}

// shownOf returns as much of what is asked as the phone has shown.
func shownOf(asked, shown []clients.Access) (list []clients.Access) {
	for _, api := range asked {
		if i := slices.IndexFunc(shown, func(a clients.Access) bool { return a.ID == api.ID }); i >= 0 {
			api.Scopes = among(shown[i].Scopes, api.Scopes)
			list = append(list, api)
		}
	}
	return list
}
