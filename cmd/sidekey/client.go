package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"go.yaml.in/yaml/v3"

	"github.com/sidekey-idp/sidekey/flows/clients"
	"github.com/sidekey-idp/sidekey/idp"
	"github.com/sidekey-idp/sidekey/internal/config"
)

// clientEntry is the part of idp.Client that "client new" writes.
type clientEntry struct {
	ID           string   `json:"id"                      yaml:"id"`
	Name         string   `json:"name,omitempty"          yaml:"name,omitempty"`
	SecretHash   string   `json:"secret_hash,omitempty"   yaml:"secret_hash,omitempty"`
	RedirectURIs []string `json:"redirect_uris,omitempty" yaml:"redirect_uris,omitempty"`
	Grants       []string `json:"grants,omitempty"        yaml:"grants,omitempty,flow"`
	Gate         []string `json:"gate,omitempty" yaml:"gate,omitempty,flow"`

	BackchannelLogoutURI string            `json:"backchannel_logout_uri,omitempty" yaml:"backchannel_logout_uri,omitempty"`
	SharedRefresh        bool              `json:"shared_refresh,omitempty" yaml:"shared_refresh,omitempty"`
	Lifetimes            map[string]string `json:"lifetimes,omitempty" yaml:"lifetimes,omitempty,flow"`
}

func (e *clientEntry) settings() clients.Settings {
	return clients.Settings{SecretHash: e.SecretHash, RedirectURIs: e.RedirectURIs, Grants: e.Grants, Gate: e.Gate}
}

func (e *clientEntry) makeSafe() {
	s := e.settings().MadeSafe(false)
	if e.SharedRefresh = s.SharedRefresh; s.Lifetimes != (clients.Lifetimes{}) {
		e.Lifetimes = map[string]string{
			"shared_idle": config.FormatDuration(s.Lifetimes.Idle), "shared_sign_in": config.FormatDuration(s.Lifetimes.SignIn),
		}
	}
}

func clientCommand() *cobra.Command {
	var (
		entry  clientEntry
		public bool
	)
	cmd := &cobra.Command{
		Use:     "new ID",
		Short:   "Print an entry for the config's clients, with a new secret",
		Example: "  sidekey client new wiki --name 'Team wiki' --redirect-uri https://wiki.example.com/callback",
		Args:    argsAsInUse,
		RunE: func(cmd *cobra.Command, args []string) error {
			entry.ID = args[0]
			return newClient(cmd, entry, public)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&entry.Name, "name", "", "the `name` that users see")
	flags.StringArrayVar(&entry.RedirectURIs, "redirect-uri", nil, "the website's callback `URL`; repeat it for several")
	flags.StringSliceVar(&entry.Grants, "grant", nil, "a `grant` to allow; repeat it for several (default authorization_code,refresh_token)")
	flags.StringArrayVar(&entry.Gate, "gate", nil, "an `origin` whose proxy asks Sidekey's gate; repeat it for several")
	flags.StringVar(&entry.BackchannelLogoutURI, "backchannel-logout-uri", "", "the `URL` at which the website is told that a sign-in has ended")
	flags.BoolVar(&public, "public", false, "make no secret, for an app that cannot keep one")
	// Scripts pass --config to every admin command; here it guards against a taken id.
	flags.StringP("config", "c", "", "a config `file` in which the id must still be free")
	addJSONFlag(cmd)
	return group("client", "Make entries for websites and apps, and list and remove clients", append(storedClientCommands(), cmd)...)
}

func newClient(cmd *cobra.Command, entry clientEntry, public bool) error {
	var secret string
	if public = public || entry.settings().OnlyGated(); !public {
		secret = clients.NewSecret()
		entry.SecretHash = idp.HashSecret(secret)
	}
	entry.makeSafe()
	if err := checkClient(cmd, entry); err != nil {
		return err
	}
	text, err := entry.yaml()
	if err != nil {
		return err
	}
	lines := []string{`  # Add this under "clients:" in the config, and send Sidekey SIGHUP.`}
	for line := range strings.Lines(text) {
		lines = append(lines, "  "+strings.TrimSuffix(line, "\n"))
	}
	err = report(cmd, struct {
		clientEntry
		Secret string `json:"secret,omitempty"`
	}{entry, secret}, lines...)
	if err != nil || public || wantsJSON(cmd) {
		return err
	}
	// On standard error, so that appending the entry to the config leaves the secret out of it.
	return printLines(cmd.ErrOrStderr(), "", "Give the website this secret. It is stored nowhere, and not shown again:", secret)
}

func (e clientEntry) yaml() (string, error) {
	var text strings.Builder
	out := yaml.NewEncoder(&text)
	out.SetIndent(2)
	err := errors.Join(out.Encode([]clientEntry{e}), out.Close())
	return text.String(), err
}

func checkClient(cmd *cobra.Command, e clientEntry) error {
	if len(e.RedirectURIs) == 0 && len(e.Grants) == 0 && len(e.Gate) == 0 {
		return errors.New("--redirect-uri is missing; give the website's callback URL, or --gate for an app behind a proxy, or --grant client_credentials, device_code or ciba for a client with none")
	}
	config := idp.Config{Issuer: "http://localhost"}
	if cmd.Flag("config").Changed {
		var err error
		if config, err = loadConfig(cmd); err != nil {
			return err
		}
	}
	config.Clients = append(config.Clients, idp.Client{
		ID: e.ID, Name: e.Name, SecretHash: e.SecretHash, RedirectURIs: e.RedirectURIs, Grants: e.Grants, Gate: e.Gate,
		BackchannelLogoutURI: e.BackchannelLogoutURI, SharedRefresh: e.SharedRefresh,
	})
	if _, err := config.Resolve(); err != nil {
		return fmt.Errorf("the entry would not load:\n%w", err)
	}
	return nil
}
