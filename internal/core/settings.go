package core

import (
	"slices"

	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/recovery"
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
	return audit.Trail{Store: st, Now: c.Now, Log: c.Logger, Keep: c.Lifetimes.Audit}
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
