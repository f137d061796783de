package main

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"text/template"

	"github.com/spf13/cobra"

	"github.com/sidekey-idp/sidekey/flows/admin"
	"github.com/sidekey-idp/sidekey/flows/users"
	"github.com/sidekey-idp/sidekey/idp"
)

//go:embed init.yaml.tmpl
var firstConfig string

// setUp is what the first config is made from.
type setUp struct {
	Issuer      string
	HTTPS, ACME bool
}

func initCommand() *cobra.Command {
	var (
		s     setUp
		first admin.User
	)
	cmd := &cobra.Command{
		Use:     "init",
		Short:   "Write a config with safe settings and make the first admin; the last line printed is their enrol link",
		Example: "  sidekey init --issuer https://id.example.com --admin NAME --acme",
		Args:    argsAsInUse,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := needFlags(cmd, "issuer", "admin", "config"); err != nil {
				return err
			}
			return s.run(cmd, cmd.Flag("config").Value.String(), first)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&s.Issuer, "issuer", "", "Sidekey's public `URL`, which phones and websites are tied to")
	flags.StringVar(&first.Name, "admin", "", "the first admin's user `name`")
	flags.StringVar(&first.Email, "email", "", "the first admin's e-mail `address`")
	flags.BoolVar(&s.ACME, "acme", false, "get a certificate from Let's Encrypt, and accept its terms; without this, https needs a proxy")
	addConfigFlag(cmd)
	addJSONFlag(cmd)
	return cmd
}

func (s setUp) run(cmd *cobra.Command, path string, first admin.User) error {
	first.Groups = []string{"admins"}
	if err := cmp.Or(users.Tidy(&first), users.CheckNewName(first.Name)); err != nil {
		return err
	}
	trial := idp.Config{Issuer: s.Issuer}
	if s.ACME {
		trial.TLS.ACME = &idp.ACME{AcceptTerms: true}
	}
	trial, err := trial.Resolve()
	if err != nil {
		return err
	}
	s.Issuer, s.HTTPS = trial.Issuer, strings.HasPrefix(trial.Issuer, "https:")
	config, err := s.write(path)
	if err != nil {
		return err
	}
	return withShell(cmd.Context(), config, func(a shell) error {
		u, err := a.AddUser(cmd.Context(), first)
		if err != nil {
			return err
		}
		serve := "sidekey serve"
		if cmd.Flag("config").Changed {
			serve += " --config " + path
		}
		lines := []string{fmt.Sprintf("Wrote %s, and made %q an admin.", path, u.Name), "Start Sidekey with: " + serve}
		if s.HTTPS && !s.ACME {
			lines = append(lines, fmt.Sprintf(`It listens on %s, for a proxy that serves HTTPS; see "sidekey docs https".`, config.Listen))
		}
		return printLink(cmd, a, u, admin.Handover{}, append(lines, "Once the admin has enrolled, they sign in at "+s.Issuer+"/admin/")...)
	})
}

// write saves the config and loads it. It leaves no file if it fails, as it does where there is data already.
func (s setUp) write(path string) (config idp.Config, err error) {
	file, err := createNew(path)
	if err != nil {
		return config, err
	}
	text := template.Must(template.New("").Funcs(template.FuncMap{"quote": strconv.Quote}).Parse(firstConfig))
	if err = errors.Join(text.Execute(file, s), file.Close()); err == nil {
		config, err = idp.LoadConfig(path)
	}
	if err == nil {
		err = makeDataDir(config.DataDir)
	}
	if err != nil {
		return config, errors.Join(err, os.Remove(path))
	}
	return config, nil
}

func makeDataDir(dir string) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s holds data already, so nothing was written; run this in another directory", dir)
	}
	return os.MkdirAll(dir, 0o700)
}
