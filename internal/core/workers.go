package core

import (
	"context"
	"sync"
	"time"

	"github.com/sidekey-idp/sidekey/flows/deliver"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/guard"
	"github.com/sidekey-idp/sidekey/store"
)

const upkeepEvery, limitsEvery = time.Minute, time.Second

// Start does what a server must before it serves, and a command must not: it makes the signing keys
// that are due, asks for later data keys, and revokes the tokens of clients that have left the config.
func (c *Core) Start(ctx context.Context) error {
	if err := c.Keys.Maintain(ctx); err != nil {
		return err
	}
	if err := c.store.HoldKeys(ctx); err != nil {
		return err
	}
	return c.Clients.Configure(ctx, config.ClientSettings(c.config))
}

// Run does a server's background work, and returns once ctx has ended and all of that has stopped.
// senders has one for each kind of message.
func (c *Core) Run(ctx context.Context, senders map[string]deliver.Sender) {
	var workers sync.WaitGroup
	outbox := deliver.Outbox{Store: c.store, Now: c.config.Now, Log: c.config.Logger, Senders: senders}
	for _, work := range []func(context.Context){outbox.Run, c.Federation.Run, c.upkeep, c.keepLimits, c.followRequests, c.followKeys} {
		workers.Go(func() { work(ctx) })
	}
	workers.Wait()
}

func (c *Core) report(ctx context.Context, doing string, err error) {
	guard.Report(ctx, c.config.Logger, doing, err)
}

// upkeep sweeps expired rows, ends old sign-ins and rotates the signing keys.
func (c *Core) upkeep(ctx context.Context) {
	for {
		now := store.At(c.config.Now())
		_, err := c.store.Sweep(ctx, now)
		c.report(ctx, "sweeping", err)
		c.report(ctx, "sweeping the audit trail", c.store.ForgetEvents(ctx, now.Add(-c.Trail.Keep)))
		c.report(ctx, "forgetting the salts of refresh tokens", c.Grants.ForgetSalts(ctx))
		c.report(ctx, "ending old sign-ins", c.SignIns.EndOverdue(ctx))
		select {
		case <-time.After(upkeepEvery):
			c.report(ctx, "rotating keys", c.Keys.Maintain(ctx))
		case <-ctx.Done():
			return
		}
	}
}

// keepLimits ends the sign-ins on shared computers as they fall due. An index makes that cheap to ask often.
func (c *Core) keepLimits(ctx context.Context) {
	for tick := time.Tick(limitsEvery); ; {
		select {
		case <-tick:
			c.report(ctx, "ending shared sign-ins", c.SignIns.EndDue(ctx))
		case <-ctx.Done():
			return
		}
	}
}

// followRequests wakes this replica's streams for what others change.
func (c *Core) followRequests(ctx context.Context) {
	c.Approvals.Follow(ctx, func(err error) {
		c.config.Logger.WarnContext(ctx, "notifications from the database stopped; polling until they are back", "error", err)
	})
}

// followKeys keeps up with rotations of the master key.
func (c *Core) followKeys(ctx context.Context) {
	refresh, hold := time.Tick(store.RefreshKeysEvery), time.Tick(store.HoldKeysEvery)
	for {
		select {
		case <-refresh:
			c.report(ctx, "reading the data keys", c.store.RefreshKeys(ctx))
		case <-hold:
			c.report(ctx, "asking for later data keys", c.store.HoldKeys(ctx))
		case <-ctx.Done():
			// If this fails, a rotation in the next hours only waits a little for this server.
			_ = c.store.ReleaseKeys(context.WithoutCancel(ctx))
			return
		}
	}
}
