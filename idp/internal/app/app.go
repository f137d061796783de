// Package app opens the store and joins the flows to it, for the HTTP packages
// to share. It is not an API.
package app

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/sidekey-idp/sidekey/flows/approval"
	"github.com/sidekey-idp/sidekey/flows/audit"
	"github.com/sidekey-idp/sidekey/flows/biometric"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/enroll"
	"github.com/sidekey-idp/sidekey/flows/extension"
	"github.com/sidekey-idp/sidekey/flows/federation"
	"github.com/sidekey-idp/sidekey/flows/keys"
	"github.com/sidekey-idp/sidekey/flows/otp"
	"github.com/sidekey-idp/sidekey/flows/pin"
	"github.com/sidekey-idp/sidekey/flows/recovery"
	"github.com/sidekey-idp/sidekey/flows/signin"
	"github.com/sidekey-idp/sidekey/flows/trust"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/flows/vault"
	"github.com/sidekey-idp/sidekey/idp/internal/metrics"
	"github.com/sidekey-idp/sidekey/idp/internal/web"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/store"
)

// App is a running Sidekey, apart from its routes.
type App struct {
	Config config.Config
	Log    *slog.Logger
	Now    func() time.Time
	Site   *web.Site
	// Streams bounds the open event streams. A page that gets none polls.
	Streams *web.Slots
	// Draining ends when the streams should.
	Draining context.Context
	Metrics  *metrics.Metrics

	Store      *store.Store
	Keys       *keys.Ring
	Users      *users.Service
	PINs       *pin.Service
	Calls      *calls.Verifier
	Enrolments *enroll.Service
	Approvals  *approval.Service
	SignIns    *signin.Service
	Codes      *otp.Service
	Vaults     *vault.Service
	Extensions extension.Service
	Trail      audit.Trail
	Biometrics *biometric.Service
	Recoveries recovery.Service
	Upstreams  []*Upstream
	Federation *federation.Service
	Pushes     *Pushes
}

// Open takes a resolved config. The caller closes Store.
func Open(ctx context.Context, c config.Config) (*App, error) {
	site, err := web.NewSite(c)
	if err != nil {
		return nil, err
	}
	settings, err := BiometricSettings(c)
	if err != nil {
		return nil, err
	}
	settings.Origin = site.Origin
	upstreams, sources, err := newUpstreams(c)
	if err != nil {
		return nil, err
	}
	st, err := store.Open(ctx, store.Options{Dir: c.DataDir, Database: c.Database, MasterKey: c.MasterKey, MasterKeyPath: c.MasterKeyPath})
	if err != nil {
		return nil, err
	}
	life, pins := c.Lifetimes, pin.New(st, c.Now, pin.Rules(c.PIN))
	trail := audit.Trail{Store: st, Now: c.Now, Log: c.Logger, Keep: life.Audit}
	biometrics, err := biometric.New(st, c.Now, pins, trail, settings)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("passkeys: %w", err), st.Close())
	}
	a := &App{
		Config: c, Log: c.Logger, Now: c.Now, Site: site, Streams: site.NewSlots(20_000, 1000), Store: st, PINs: pins,
		Trail: trail, Biometrics: biometrics, Upstreams: upstreams, Federation: federation.New(st, c.Now, trail, sources),
		Keys:       keys.New(st, c.Now, keys.Schedule{SignFor: life.SigningKey, TokenLife: max(life.AccessToken, life.IDToken)}),
		Users:      users.New(st, c.Now),
		Calls:      calls.New(st, c.Now),
		Enrolments: enroll.New(st, c.Now, pins),
		Approvals:  approval.New(st, c.Now, approval.Parts{PINs: pins, Biometrics: biometrics, Trail: trail, RateLimits: *c.RateLimits}),
		Codes:      otp.New(st, c.Now),
	}
	if *c.OpenSSL {
		a.Keys.OpenSSL = a.logSigner
	}
	a.Metrics = metrics.New(a.Streams.Taken)
	a.SignIns = signin.New(st, c.Now, signin.Lifetimes{
		Session: life.Session, AccessToken: life.AccessToken, RefreshToken: life.RefreshToken, SignIn: life.SignIn,
		Decay: trust.Decay{Two: life.Level2, Three: life.Level3},
	}, signin.Witness{Trail: trail, Count: a.Metrics.SignIn})
	a.Vaults = vault.New(st, c.Now, pins)
	a.Extensions = extension.Service{Store: st, Now: c.Now, Approvals: a.Approvals, Vaults: a.Vaults, Trail: trail}
	a.Recoveries = recovery.Service{
		Store: st, Now: c.Now, Approvals: a.Approvals, Trail: trail, PINs: pins, Biometrics: biometrics,
		Federation: a.Federation, Policies: policiesOf(c.Recovery),
	}
	if a.Pushes, err = newPushes(ctx, a); err == nil {
		err = a.Keys.Maintain(ctx)
	}
	if err == nil {
		err = st.HoldKeys(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, st.Close())
	}
	return a, nil
}

func (a *App) logSigner(version string, err error) {
	if err != nil {
		a.Log.Info("signing RS256 with Go, which is slower than OpenSSL", "cause", err)
	} else {
		a.Log.Info("signing RS256 with OpenSSL", "version", version)
	}
}

// Report logs a failure that is the server's own, and not a caller who hung up.
func (a *App) Report(ctx context.Context, doing string, err error) {
	if err != nil && (ctx.Err() == nil || !errors.Is(err, ctx.Err())) {
		a.Log.ErrorContext(ctx, doing+" failed", "error", err)
	}
}
