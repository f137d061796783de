package admin_test

import (
	"context"
	"database/sql"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/core"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/idptest"
)

// site is a Sidekey with something for every act to work on.
type site struct {
	*idptest.Server
	t     *testing.T
	acts  admin.Admin
	alice admin.User
	phone string
	// recovery waits for an admin.
	recovery string
}

var shop = clients.Settings{ID: "shop", RedirectURIs: []string{"https://shop.example.com/callback"}}

func newSite(t *testing.T) *site {
	server := idptest.Start(t, func(c *config.Config) { c.Database, c.Recovery.Confirm, c.Admin.Groups = "", true, []string{"admins"} })
	s, ctx := &site{Server: server, t: t, acts: server.Admin(t)}, t.Context()
	p := s.NewPhone(t, "alice")
	s.alice, s.phone = s.User(t, "alice"), p.ID()
	code, err := p.NewRecoveryCode(ctx, phone.Consent{PIN: idptest.PIN})
	idptest.Check(t, err)
	applicant, err := phone.NewApplicant(s.Issuer)
	idptest.Check(t, err)
	_, err = applicant.Recover(ctx, phone.Recovery{User: "alice", Code: code}, phone.Options{PIN: idptest.PIN})
	idptest.Check(t, err)
	waiting, err := s.acts.WaitingRecoveries(ctx)
	idptest.Check(t, err)
	s.recovery = waiting[0].ID
	_, err = s.Store.CountRecoveryFailure(ctx, s.alice.ID, false, 5)
	idptest.Check(t, err)
	identity := store.Identity{UpstreamID: "corp", Subject: "a", UserID: s.alice.ID}
	idptest.Check(t, s.Store.JoinIdentity(ctx, store.Act{}, identity, func(id *store.Identity, _ *store.User) bool {
		id.Groups, id.DueAt = []string{}, store.At(s.Clock.Now().Add(time.Hour))
		return true
	}))
	idptest.Check(t, second(s.acts.AddClient(ctx, shop, true)))
	idptest.Check(t, second(s.acts.NewPass(ctx, s.alice)))
	_, _, err = s.acts.NewKey(ctx, "old", roles.Admin, 0)
	idptest.Check(t, err)
	idptest.Check(t, second(s.SQL(t).Exec("UPDATE users SET unconfirmed = TRUE")))
	return s
}

// state returns the rows of the tables that the acts change.
func state(t *testing.T, db *sql.DB) (rows []string) {
	for _, query := range []string{
		"name || disabled || locked_down_at || display_name || unconfirmed FROM users", "id || revoked_at FROM phones", "hash FROM links",
		"subject FROM identities", "id || state FROM requests", "code_hash || failures FROM recoveries", "id FROM signing_keys",
		"settings FROM clients", "value FROM settings", "hash FROM passes", "hash FROM admin_keys",
	} {
		column, table, _ := strings.Cut(query, " FROM ")
		var text string
		idptest.Check(t, db.QueryRow("SELECT coalesce(group_concat("+column+"), '') FROM "+table).Scan(&text))
		rows = append(rows, text)
	}
	return rows
}

func second[T any](_ T, err error) error { return err }

