package core

import (
	"maps"
	"slices"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/flows/roles"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/store"
)

// This file puts parts of the config into the terms of the flows.

func storeOptions(c config.Config) store.Options {
	return store.Options{
		Dir: c.DataDir, Database: c.Database, Readers: c.DatabasePool.Readers, Writers: c.DatabasePool.Writers,
		MasterKey: c.MasterKey, MasterKeyPath: c.MasterKeyPath,
	}
}

func trailOf(c config.Config, st *store.Store) audit.Trail {
	return audit.Trail{Store: st, Now: c.Now, Log: c.Logger, Keep: c.Lifetimes.Audit, Mails: c.Mail.URL != "", Recent: audit.NewRecent()}
}

func rolesOf(c config.Config) roles.Rules {
	rules := roles.Rules{AdminGroups: c.Admin.Groups, HelpDeskGroups: c.Admin.HelpDeskGroups, Mapped: map[string][]string{}}
	for _, u := range c.Upstreams {
		rules.Mapped[u.ID] = slices.Collect(maps.Values(u.GroupMap))
	}
	return rules
}

// ownClients returns the clients of those of Sidekey's own pages that are on.
func ownClients(c config.Config) (own []clients.Settings) {
	if config.ListsApps(c) {
		own = append(own, clients.Settings{ID: clients.HomePage, Name: "Your apps"})
	}
	if rules := rolesOf(c); rules.On() {
		own = append(own, clients.Settings{
			ID: clients.Console, Name: "Admin console", AllowedGroups: rules.Groups(),
			MinTrust: trust.Level(c.Admin.MinTrust), PhishingResistant: c.Admin.PhishingResistant, UpstreamSignIn: new(false),
		})
	}
	return own
}

func joinByEmail(c config.Config) (ids []string) {
	for _, u := range c.Upstreams {
		if u.TrustEmail {
			ids = append(ids, u.ID)
		}
	}
	return ids
}

// pageUpstreams returns the ids of the upstreams that sign-in pages may offer.
func pageUpstreams(c config.Config) (ids []string) {
	for _, u := range c.Upstreams {
		if *u.SignInPage {
			ids = append(ids, u.ID)
		}
	}
	return ids
}

func policiesOf(c config.Recovery) recovery.Policies {
	strength := func(name string) recovery.Strength {
		return recovery.Strength(slices.Index(config.RecoveryPolicies, name))
	}
	all := recovery.Policies{Default: recovery.Policy{
		Strength: strength(c.Policy), Hold: c.Hold, Confirm: c.Confirm, VoiceThreshold: c.VoiceThreshold, UpstreamForPIN: c.UpstreamForPIN,
	}}
	for _, g := range c.Groups {
		all.Groups = append(all.Groups, recovery.GroupPolicy{Group: g.Group, Policy: recovery.Policy{
			Strength: strength(g.Policy), Hold: g.Hold, Confirm: *g.Confirm, VoiceThreshold: g.VoiceThreshold, UpstreamForPIN: *g.UpstreamForPIN,
		}})
	}
	return all
}
