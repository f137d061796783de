package upstreamtest

import (
	"net/http"
	"strconv"
)

// EntraRole and EntraUnit are the ids of a directory role and an administrative unit. Graph lists
// them among every user's memberships, though they are not groups.
const (
	EntraRole = "a-directory-role"
	EntraUnit = "an-administrative-unit"
)

func (e *Entra) graphRoutes() map[string]http.HandlerFunc {
	return map[string]http.HandlerFunc{
		"/oidc/userinfo":                         e.graph(e.userinfo),
		"GET /v1.0/me/transitiveMemberOf":        e.graph(e.memberOf),
		"GET /v1.0/me/transitiveMemberOf/{cast}": e.graph(e.memberOf),
	}
}

func graphError(w http.ResponseWriter, status int, code, message string) {
	writeJSON(w, status, object{"error": object{"code": code, "message": message}})
}

func (e *Entra) graph(serve func(http.ResponseWriter, *http.Request, *vendorGrant)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		g := e.bearer(r)
		if g == nil {
			graphError(w, http.StatusUnauthorized, "InvalidAuthenticationToken", "The access token is not valid.")
			return
		}
		serve(w, r, g)
	}
}

// userinfo has all that "Microsoft identity platform UserInfo endpoint" allows. The picture's
// address is the same for every user, and needs their token.
func (e *Entra) userinfo(w http.ResponseWriter, _ *http.Request, g *vendorGrant) {
	a, profile := g.account, g.request.scope("profile")
	given, family := a.names()
	writeJSON(w, http.StatusOK, overlay(object{}, object{
		"sub": a.pairwiseSubject(), "picture": e.GraphURL + "/v1.0/me/photo/$value",
		"name": claimIf(profile, a.DisplayName), "email": claimIf(g.request.scope("email"), a.Email),
		"given_name": claimIf(profile, given), "family_name": claimIf(profile, family),
	}))
}

// memberOf follows Graph's "List a user's memberships (direct and transitive)". It needs User.Read,
// gives 100 a page or up to 999, and casts only in an advanced query.
func (e *Entra) memberOf(w http.ResponseWriter, r *http.Request, g *vendorGrant) {
	query, cast, size := r.URL.Query(), r.PathValue("cast"), 100
	if query.Has("$top") {
		size, _ = strconv.Atoi(query.Get("$top"))
	}
	advanced := r.Header.Get("ConsistencyLevel") == "eventual" && query.Get("$count") == "true"
	if e.noUserRead {
		// The status and the code are from users' reports.
		graphError(w, http.StatusForbidden, "Authorization_RequestDenied", "Insufficient privileges.")
		return
	}
	if size < 1 || size > 999 || cast != "" && (cast != "microsoft.graph.group" || !advanced) {
		graphError(w, http.StatusBadRequest, "Request_UnsupportedQuery", "The page size or the cast is not supported.")
		return
	}
	// "Overview of Microsoft Graph permissions" leaves only the type and the id of what an app may not read.
	list := []object{}
	add := func(kind, id string) {
		list = append(list, object{"@odata.type": "#microsoft.graph." + kind, "id": id, "displayName": nil})
	}
	if cast == "" {
		add("directoryRole", EntraRole)
		add("administrativeUnit", EntraUnit)
	}
	for _, group := range g.account.Groups {
		add("group", group)
	}
	from, _ := strconv.Atoi(query.Get("$skiptoken"))
	from = min(max(from, 0), len(list))
	reply := object{"value": list[from:min(from+size, len(list))]}
	if from+size < len(list) {
		query.Set("$skiptoken", strconv.Itoa(from+size))
		reply["@odata.nextLink"] = e.GraphURL + r.URL.Path + "?" + query.Encode()
	}
	writeJSON(w, http.StatusOK, reply)
}
