package api

import (
	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/roles"
)

// This file holds the acts that let a user in again, or shut a thief out.

type (
	// Handover says how a link reaches its user.
	Handover struct {
		Mail *bool `json:"mail,omitempty" doc:"True, the default, mails a link if there is a mail server and the user has an address. Otherwise it is in the reply."`
		Keep bool  `json:"keep_phones,omitempty" doc:"Add a phone. By default the new one replaces the user's others."`
	}
	inviteCall struct {
		UserPath
		Body *Handover
	}
	invitees struct {
		Users []string `json:"users" minItems:"1" maxItems:"1000" nullable:"false" doc:"User names, e-mail addresses or ids."`
		Handover
	}
	phonePath struct {
		UserPath
		Phone string `path:"phone"`
	}
	signInPath struct {
		UserPath
		SignIn string `path:"sign_in"`
	}
	recoveryPath struct {
		Recovery string `path:"recovery"`
	}
)

func (h *Handover) handover(lost bool) admin.Handover {
	if h == nil {
		h = new(Handover)
	}
	return admin.Handover{Mail: h.Mail == nil || *h.Mail, Keep: h.Keep, Lost: lost}
}

func (s *server) routeHelpDesk() {
	desk := func(line, id, summary string) operation {
		return operation{line: line, id: id, summary: summary, role: roles.HelpDesk}
	}
	add(s, desk("POST /users/{user}/invite", "invite-user", "Make an enrol link, and mail it"),
		onUser(func(c call, u admin.User, in *inviteCall) (*reply[admin.Invitation], error) {
			return replyWith(c.InviteOne(c.ctx, u, in.Body.handover(false)))
		}))
	add(s, desk("POST /invitations", "invite-users", "Make enrol links for many users, and mail them"), inviteMany)
	add(s, desk("POST /users/{user}/lost-phone", "lost-phone", "Revoke a user's phones now, and make an enrol link"),
		onUser(func(c call, u admin.User, in *inviteCall) (*reply[admin.Invitation], error) {
			return replyWith(c.InviteOne(c.ctx, u, in.Body.handover(true)))
		}))
	add(s, desk("POST /users/{user}/lockdown", "lock-down", "After a theft, end all that could sign a user in"),
		onUser(func(c call, u admin.User, _ *UserPath) (*reply[admin.Lockdown], error) {
			return replyWith(c.LockDown(c.ctx, u))
		}))
	add(s, desk("POST /users/{user}/pass", "make-pass", "Make a pass that signs a user in once, at trust level 1"),
		onUser(func(c call, u admin.User, _ *UserPath) (*reply[admin.Pass], error) {
			return replyWith(c.NewPass(c.ctx, u))
		}))
	add(s, desk("POST /users/{user}/withdraw", "withdraw", "Delete a user's enrol link and pass"),
		onUser(func(c call, u admin.User, _ *UserPath) (*nothing, error) { return nil, c.Withdraw(c.ctx, u) }))
	add(s, desk("DELETE /users/{user}/phones/{phone}", "revoke-phone", "Revoke one phone"),
		onUser(func(c call, u admin.User, in *phonePath) (*nothing, error) {
			return nil, c.RevokePhone(c.ctx, u, in.Phone)
		}))
	add(s, desk("DELETE /users/{user}/sign-ins/{sign_in}", "end-sign-in", "End one sign-in"),
		onUser(func(c call, u admin.User, in *signInPath) (*nothing, error) {
			return nil, c.EndSignIn(c.ctx, u, in.SignIn)
		}))

	add(s, operation{line: "POST /users/{user}/confirm", id: "confirm-phones", summary: "Confirm a user's phones, after a link that the help desk saw", role: roles.Admin},
		onUser(func(c call, u admin.User, _ *UserPath) (*nothing, error) { return nil, c.ConfirmPhones(c.ctx, u) }))
	add(s, operation{line: "POST /users/{user}/recovery/reopen", id: "reopen-recovery", summary: "Allow recovery by passkey or voice again", role: roles.Admin},
		onUser(func(c call, u admin.User, _ *UserPath) (*nothing, error) { return nil, c.ReopenRecovery(c.ctx, u) }))
	add(s, operation{line: "POST /users/{user}/recovery/reset", id: "reset-recovery", summary: "Delete a user's passkeys, voice profile and recovery code", role: roles.Admin},
		onUser(func(c call, u admin.User, _ *UserPath) (*nothing, error) { return nil, c.ResetRecovery(c.ctx, u) }))
	add(s, operation{line: "POST /recoveries/{recovery}/approve", id: "approve-recovery", summary: "Confirm a recovery that the overview lists", role: roles.Admin},
		func(c call, in *recoveryPath) (*reply[admin.Recovery], error) {
			return replyWith(c.DecideRecovery(c.ctx, in.Recovery, true))
		})
	add(s, operation{line: "POST /recoveries/{recovery}/deny", id: "deny-recovery", summary: "Refuse a recovery that the overview lists", role: roles.Admin},
		func(c call, in *recoveryPath) (*reply[admin.Recovery], error) {
			return replyWith(c.DecideRecovery(c.ctx, in.Recovery, false))
		})
}

func inviteMany(c call, in *struct{ Body invitees }) (*reply[admin.Page[admin.Invitation]], error) {
	ids := make([]string, len(in.Body.Users))
	for i, name := range in.Body.Users {
		u, err := c.FindUser(c.ctx, name)
		if err != nil {
			return nil, err
		}
		ids[i] = u.ID
	}
	made, err := c.Invite(c.ctx, ids, in.Body.handover(false))
	return replyWith(admin.Page[admin.Invitation]{Items: made}, err)
}
