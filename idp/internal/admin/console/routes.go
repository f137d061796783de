package console

import (
	"net/http"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/roles"
)

// A route is a page, and who may open it.
type route struct {
	methods       []string
	path, section string
	role          roles.Role
	handle        func(*visit) error
	// upload lets its POST carry a file.
	upload bool
}

func routes() []route {
	get, post := []string{http.MethodGet}, []string{http.MethodPost}
	page := func(section, path string, role roles.Role, handle func(*visit) error) route {
		return route{methods: get, path: path, section: section, role: role, handle: handle}
	}
	task := func(section, path string, role roles.Role, build func(*visit) (*form, error)) route {
		return route{methods: []string{http.MethodGet, http.MethodPost}, path: path, section: section, role: role, handle: serveForm(build)}
	}
	onUser := func(act string, role roles.Role, build func(*visit, admin.User) (*form, error)) route {
		return task("users", "/users/:id/"+act, role, userForm(build))
	}
	onApp := func(act string, build func(*visit, *clients.Client) (*form, error)) route {
		return task("apps", "/app/"+act, roles.Admin, appForm(build))
	}
	importing := task("users", "/import", roles.Admin, importForm)
	importing.upload = true
	return []route{
		page("overview", "/", roles.HelpDesk, showOverview),
		task("overview", "/recoveries/:id/approve", roles.Admin, recoveryForm(true)),
		task("overview", "/recoveries/:id/deny", roles.Admin, recoveryForm(false)),
		{methods: post, path: "/approval", role: roles.HelpDesk, handle: approvalStatus},

		page("users", "/users", roles.HelpDesk, listUsers),
		page("users", "/users/:id", roles.HelpDesk, showUser),
		task("users", "/users/new", roles.Admin, newUserForm),
		task("users", "/invite", roles.HelpDesk, inviteForm),
		importing,
		onUser("link", roles.HelpDesk, linkForm), onUser("lost", roles.HelpDesk, lostForm), onUser("stolen", roles.HelpDesk, stolenForm),
		onUser("pass", roles.HelpDesk, passForm), onUser("withdraw", roles.HelpDesk, withdrawForm),
		onUser("revoke", roles.HelpDesk, revokeForm), onUser("end", roles.HelpDesk, endForm),
		onUser("edit", roles.Admin, editUserForm), onUser("disable", roles.Admin, disableForm), onUser("enable", roles.Admin, enableForm),
		onUser("remove", roles.Admin, removeUserForm), onUser("unlink", roles.Admin, unlinkForm),
		onUser("reopen", roles.Admin, reopenForm), onUser("reset", roles.Admin, resetForm), onUser("confirm", roles.Admin, confirmForm),

		// A client's id can be any ASCII, even "..", so it goes in the query.
		page("apps", "/apps", roles.Admin, listApps),
		page("apps", "/apps/recipes", roles.Admin, listRecipes),
		task("apps", "/apps/new", roles.Admin, newAppForm),
		page("apps", "/app", roles.Admin, showApp),
		onApp("edit", editAppForm), onApp("rotate", rotateForm), onApp("end-overlap", endOverlapForm), onApp("remove", removeAppForm),

		page("audit", "/audit", roles.HelpDesk, listEvents),
		page("audit", "/audit.csv", roles.HelpDesk, exportEvents),

		page("keys", "/keys", roles.Admin, listKeys),
		task("keys", "/keys/new", roles.Admin, newKeyForm),
		task("keys", "/keys/revoke", roles.Admin, revokeKeyForm),
	}
}
