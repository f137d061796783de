// Package coretest builds all the flows for a test that needs no HTTP. It is not an API.
package coretest

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/calls"
	"github.com/sidekey-idp/sidekey/flows/enroll"
	"github.com/sidekey-idp/sidekey/internal/config"
	"github.com/sidekey-idp/sidekey/internal/core"
	"github.com/sidekey-idp/sidekey/test/kit/pgtest"
)

// ClientID is the client that Open configures.
const ClientID = "wiki"

// Open returns the flows on an empty store that lasts for the test, with no rate limits. Each change
// edits the config first.
func Open(t testing.TB, changes ...func(*config.Config)) *core.Core {
	t.Helper()
	c := config.Config{
		Issuer: "https://id.example.com", DataDir: t.TempDir(), Database: pgtest.Chosen(t),
		RateLimits: new(false), Logger: slog.New(slog.DiscardHandler),
		Clients: []config.Client{{ID: ClientID, Secret: "wiki-secret", RedirectURIs: []string{"https://wiki.example.com/callback"}}},
	}
	for _, change := range changes {
		change(&c)
	}
	c, err := c.Resolve()
	check(t, err)
	flows, err := core.Open(t.Context(), c, core.Outside{})
	check(t, err)
	t.Cleanup(func() { check(t, flows.Close()) })
	return flows
}

// PIN is that of every phone from NewCaller.
const PIN = "1234"

// NewCaller adds a user with one phone.
func NewCaller(t testing.TB, flows *core.Core, name string) calls.Caller {
	t.Helper()
	acts := flows.Admin.As("test")
	user, err := acts.AddUser(t.Context(), admin.User{Name: name})
	check(t, err)
	link, err := acts.NewLink(t.Context(), user)
	check(t, err)
	_, token, _ := strings.Cut(link, "#enroll=")
	phone, err := flows.Enrolments.Enroll(t.Context(), name, enroll.Enrolment{Token: token, NewPhone: enroll.NewPhone{PIN: PIN}})
	check(t, err)
	return calls.Caller{Phone: phone, User: user}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