var acts = map[string]func(ctx context.Context, s *site) error{
	"user_added": func(ctx context.Context, s *site) error { return second(s.acts.AddUser(ctx, admin.User{Name: "bob"})) },
	"users_imported": func(ctx context.Context, s *site) error {
		return second(s.acts.Import(ctx, admin.Import{Rows: []users.Row{{Number: 2, User: admin.User{Name: "bob"}}}}))
	},
	"user_changed": func(ctx context.Context, s *site) error {
		return second(s.acts.UpdateUser(ctx, s.alice, admin.AnyVersion, func(u *admin.User) error {
			u.DisplayName = "Alice"
			return nil
		}))
	},
	"user_disabled":     func(ctx context.Context, s *site) error { return s.acts.SetDisabled(ctx, s.alice, true) },
	"user_removed":      func(ctx context.Context, s *site) error { return s.acts.RemoveUser(ctx, s.alice) },
	"user_locked_down":  func(ctx context.Context, s *site) error { return second(s.acts.LockDown(ctx, s.alice)) },
	"phone_revoked":     func(ctx context.Context, s *site) error { return s.acts.RevokePhone(ctx, s.alice, s.phone) },
	"upstream_unlinked": func(ctx context.Context, s *site) error { return s.acts.Unlink(ctx, s.alice, "corp") },
	"link_made": func(ctx context.Context, s *site) error {
		return second(s.acts.InviteOne(ctx, s.alice, admin.Handover{Lost: true}))
	},
	"pass_made":        func(ctx context.Context, s *site) error { return second(s.acts.NewPass(ctx, s.alice)) },
	"phones_confirmed": func(ctx context.Context, s *site) error { return s.acts.ConfirmPhones(ctx, s.alice) },
	"link_withdrawn":   func(ctx context.Context, s *site) error { return s.acts.Withdraw(ctx, s.alice) },
	"admin_key_made": func(ctx context.Context, s *site) error {
		_, _, err := s.acts.NewKey(ctx, "new", roles.HelpDesk, time.Hour)
		return err
	},
	"admin_key_revoked":     func(ctx context.Context, s *site) error { return s.acts.RevokeKey(ctx, "old") },
	"client_secret_rotated": func(ctx context.Context, s *site) error { return second(s.acts.RotateSecret(ctx, shop.ID, time.Hour)) },
	"recovery_approved":     func(ctx context.Context, s *site) error { return second(s.acts.DecideRecovery(ctx, s.recovery, true)) },
	"recovery_denied":       func(ctx context.Context, s *site) error { return second(s.acts.DecideRecovery(ctx, s.recovery, false)) },
	"recovery_reopened":     func(ctx context.Context, s *site) error { return s.acts.ReopenRecovery(ctx, s.alice) },
	"recovery_reset":        func(ctx context.Context, s *site) error { return s.acts.ResetRecovery(ctx, s.alice) },
	"keys_rotated":          func(ctx context.Context, s *site) error { return s.acts.RotateSigningKeys(ctx, time.Hour) },
	"client_removed":        func(ctx context.Context, s *site) error { return s.acts.RemoveClient(ctx, shop.ID) },
	"client_saved": func(ctx context.Context, s *site) error {
		return s.acts.ChangeClient(ctx, shop.ID, admin.AnyVersion, func(c *clients.Settings) error {
			c.Name = "The shop"
			return nil
		})
	},
	"master_key_rotated": func(ctx context.Context, s *site) error {
		c, err := s.Config.Resolve()
		idptest.Check(s.t, err)
		return second(core.Data(c, "test").RotateMasterKey(ctx, filepath.Join(c.DataDir, "next.key")))
	},
}

func TestAnActHappensWithItsEventOrNotAtAll(t *testing.T) {
	for kind, act := range acts {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			s, ctx := newSite(t), t.Context()
			db := s.SQL(t)
			before := state(t, db)
			idptest.Check(t, second(db.Exec("CREATE TRIGGER jammed BEFORE INSERT ON events BEGIN SELECT RAISE(ABORT, 'the trail is jammed'); END")))
			if err := act(ctx, s); err == nil || !strings.Contains(err.Error(), "the trail is jammed") {
				t.Errorf("with no room for its event, the act gave %v", err)
			}
			if after := state(t, db); !slices.Equal(after, before) {
				t.Fatalf("the act changed %q to %q, and left no event", before, after)
			}

			idptest.Check(t, second(db.Exec("DROP TRIGGER jammed; DELETE FROM events")))
			idptest.Check(t, act(ctx, s))
			page, err := s.acts.Events(ctx, admin.EventQuery{Kinds: []string{kind}}, admin.Paging{Limit: 2})
			idptest.Check(t, err)
			if events := page.Items; len(events) != 1 || events[0].Actor != "test" || slices.Equal(state(t, db), before) {
				t.Errorf("the act left the events %+v, and the state %q", events, state(t, db))
			}
		})
	}
}

func TestARefusedActLeavesNoEvent(t *testing.T) {
	s, ctx := newSite(t), t.Context()
	idptest.Check(t, second(s.SQL(t).Exec("DELETE FROM events")))
	nobody := admin.User{ID: seal.NewID(), Name: "nobody"}
	for want, err := range map[string]error{
		"already exists":           second(s.acts.AddUser(ctx, admin.User{Name: "ALICE"})),
		"no such user":             s.acts.SetDisabled(ctx, nobody, true),
		"no phone with the id":     s.acts.RevokePhone(ctx, s.alice, "other"),
		"not tied":                 s.acts.Unlink(ctx, s.alice, "other"),
		"no recovery with that":    second(s.acts.DecideRecovery(ctx, seal.NewID(), true)),
		"is in the config":         s.acts.RemoveClient(ctx, idptest.ClientID),
		"redirect_uris is missing": second(s.acts.AddClient(ctx, clients.Settings{ID: "bare"}, false)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if events, err := s.acts.Events(ctx, admin.EventQuery{}, admin.Paging{Limit: 1}); err != nil || len(events.Items) > 0 {
		t.Errorf("the trail has %+v (%v)", events, err)
	}
}
