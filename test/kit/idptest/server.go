// Package idptest runs Sidekey on loopback for tests, with a soft phone, a scripted
// browser and a website built on coreos/go-oidc. It is not an API.
package idptest

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/flows/enroll"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/idp/phone"
	"github.com/sidekey-idp/sidekey/internal/core"
	"github.com/sidekey-idp/sidekey/store"
	"github.com/sidekey-idp/sidekey/store/seal"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// What Start and NewPhone set up.
const (
	ClientID     = "wiki"
	ClientSecret = "wiki-secret"
	Callback     = "https://wiki.example.com/callback"
	PIN          = "246810"
)

// Clock runs with the real one, and can be moved ahead.
type Clock struct {
	ahead    atomic.Int64
	frozenAt atomic.Pointer[time.Time]
}

// Now returns the moved time.
func (c *Clock) Now() time.Time {
	return cmp.Or(c.frozenAt.Load(), new(time.Now())).Add(time.Duration(c.ahead.Load()))
}

// Freeze stops the clock, so that only Advance moves it.
func (c *Clock) Freeze() { c.frozenAt.Store(new(time.Now())) }

// Advance moves the clock.
func (c *Clock) Advance(d time.Duration) { c.ahead.Add(int64(d)) }

// Log collects what the server logs.
type Log struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Server is a running Sidekey.
type Server struct {
	Issuer string
	Config idp.Config
	Clock  *Clock
	Log    *Log
	// Store is a second connection to the data, as an admin's command has.
	Store *store.Store
	// ErrorsExpected keeps a logged error from failing the test.
	ErrorsExpected bool

	provider atomic.Pointer[idp.Provider]
	// flows is opened by the first call of Admin.
	flows *core.Core
}

// The library logs every refusal to the default logger.
var quiet sync.Once

// Start serves Sidekey until the test ends, with the client ClientID and no rate
// limits. Each change edits the config first; add to Issuer to give it a path.
func Start(t testing.TB, changes ...func(*idp.Config)) *Server {
	t.Helper()
	quiet.Do(func() { slog.SetDefault(slog.New(slog.DiscardHandler)) })
	s := &Server{Clock: &Clock{}, Log: &Log{}}
	listener := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.provider.Load().ServeHTTP(w, r)
	}))
	s.Config = idp.Config{
		Issuer: "http://" + listener.Listener.Addr().String(), DataDir: t.TempDir(), Database: pgtest.Chosen(t), RateLimits: new(false),
		Now: s.Clock.Now, Logger: slog.New(slog.NewTextHandler(s.Log, nil)),
		Clients: []idp.Client{{
			ID: ClientID, Name: "Team wiki", Secret: ClientSecret, RedirectURIs: []string{Callback},
			Grants: []string{"authorization_code", "refresh_token", "client_credentials", "device_code", "ciba"}, Forms: true,
		}},
	}
	dir := s.Config.DataDir
	s.open(t, append(slices.Clone(changes), func(c *idp.Config) {
		if c.DataDir == dir && c.Database+c.MasterKey+c.MasterKeyFile+c.MasterKeyEnv == "" {
			seed(t, dir)
		}
	}))
	listener.Start()
	var err error
	s.Store, err = store.Open(context.Background(), store.Options{Dir: s.Config.DataDir, Database: s.Config.Database, MasterKey: s.Config.MasterKey})
	Check(t, err)
	t.Cleanup(func() {
		s.provider.Load().Drain()
		listener.Close()
		Check(t, s.provider.Load().Close())
		Check(t, s.Store.Close())
		if s.flows != nil {
			Check(t, s.flows.Close())
		}
		if log := s.Log.String(); strings.Contains(log, "level=ERROR") && !s.ErrorsExpected {
			t.Errorf("the server logged an error:\n%s", log)
		}
	})
	return s
}

func (s *Server) open(t testing.TB, changes []func(*idp.Config)) {
	t.Helper()
	for _, change := range changes {
		change(&s.Config)
	}
	provider, err := idp.New(s.Config)
	Check(t, err)
	s.Issuer = s.Config.Issuer
	s.provider.Store(provider)
}

// Restart stops Sidekey and starts it again on the same data and address.
func (s *Server) Restart(t testing.TB, changes ...func(*idp.Config)) {
	t.Helper()
	Check(t, s.provider.Load().Close())
	s.open(t, changes)
}

// Provider returns the Sidekey that is serving.
func (s *Server) Provider() *idp.Provider { return s.provider.Load() }

// Admin returns what an admin's commands call, on a connection of its own. Its actor is "test".
func (s *Server) Admin(t testing.TB) admin.Admin {
	t.Helper()
	if s.flows == nil {
		config, err := s.Config.Resolve()
		Check(t, err)
		config.Logger = slog.New(slog.DiscardHandler)
		s.flows, err = core.Open(context.Background(), config, core.Outside{})
		Check(t, err)
	}
	return s.flows.Admin.As("test")
}

// SaveClient adds a client to the database, or replaces the one with its id.
func (s *Server) SaveClient(t testing.TB, settings clients.Settings) error {
	t.Helper()
	_, err := s.Admin(t).AddClient(t.Context(), settings, false)
	if !errors.Is(err, clients.ErrTaken) {
		return err
	}
	return s.Admin(t).ChangeClient(t.Context(), settings.ID, admin.AnyVersion, func(stored *clients.Settings) error {
		*stored = settings
		return nil
	})
}

// User returns the user with that name.
func (s *Server) User(t testing.TB, name string) store.User {
	t.Helper()
	user, err := s.Store.FindUser(t.Context(), name)
	Check(t, err)
	return user
}

// AddUser adds a user and returns their enrol link. A plain name also gets an
// e-mail address at example.com. Like Link, it leaves the audit trail empty.
func (s *Server) AddUser(t testing.TB, name string, groups ...string) string {
	t.Helper()
	user := store.User{Name: name, Groups: groups}
	if strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789") == "" {
		user.Email = name + "@example.com"
	}
	Check(t, users.Tidy(&user))
	user.ID, user.CreatedAt, user.ChangedAt = seal.NewID(), store.At(s.Clock.Now()), store.At(s.Clock.Now())
	Check(t, s.Store.AddUser(t.Context(), user))
	return s.Link(t, name)
}

// Link returns a new enrol link for a user.
func (s *Server) Link(t testing.TB, name string) string {
	t.Helper()
	token, expires := seal.NewToken(), store.At(s.Clock.Now().Add(time.Hour))
	Check(t, s.Store.SetLink(t.Context(), store.Link{Hash: seal.Hash(token), UserID: s.User(t, name).ID, ExpiresAt: expires}))
	return enroll.URL(s.Issuer, token)
}

// NewPhone enrols a soft phone with PIN, and adds its user if need be.
func (s *Server) NewPhone(t testing.TB, name string, groups ...string) *phone.Phone {
	t.Helper()
	if _, err := s.Store.FindUser(t.Context(), name); err != nil {
		s.AddUser(t, name, groups...)
	}
	p, err := phone.Enroll(t.Context(), s.Link(t, name), phone.Options{PIN: PIN})
	Check(t, err)
	return p
}
