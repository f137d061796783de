package grants

import (
	"slices"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/form"
	"github.com/sidekey-idp/sidekey/flows/refusal"
)

// This file decides what one access token is for, within what was granted.

// Why a client does not get the access token that it asked for.
var (
	ErrScope  = refusal.New("invalid_scope", "grants.scope", "the scope is not allowed")
	ErrTarget = refusal.New("invalid_target", "grants.target", "the API is unknown, or not allowed")
	// ErrNoForm means that a token request names a form that the user was never asked.
	ErrNoForm = form.ErrMalformed.Saying("grants.no_form", "authorization_details belongs in the request that the user answers, which had none")
)

var errOtherKey = ErrGrant.Saying("grants.other_key", "the grant is bound to a DPoP key; send a proof by that key")

// Ask is what a token request says beside its code or refresh token.
type Ask struct {
	// API is the id of the one that the token is for. Empty means the first that was granted, if any, unless NoAPI is set.
	API   string
	NoAPI bool
	// Scopes narrows the token. Empty means all that were granted.
	Scopes []string
	// Key is the thumbprint of the key of the request's DPoP proof. Empty means that it has none.
	Key string
	// Form means that the request repeats a form.
	Form bool
}

// Access is what one access token is for.
type Access struct {
	// API is empty for a token that is for none.
	API    clients.API
	Scopes []string
}

// Access returns what a client that was granted s may have for ask, under its settings as they are now.
func (s Scope) Access(client *clients.Client, ask Ask) (a Access, err error) {
	if ask.Form && !s.Form {
		return a, ErrNoForm
	}
	a.Scopes = client.Allowed(s.Scopes)
	if ask.API != "" || !ask.NoAPI && len(s.APIs) > 0 {
		i := slices.IndexFunc(s.APIs, func(granted clients.Access) bool { return ask.API == "" || clients.SameAudience(granted.ID, ask.API) })
		if i < 0 {
			return a, ErrTarget.Saying("grants.api_not_granted", "the API '%s' was not asked for at sign-in", ask.API)
		}
		var allowed bool
		if a.API, allowed = client.API(s.APIs[i].ID); !allowed {
			return a, ErrTarget.Saying("grants.api_withdrawn", "the client may no longer ask for the API '%s'", s.APIs[i].ID)
		}
		a.Scopes = a.API.Allowed(slices.Concat(clients.API{}.Allowed(s.Scopes), s.APIs[i].Scopes))
	}
	if len(ask.Scopes) > 0 {
		a.Scopes, err = s.narrow(client, a, ask.Scopes)
	}
	return a, err
}

// narrow returns those of the asked scopes that a has. Clients repeat all that they first asked for, so it passes over
// one that means nothing here or that another of their tokens has, and refuses only one that would widen the grant.
func (s Scope) narrow(client *clients.Client, a Access, asked []string) (kept []string, _ error) {
	notGranted := func(scope string) error {
		return ErrScope.Saying("grants.scope_not_granted", "the scope '%.80s' was not granted at sign-in", scope)
	}
	granted := slices.Clone(s.Scopes)
	for _, api := range s.APIs {
		granted = append(granted, api.Scopes...)
	}
	for _, scope := range asked {
		meant := slices.Contains(a.API.Scopes, scope) || len(client.Allowed([]string{scope})) > 0
		switch {
		case slices.Contains(kept, scope):
		case slices.Contains(a.Scopes, scope):
			kept = append(kept, scope)
		case meant && !slices.Contains(granted, scope):
			return nil, notGranted(scope)
		}
	}
	if len(kept) == 0 {
		return nil, notGranted(asked[0])
	}
	return kept, nil
}
